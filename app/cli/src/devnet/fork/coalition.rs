//! The coalition's keys. Each signs at most one vote in a slot, which both sides get, and no proof.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::Write;
use std::time::SystemTime;

use anyhow::{Context, Result};
use tendermint_proto::v0_38::consensus::{self, message::Sum};
use tenderstake_core::message::VoteType;
use tenderstake_core::testkit::Signer;
use tenderstake_core::watch::Message;
use tenderstake_core::{Address, BlockId, Height, Ledger};
use tenderstake_node::Home;
use tenderstake_node::wal::WalEntry;

use super::votes::{OwnVotes, Slot};
use crate::devnet::layout::Devnet;

/// The votes signed here, in the WAL's format, so that an interrupted fork contradicts none.
const JOURNAL: &str = "coalition.wal";

pub struct Coalition {
    signers: Vec<Signer>,
    signed: BTreeMap<(Slot, Address), Message>,
    journal: File,
    /// The last height at which its own engines voted.
    pub last_height: Height,
}

impl Coalition {
    /// Takes over the keys of these nodes, which have stopped.
    pub fn take_over(devnet: &Devnet, nodes: &[usize]) -> Result<Self> {
        let mut signed = BTreeMap::new();
        for &node in nodes {
            signed.extend(OwnVotes::read(&Home::open(&devnet.home(node))?.log)?.votes);
        }
        let last = signed.last_key_value().map(|(((height, ..), _), _)| *height);
        let last_height = last.context("the coalition's WALs hold none of its votes")?;

        let path = devnet.dir.join(JOURNAL);
        let journal = OpenOptions::new().create(true).append(true).open(&path);
        let journal = journal.with_context(|| format!("cannot write {}", path.display()))?;
        signed.extend(OwnVotes::read(&path)?.votes);
        let all = devnet.test_validators()?.signers;
        let signers = nodes.iter().map(|&node| all[node].clone()).collect();
        Ok(Self { signers, signed, journal, last_height })
    }

    pub fn addresses(&self) -> impl Iterator<Item = Address> {
        self.signers.iter().map(Signer::address)
    }

    /// Its votes in a slot, as gossip. A key that has not voted there yet votes for `block`.
    pub fn vote(
        &mut self,
        slot: Slot,
        block: Option<BlockId>,
        ledger: &Ledger,
    ) -> Result<Vec<consensus::Message>> {
        let mut votes = Vec::new();
        for (position, member) in (0..).zip(ledger.engine_set(slot.0).members()) {
            let address = ledger.registry().address(member);
            let Some(signer) = self.signers.iter().find(|it| it.address() == address) else {
                continue;
            };
            let vote = match self.signed.get(&(slot, address)) {
                Some(earlier) => earlier.clone(),
                None => {
                    let vote = sign(signer, slot, block);
                    let entry = WalEntry::Message { message: vote.clone().into(), own: true };
                    self.journal.write_all(&entry.encode())?;
                    self.signed.insert((slot, address), vote.clone());
                    vote
                }
            };
            votes.push(gossip(vote, position));
        }
        Ok(votes)
    }
}

fn sign(signer: &Signer, (height, round, step): Slot, block: Option<BlockId>) -> Message {
    let vote = signer.at(SystemTime::now().into()).vote(step, height, round, block);
    let has_extension = step == VoteType::Precommit && block.is_some();
    Message::Vote(vote, has_extension.then(|| signer.extension(height, round, Vec::new())))
}

/// An engine finds a vote's signer by its position in the set.
fn gossip(vote: Message, position: i32) -> consensus::Message {
    let mut message = vote.into_engine();
    if let Some(Sum::Vote(consensus::Vote { vote: Some(vote) })) = &mut message.sum {
        vote.validator_index = position;
    }
    message
}
