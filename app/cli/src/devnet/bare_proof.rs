//! The proof of an app that ignores its locks: the polka, and no release.

use std::path::Path;

use tenderstake_core::message::{Vote, VoteType};
use tenderstake_core::transition::{Ballot, Polka, Proof};
use tenderstake_core::watch::Message;
use tenderstake_core::{Height, Ledger, ValidatorIndex, Verifier};
use tenderstake_node::wal::{Cursor, WalEntry};

/// For the latest polka that the WAL holds for the block with this header hash.
pub fn build(
    wal: &Path,
    ledger: &Ledger,
    sender: ValidatorIndex,
    (height, block): (Height, &[u8]),
) -> Option<Vec<u8>> {
    let verifier = Verifier::new(ledger.genesis().clone()).for_ledger(ledger);
    let is_wanted = |vote: &Vote| {
        (vote.step, vote.height) == (VoteType::Prevote, height)
            && vote.block.is_some_and(|id| id.hash.0 == block)
    };
    let mut prevotes = Vec::new();
    let read = Cursor::recent(wal).ok()?.read(|record| {
        if let Some(WalEntry::Message { message, .. }) = record.entry()
            && let Message::Vote(vote, _) = *message
            && is_wanted(&vote)
        {
            prevotes.extend(verifier.vote(vote));
        }
    });
    read.ok()?;

    let set = ledger.engine_set(height);
    let (round, block) = prevotes.iter().map(|vote| (vote.round, vote.block)).max()?;
    let of_round = prevotes.iter().filter(|vote| (vote.round, vote.block) == (round, block));
    let mut ballots: Vec<_> = of_round.map(Ballot::from).collect();
    // On protocol 1 a polka that can do without the sender is itself a release.
    ballots.sort_by_key(|it| (it.signer != sender, set.power(it.signer), it.signer));
    let polka = (1..=ballots.len())
        .find_map(|count| Polka::assemble(&set, round, block, ballots[..count].to_vec()))?;
    Some(Proof { height, polka, releases: Vec::new() }.encode_in(set.validators()))
}
