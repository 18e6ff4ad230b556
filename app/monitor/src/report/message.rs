//! The messages in a piece of evidence, laid out to be read side by side.

use serde::Serialize;
use tenderstake_core::block::{Header, Inclusion};
use tenderstake_core::evidence::{ConflictingParents, Endorsement, EvidenceV3};
use tenderstake_core::message::{Extension, Proposal, Vote};
use tenderstake_core::text::abridged;
use tenderstake_core::transition::{Polka, Proof};
use tenderstake_core::tx::Tx;
use tenderstake_core::{AnyEvidence, BlockId, Evidence, Hash, Height, Ledger, Protocol, Rules};

const HEIGHT: &str = "Height";
const ROUND: &str = "Round";
const BLOCK: &str = "Block";
const PARTS: &str = "Part set";
const PARENT: &str = "Parent";
const POL_ROUND: &str = "POL round";
const POWER: &str = "Prevotes shown";
const RELEASES: &str = "Releases";
const CONTENTS: &str = "Contents";
const NONE: &str = "none";

/// One message. Fields of one name, in different messages, belong in one row.
#[derive(Serialize)]
pub struct MessageView {
    title: String,
    fields: Vec<Field>,
}

#[derive(Serialize)]
struct Field {
    name: &'static str,
    value: String,
    /// Whether the alleged deviation lies here.
    marked: bool,
}

pub fn messages(evidence: &AnyEvidence, ledger: &Ledger) -> Vec<MessageView> {
    match evidence {
        AnyEvidence::V1(evidence) => messages_v1(evidence, ledger),
        AnyEvidence::V3(EvidenceV3::ConflictingParents(e)) => {
            let ConflictingParents { vote_a, header_a, vote_b, header_b, .. } = &**e;
            contrast(child(vote_a, header_a), child(vote_b, header_b), &[PARENT])
        }
        _ => Vec::new(),
    }
}

fn messages_v1(evidence: &Evidence, ledger: &Ledger) -> Vec<MessageView> {
    match evidence {
        Evidence::DoubleVote(e) => contrast(vote(&e.vote_a), vote(&e.vote_b), &[BLOCK, PARTS]),
        Evidence::DoubleProposal(e) => {
            contrast(proposal(&e.proposal_a), proposal(&e.proposal_b), &[BLOCK, PARTS, POL_ROUND])
        }
        Evidence::ProposalAfterLock(e) => {
            contrast(vote(&e.precommit), proposal(&e.proposal).mark(&[POL_ROUND]), &[BLOCK])
        }
        Evidence::BrokenLock(e) => {
            let mut all = contrast(vote(&e.precommit), vote(&e.prevote), &[BLOCK]);
            all.push(extension(&e.extension, ledger).mark(&[RELEASES]));
            all
        }
        Evidence::InvalidTransition(e) => {
            let Extension { height, round, signature, .. } = &e.extension;
            let signed = MessageView::new("Signed for").with(HEIGHT, height).with(ROUND, round);
            let shown = extension(&e.extension, ledger);
            let mut both = contrast(signed.with("Signature", signature), shown, &[HEIGHT, ROUND]);
            if !both[1].fields.iter().any(|field| field.marked) {
                let released = both[1].value(RELEASES).is_some_and(|releases| releases != NONE);
                both[1].set_marks(if released { &[POWER, RELEASES] } else { &[POWER, CONTENTS] });
            }
            both
        }
        Evidence::InvalidValue(e) => {
            let endorsement = match &e.endorsement {
                Endorsement::Proposal(signed) => proposal(signed),
                Endorsement::Vote(signed) => vote(signed),
            };
            vec![endorsement, included(&e.inclusion)]
        }
        Evidence::FalseProposal(e) => vec![proposal(&e.proposal), included(&e.inclusion)],
        Evidence::FalseSlash(e) => {
            let enclosed = enclosed(&e.tx)
                .filter(|inner| !matches!(inner.v1(), Some(Evidence::FalseSlash(_))));
            let cited = enclosed.map(|inner| messages(&inner, ledger)).unwrap_or_default();
            let cited = cited.into_iter().map(MessageView::cited);
            [transaction("Accusation", &e.tx)].into_iter().chain(cited).collect()
        }
    }
}

