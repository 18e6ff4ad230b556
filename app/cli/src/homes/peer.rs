//! A peer as the engine names it: `ID@HOST:PORT`. Nothing here touches the network.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use tenderstake_core::Address;
use tenderstake_core::text::abridged;

#[derive(Clone, PartialEq, Eq)]
pub struct PeerAddress {
    host: String,
    port: u16,
}

impl PeerAddress {
    /// Reads `HOST:PORT`, where the port may be left out if there is a default.
    pub fn parse(text: &str, default_port: Option<u16>) -> Result<Self, String> {
        let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok().filter(|&port| port > 0)),
            None => (text, default_port),
        };
        if !is_host(host) {
            return Err(format!(
                "\"{}\" is not a host's name, an IPv4 address, or an IPv6 address in brackets",
                abridged(host)
            ));
        }
        let port =
            port.ok_or_else(|| format!("{host} needs a port from 1 to 65535, like :26656"))?;
        Ok(Self { host: host.to_lowercase(), port })
    }

    pub fn is_unspecified(&self) -> bool {
        self.host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_unspecified())
    }
}

fn is_host(host: &str) -> bool {
    if let Some(inner) = host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        return inner.parse::<Ipv6Addr>().is_ok();
    }
    if host.chars().all(|c| c.is_ascii_digit() || c == '.') {
        return host.parse::<Ipv4Addr>().is_ok();
    }
    let plain = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    let mut labels = host.strip_suffix('.').unwrap_or(host).split('.');
    labels.all(|label| (1..=63).contains(&label.len()) && label.chars().all(plain))
}

impl fmt::Display for PeerAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

#[derive(Clone)]
pub struct Peer {
    pub id: Address,
    pub address: PeerAddress,
}

impl Peer {
    pub fn new(id: &str, address: PeerAddress) -> Result<Self, String> {
        let id = id.parse().map_err(|_| {
            format!(
                "\"{}\" is not a node's id: the 40 hex digits of a card's node_id",
                abridged(id)
            )
        })?;
        Ok(Self { id, address })
    }

    /// Reads a list that commas, spaces or lines divide.
    pub fn split(text: &str) -> Result<Vec<Self>, String> {
        let entries = text.split(|c: char| c == ',' || c == '\u{FEFF}' || c.is_whitespace());
        let parse = |entry: &str| {
            let (id, address) =
                entry.trim_start_matches("tcp://").split_once('@').ok_or(format!(
                    "\"{}\" is not ID@HOST:PORT; `tenderstake genesis peers` prints the list",
                    abridged(entry)
                ))?;
            Self::new(id, PeerAddress::parse(address, None)?)
        };
        entries.filter(|entry| !entry.is_empty()).map(parse).collect()
    }

    pub fn join(peers: &[Self]) -> String {
        peers.iter().map(Self::to_string).collect::<Vec<_>>().join(",")
    }
}

/// The engine compares ids as text, and writes its own in lower case.
impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.id.to_string().to_lowercase(), self.address)
    }
}
