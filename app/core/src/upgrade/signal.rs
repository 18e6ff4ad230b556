//! A validator's word that it runs a release with a later protocol.
//!
//! It stands in the validator's `details`, since that is state which every release can write, and
//! which snapshots hold.

use std::fmt;

use crate::Height;

const PREFIX: &str = "tenderstake-upgrade=";

/// Written `tenderstake-upgrade=PROTOCOL@HEIGHT`, with white space or nothing on each side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal {
    /// Its number, since this release may not have it.
    pub protocol: u32,
    /// The first height at which the signal counts.
    pub height: Height,
}

impl Signal {
    /// The first in a validator's details.
    pub fn find(details: &str) -> Option<Self> {
        details.split_ascii_whitespace().find_map(|word| {
            let (protocol, height) = word.strip_prefix(PREFIX)?.split_once('@')?;
            Some(Self { protocol: protocol.parse().ok()?, height: height.parse().ok()? })
        })
    }

    /// The details with this signal, or with none, in place of any that they hold.
    pub fn replace(details: &str, signal: Option<Self>) -> String {
        let words = details.split_inclusive(|c: char| c.is_ascii_whitespace());
        let rest = String::from_iter(words.filter(|word| !word.starts_with(PREFIX)));
        let signal = signal.map(|signal| signal.to_string()).unwrap_or_default();
        format!("{} {signal}", rest.trim_ascii_end()).trim_ascii().into()
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{}@{}", self.protocol, self.height)
    }
}