/// Marks those of the named fields in which the two differ.
fn contrast(mut a: MessageView, mut b: MessageView, names: &[&'static str]) -> Vec<MessageView> {
    let differs = |name: &&str| a.value(name).zip(b.value(name)).is_some_and(|(a, b)| a != b);
    let names: Vec<_> = names.iter().copied().filter(differs).collect();
    a.set_marks(&names);
    b.set_marks(&names);
    vec![a, b]
}

fn vote(vote: &Vote) -> MessageView {
    let message = MessageView::new(vote.step).with(HEIGHT, vote.height).with(ROUND, vote.round);
    let message = message.with_block(vote.block).with("Signer", vote.validator);
    message.with("Time", vote.time).with("Signature", vote.signature)
}

fn child(precommit: &Vote, header: &Header) -> MessageView {
    let parent = Hash::try_from(header.parent()).map_or(NONE.into(), |hash| hash.to_string());
    vote(precommit).with(PARENT, parent)
}

fn proposal(proposal: &Proposal) -> MessageView {
    let &Proposal { height, round, pol_round, block, time, signature } = proposal;
    let pol_round = pol_round.map_or_else(|| "none: a fresh block".into(), |r| r.to_string());
    let message = MessageView::new("Proposal").with(HEIGHT, height).with(ROUND, round);
    let message = message.with_block(Some(block)).with(POL_ROUND, pol_round);
    message.with("Time", time).with("Signature", signature)
}

/// What the proof in an extension says of itself.
fn extension(extension: &Extension, ledger: &Ledger) -> MessageView {
    let message = MessageView::new("Proof of transition");
    let validators = ledger.validators_at(extension.height);
    let Proof { height, polka, releases } = match Proof::decode_in(&extension.bytes, validators) {
        Ok(proof) => proof,
        Err(error) => {
            return message.with(CONTENTS, format!("{} bytes; {error}", extension.bytes.len()));
        }
    };
    let release =
        |polka: &Polka| format!("round {}: {}", polka.round, power(polka, ledger, height));
    let releases: Vec<_> = releases.iter().map(release).collect();
    let message = message.with(HEIGHT, height).with(ROUND, polka.round).with_block(polka.block);
    let message = message.with(POWER, power(&polka, ledger, height));
    message.with(RELEASES, if releases.is_empty() { NONE.into() } else { releases.join("; ") })
}

fn power(polka: &Polka, ledger: &Ledger, height: Height) -> String {
    let set = ledger.engine_set(height);
    format!("{} of {} power", polka.power(&set, None), set.total_power())
}

fn included(Inclusion { tx, index, .. }: &Inclusion) -> MessageView {
    transaction(&format!("Transaction {index} of that block"), tx)
}

fn transaction(title: &str, bytes: &[u8]) -> MessageView {
    let message = MessageView::new(title).with("Hash", Hash::of(bytes));
    let message = match (Tx::decode(bytes), enclosed(bytes)) {
        (Ok(tx), Some(inner)) => message
            .with("Signer", tx.signer)
            .with(CONTENTS, format!("evidence of {}", inner.kind())),
        (Ok(tx), None) => {
            let types: Vec<_> = tx.body.messages.iter().map(|any| any.type_url.as_str()).collect();
            message.with("Signer", tx.signer).with(CONTENTS, types.join(", "))
        }
        (Err(_), _) => {
            let text = String::from_utf8_lossy(bytes);
            message.with(CONTENTS, format!("{} bytes that do not decode: {text}", bytes.len()))
        }
    };
    message.mark(&[CONTENTS])
}

fn enclosed(tx: &[u8]) -> Option<AnyEvidence> {
    AnyEvidence::decode(Rules::of(Protocol::LATEST), &Tx::decode(tx).ok()?.accusation?.evidence)
        .ok()
}

impl MessageView {
    fn new(title: impl ToString) -> Self {
        Self { title: title.to_string(), fields: Vec::new() }
    }

    fn with(mut self, name: &'static str, value: impl ToString) -> Self {
        self.fields.push(Field { name, value: abridged(&value.to_string()), marked: false });
        self
    }

    fn with_block(self, block: Option<BlockId>) -> Self {
        match block {
            Some(BlockId { hash, parts_hash, parts_total }) => {
                self.with(BLOCK, hash).with(PARTS, format!("{parts_total}:{parts_hash}"))
            }
            None => self.with(BLOCK, "nil"),
        }
    }

    fn mark(mut self, names: &[&str]) -> Self {
        self.set_marks(names);
        self
    }

    fn set_marks(&mut self, names: &[&str]) {
        self.fields.iter_mut().for_each(|field| field.marked |= names.contains(&field.name));
    }

    /// A message that a false accusation cites. It proves nothing, so nothing in it is marked.
    fn cited(mut self) -> Self {
        self.title = format!("Cited {}", self.title.to_lowercase());
        self.fields.iter_mut().for_each(|field| field.marked = false);
        self
    }

    fn value(&self, name: &str) -> Option<&str> {
        self.fields.iter().find(|field| field.name == name).map(|field| field.value.as_str())
    }
}
