//! How far a check looks, and under which rules.

use clap::{Args, ValueEnum};
use tenderstake_core::Protocol;
use tenderstake_core::limits::LOCK_WINDOW;

use crate::message::Round;

#[derive(Args, Clone, Debug)]
pub struct Bound {
    /// The rounds in which the adversary acts
    #[arg(long, default_value = "3", value_parser = clap::value_parser!(Round).range(1..=16))]
    pub rounds: Round,
    /// For how many rounds a lock binds: 1, 2, 4 or 8
    #[arg(long, default_value = "2", value_parser = window)]
    pub window: Round,
    /// How many crashes and other faults a run may have; `forks` has none
    #[arg(long, default_value = "1")]
    pub faults: u8,
    /// Whose lock rule is judged
    #[arg(long, default_value_t = Protocol::LATEST)]
    pub protocol: Protocol,
    /// Turn these off, to see the check fail
    #[arg(long, value_delimiter = ',')]
    pub without: Vec<Safeguard>,
}

#[derive(ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Safeguard {
    /// Without it, the last round that was read is taken for the engine's
    UnknownRound,
    /// Without it, a lock of unknown round is left out
    UnknownLock,
    /// Without it, a proof is sent without a quorum
    MissingPolka,
    /// Without it, a lock from before a restart is answered for
    ForgottenLock,
    /// Without it, a prevote that is not in the WAL is taken for nil
    PrevoteNotLogged,
    /// Without it, a proof is not judged against the node's own prevotes
    UnreleasedLock,
    /// Without it, a fresh block is proposed under a lock
    LockedProposer,
    /// Without it, ProcessProposal accepts every block
    Guard,
    /// Without it, the guard holds a lock for good
    Lapse,
    /// Without it, the guard answers afresh while the engine replays
    Repeat,
}

impl Bound {
    pub fn has(&self, safeguard: Safeguard) -> bool {
        !self.without.contains(&safeguard)
    }
}

fn window(text: &str) -> Result<Round, String> {
    let divides = |&window: &Round| LOCK_WINDOW.is_multiple_of(window.into());
    text.parse().ok().filter(divides).ok_or_else(|| format!("it must divide {LOCK_WINDOW}"))
}
