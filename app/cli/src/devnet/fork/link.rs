//! A connection to a node's p2p port, over which the coalition sends votes as any peer would.

use std::io::{self, BufReader, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use ed25519_consensus::SigningKey;
use prost::Message;
use tendermint_p2p::secret_connection::{SecretConnection, Version};
use tendermint_proto::v0_38::p2p::{DefaultNodeInfo, Packet, PacketMsg, PacketPong, packet};
use tendermint_proto::v0_38::{blocksync, consensus};
use tenderstake_core::primitives::PublicKey;
use tenderstake_node::transport::frame;

use crate::homes::LOOPBACK;

const VOTE_CHANNEL: u8 = 0x22;
const BLOCK_SYNC_CHANNEL: u8 = 0x40;
const MAX_PACKET_BYTES: usize = 1024;

const REPEAT: Duration = Duration::from_secs(1);
const REDIAL: Duration = Duration::from_millis(200);
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(20);

type Votes = Vec<consensus::Message>;

/// It dials again whenever the node restarts, until it is dropped.
pub struct Link(mpsc::Sender<Votes>);

impl Link {
    pub fn open(port: u16) -> Self {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let mut votes = Votes::new();
            loop {
                if let Ok(socket) = TcpStream::connect((LOOPBACK, port)) {
                    converse(&socket, &receiver, &mut votes).ok();
                    socket.shutdown(Shutdown::Both).ok();
                }
                if !await_votes(&receiver, &mut votes, REDIAL) {
                    return;
                }
            }
        });
        Self(sender)
    }

    /// Repeats them until it is given others: a node drops votes for which it is not ready.
    pub fn send(&self, votes: Votes) {
        self.0.send(votes).ok();
    }
}

/// Returns whether the link is still wanted.
fn await_votes(receiver: &Receiver<Votes>, votes: &mut Votes, patience: Duration) -> bool {
    receiver.recv_timeout(patience).map(|new| *votes = new) != Err(RecvTimeoutError::Disconnected)
}

fn converse(socket: &TcpStream, receiver: &Receiver<Votes>, votes: &mut Votes) -> Result<()> {
    let mut peer = handshake(socket)?;
    let mut incoming = socket.try_clone()?;
    thread::spawn(move || io::copy(&mut incoming, &mut io::sink()));
    // A node leaves block sync only once a peer has said that it has no later block.
    let status = blocksync::message::Sum::StatusResponse(blocksync::StatusResponse::default());
    let status = blocksync::Message { sum: Some(status) };
    loop {
        // Nothing reads the node's pings, so they are answered in advance.
        frame::write(&mut peer, &Packet { sum: Some(packet::Sum::PacketPong(PacketPong {})) })?;
        write(&mut peer, BLOCK_SYNC_CHANNEL, &status)?;
        votes.iter().try_for_each(|vote| write(&mut peer, VOTE_CHANNEL, vote))?;
        if !await_votes(receiver, votes, REPEAT) {
            return Ok(());
        }
    }
}

fn handshake(socket: &TcpStream) -> Result<SecretConnection<&TcpStream>> {
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(HANDSHAKE_TIMEOUT))?;
    let key = SigningKey::from(rand::random::<[u8; 32]>());
    let id = PublicKey(key.verification_key().to_bytes()).address();
    let mut peer = SecretConnection::new(socket, key, Version::V0_34)?;
    let theirs: DefaultNodeInfo =
        frame::read(&mut BufReader::new(&mut peer))?.context("the node hung up")?;
    let ours = DefaultNodeInfo {
        default_node_id: id.to_string().to_lowercase(),
        listen_addr: socket.local_addr()?.to_string(),
        moniker: "coalition".into(),
        other: Some(Default::default()),
        ..theirs
    };
    frame::write(&mut peer, &ours)?;
    socket.set_read_timeout(None)?;
    Ok(peer)
}

fn write(peer: &mut impl Write, channel: u8, message: &impl Message) -> io::Result<()> {
    let bytes = message.encode_to_vec();
    let mut pieces = bytes.chunks(MAX_PACKET_BYTES).peekable();
    while let Some(piece) = pieces.next() {
        let (channel_id, eof) = (channel.into(), pieces.peek().is_none());
        let piece = PacketMsg { channel_id, eof, data: piece.into() };
        frame::write(peer, &Packet { sum: Some(packet::Sum::PacketMsg(piece)) })?;
    }
    Ok(())
}
