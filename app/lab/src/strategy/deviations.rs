//! The moves that break a rule. Each is made with the player's own key and what it has received.

use std::rc::Rc;

use tenderstake_core::certificate::{Certificate, Entry};
use tenderstake_core::evidence::DoubleVote;
use tenderstake_core::message::{Step, Vote};
use tenderstake_core::staging::block_id;
use tenderstake_core::transition::Polka;
use tenderstake_core::{Kind, ValidatorIndex};

use super::{Conduct, Move, Scene, Speech, Strategy};
use crate::protocol::{Care, Charge, Contents, Decision, Draft, Grounds, Tag, Value};

impl Conduct {
    /// The moves that replace `draft`, if it gives the strategy its chance.
    pub(super) fn deviate(&mut self, draft: &Draft, scene: &Scene<'_>) -> Option<Vec<Move>> {
        use Strategy as S;
        use Tag::{Precommit, Prevote, Proposal};

        let (state, same) = (scene.player.state(), || draft.clone());
        let improper = |draft| Move::breaking(Kind::InvalidTransition, draft);
        Some(match (self.strategy, draft.tag, &draft.value) {
            (S::DoubleVote, Prevote | Precommit, Some(_)) => {
                two_faced(Kind::DoubleVote, same(), nil(draft))
            }
            (S::DoubleProposal, Proposal(None), Some(value)) => {
                let other = Draft { value: Some(self.rival(value)), ..same() };
                two_faced(Kind::DoubleProposal, same(), other)
            }
            (S::Amnesia, Prevote, None) if state.is_at(draft.height, draft.round) => {
                let locked = state.locked.as_ref().filter(|lock| lock.polka.round < draft.round)?;
                let value = scene.player.proposed().filter(|value| value.is_valid())?;
                (value.id() != locked.value.id()).then(|| self.care = Care::Reckless)?;
                vec![Move::breaking(
                    Kind::BrokenLock,
                    Draft { value: Some(value.clone()), ..same() },
                )]
            }
            (S::InvalidTransition, Prevote, Some(value)) => {
                (self.spent, self.care) = (Some((draft.height, draft.round)), Care::Reckless);
                let polka = Polka { round: draft.round, block: Some(value.id()), ballots: vec![] };
                let proof = Some(Certificate::Polka(polka));
                vec![same().into(), improper(Draft { tag: Precommit, proof, ..same() })]
            }
            (S::PrematureNil, Prevote, _) => {
                self.spent = Some((draft.height, draft.round));
                let proof = Some(Certificate::Prevotes([].into()));
                vec![same().into(), improper(Draft { tag: Precommit, proof, ..nil(draft) })]
            }
            (S::NoProof, Precommit, Some(_)) => vec![improper(Draft { proof: None, ..same() })],
            (S::OutOfTurn, Prevote, Some(value)) if draft.round == 0 => {
                (value.contents().author != self.me).then_some(())?;
                let value = Some(self.rival(value));
                vec![same().into(), improper(Draft { tag: Proposal(None), value, ..same() })]
            }
            (S::FalsePolRound, Proposal(None), _) => {
                let tag = Proposal(Some(draft.round.saturating_sub(1)));
                vec![improper(Draft { tag, ..same() })]
            }
            (S::InvalidValue, Proposal(_), Some(value)) if !value.contents().txs.is_empty() => {
                vec![Move::breaking(Kind::InvalidValue, same())]
            }
            (S::FalseAccusation, Prevote, _) if state.ledger.conviction(self.me).is_none() => {
                let mut players = 0..state.ledger.genesis().validators().len();
                let victim = players.find(|player| !self.allies.contains(player))?;
                let speech = Speech::Slash(double_vote(scene, victim));
                vec![
                    same().into(),
                    Move { speech, half: None, breaks: Some(Kind::FalseAccusation) },
                ]
            }
            (S::HideEvidence, Prevote, Some(_)) if self.is_smallest() => {
                two_faced(Kind::DoubleVote, same(), nil(draft))
            }
            (S::SelfSlash, Proposal(None), Some(value)) if self.is_smallest() => {
                (!value.contents().charges.is_empty()).then_some(())?;
                vec![Move::breaking(Kind::DoubleVote, same())]
            }
            _ => return None,
        })
    }

    /// A commit is also a valid proof for the next round of its height. That lets a player leave
    /// its lock in a message that has no other fault.
    pub fn after(&self, decision: &Decision, scene: &Scene<'_>) -> Option<Move> {
        let last = self.last.as_ref().filter(|last| last.tag == Tag::Precommit)?;
        let decided = decision.precommits.first()?;
        if (last.height, last.round) != (decided.height, decided.round) || last.value.is_none() {
            return None;
        }
        let (height, round) = (last.height, last.round + 1);
        let proposer =
            || scene.player.context().proposer(&scene.player.state().ledger, height, round);
        let (tag, kind) = match self.strategy {
            Strategy::BrokenLock => (Tag::Prevote, Kind::BrokenLock),
            Strategy::ProposalAfterLock if proposer() == self.me => {
                (Tag::Proposal(None), Kind::ProposalAfterLock)
            }
            _ => return None,
        };
        let entry = Entry::FailedRound(decision.precommits.clone());
        let proof = Some(Certificate::Entry { entry, polka: None });
        let value = Some(self.rival(&decision.value));
        Some(Move::breaking(kind, Draft { tag, height, round, value, proof }))
    }

    /// What it sends as the time runs out.
    pub fn last_word(&self) -> Option<Move> {
        let vote =
            self.last_block_vote.as_ref().filter(|_| self.strategy == Strategy::LastMoment)?;
        Some(Move::breaking(Kind::DoubleVote, nil(vote)))
    }

    /// Another valid block for the same height.
    fn rival(&self, value: &Value) -> Rc<Value> {
        let contents = value.contents().clone();
        Value::new(Contents { author: self.me, nonce: !contents.nonce, ..contents })
    }
}

/// The same vote for nil, with a proof that is valid for that.
pub(super) fn nil(draft: &Draft) -> Draft {
    let mut draft = Draft { value: None, ..draft.clone() };
    if let Some(Certificate::Entry { polka, .. }) = &mut draft.proof {
        *polka = None;
    }
    draft
}

/// Two prevotes in the name of `accused`, signed with the player's own key.
pub(super) fn double_vote(scene: &Scene<'_>, accused: ValidatorIndex) -> Rc<Charge> {
    let state = scene.player.state();
    let validator = state.ledger.genesis().validators()[accused].address();
    let [vote_a, vote_b] = ["one", "another"].map(|name| {
        let vote = scene.key.vote(Step::Prevote, state.height, state.round, Some(block_id(name)));
        Vote { validator, ..vote }
    });
    Charge::new(state.height, Grounds::Evidence(DoubleVote { vote_a, vote_b }.into()))
}

fn two_faced(kind: Kind, one: Draft, other: Draft) -> Vec<Move> {
    vec![
        Move { half: Some(0), ..one.into() },
        Move { half: Some(1), ..Move::breaking(kind, other) },
    ]
}
