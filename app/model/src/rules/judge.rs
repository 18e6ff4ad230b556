//! An accuser that brings before core's judge all evidence that a validator's messages can make.

use std::collections::BTreeSet;

use tenderstake_core::block::ABSTENTION_TX;
use tenderstake_core::evidence::{BrokenLock, DoubleVote, InvalidTransition, ProposalAfterLock};
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::message::{Extension, Proposal};
use tenderstake_core::{Evidence, Judge, Timestamp, ValidatorIndex, Verdict};

use super::{CHAIN, HEIGHT, Rules, SIGNATURE};
use crate::message::{self, Round, Signed};

/// What one validator has signed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Record {
    pub signed: BTreeSet<Signed>,
    pub is_guilty: bool,
}

impl Record {
    pub fn add(&mut self, rules: &Rules, validator: ValidatorIndex, message: Signed) {
        if !self.signed.insert(message.clone()) {
            return;
        }
        let convicts = |messages: &[&Signed]| {
            messages.contains(&&message) && rules.convicts(validator, messages)
        };
        let all = &self.signed;
        self.is_guilty |= all.iter().any(|a| {
            convicts(&[a])
                || all.iter().any(|b| convicts(&[a, b]) || all.iter().any(|c| convicts(&[a, b, c])))
        });
    }
}

impl Rules {
    fn convicts(&self, accused: ValidatorIndex, messages: &[&Signed]) -> bool {
        let judge = |evidence: &dyn Fn() -> Evidence| {
            self.verdicts.get((accused, messages), || {
                let judge = Judge::for_block(&self.ledger, &self.verifier, HEIGHT);
                matches!(judge.judge(&evidence()), Ok(Verdict::Guilty(_)))
            })
        };
        let prevote = |&round: &Round, &value: &_| self.vote(accused, Prevote, round, value);
        let lock = |&round: &Round, &block: &_| self.vote(accused, Precommit, round, Some(block));
        let extension = |&round: &Round, sent: &message::Extension| Extension {
            height: HEIGHT,
            round: self.round(round),
            bytes: sent.bytes.to_vec(),
            signature: SIGNATURE,
        };
        match messages {
            [Signed::Precommit(round, _, sent)] => judge(&|| {
                let validator_address = self.ledger.registry().address(accused);
                InvalidTransition { validator_address, extension: extension(round, sent) }.into()
            }),
            [Signed::Prevote(r, v), Signed::Prevote(q, w)] => {
                judge(&|| DoubleVote { vote_a: prevote(r, v), vote_b: prevote(q, w) }.into())
            }
            [Signed::Precommit(r, v, _), Signed::Precommit(q, w, _)] => {
                judge(&|| DoubleVote { vote_a: lock(r, v), vote_b: lock(q, w) }.into())
            }
            [Signed::Precommit(r, v, _), Signed::Proposal { round, abstains }] => judge(&|| {
                let txs = Vec::from_iter(abstains.then(|| ABSTENTION_TX.to_vec()));
                let (block, header, _) = self.keys.signers[accused].block(CHAIN, HEIGHT, &txs);
                let proposal = Proposal {
                    height: HEIGHT,
                    round: self.round(*round),
                    pol_round: None,
                    block,
                    time: Timestamp::default(),
                    signature: SIGNATURE,
                };
                ProposalAfterLock { precommit: lock(r, v), proposal, header }.into()
            }),
            [Signed::Precommit(r, v, _), Signed::Prevote(p, w), Signed::Precommit(q, _, sent)] => {
                judge(&|| {
                    let (precommit, prevote) = (lock(r, v), prevote(p, w));
                    BrokenLock { precommit, prevote, extension: extension(q, sent) }.into()
                })
            }
            _ => false,
        }
    }
}
