//! Four players of equal stake at height 1. One is under test, and the test speaks for the rest.

use std::rc::Rc;

use tenderstake_core::certificate::{Certificate, RoundEntry};
use tenderstake_core::message::VoteType;
use tenderstake_core::transition::{Ballot, Polka};
use tenderstake_core::{BlockId, Genesis, Ledger, Protocol, Round};
use tenderstake_lab::protocol::{
    Charge, Contents, Context, Input, Keyring, Message, MessageType, Output, Player, ProofMode,
    RuleSet, Signer, Step, Timeout, UnsignedMessage, Value,
};

pub const ME: usize = 0;
pub const OTHERS: [usize; 3] = [1, 2, 3];

pub struct Fixture {
    pub keyring: Keyring,
    pub context: Context,
}

impl Fixture {
    /// With a seed under which the player under test proposes in none of the first rounds.
    pub fn new(regime: RuleSet) -> Self {
        Self::on(regime, Protocol::LATEST)
    }

    pub fn on(regime: RuleSet, protocol: Protocol) -> Self {
        let mut keyring = crate::scenario("--stakes 1,1,1,1").keyring;
        keyring.genesis = Genesis::clone(&keyring.genesis).with_protocol(protocol).into();
        let context =
            Context { regime, disabled: Vec::new(), verifier: keyring.verifier(), seed: 0 };
        let mut fixture = Self { keyring, context };
        while (0..4).any(|round| fixture.proposer(round) == ME) {
            fixture.context.seed += 1;
        }
        fixture
    }

    pub fn proposer(&self, round: Round) -> usize {
        self.context.proposer(&Ledger::new(self.keyring.genesis.clone()), 1, round)
    }

    pub fn player(&self) -> Player<'_> {
        let mut player = Player::new(&self.context, ME);
        player.handle(Input::Start);
        player
    }

    pub fn value(&self, nonce: u64, charges: &[Rc<Charge>]) -> Rc<Value> {
        let (commit, charges) = (RoundEntry::Genesis, charges.to_vec());
        Value::new(Contents { height: 1, author: 1, nonce, commit, charges, txs: Vec::new() })
    }

    pub fn polka(&self, round: Round, value: Option<&Rc<Value>>, voters: [usize; 3]) -> Polka {
        let block = value.map(|value| value.id());
        let ballots = voters.map(|signer| {
            let vote = self.keyring.key(signer).vote(VoteType::Prevote, 1, round, block);
            Ballot { signer, time: vote.time, signature: vote.signature }
        });
        let mut ballots = ballots.to_vec();
        ballots.sort_by_key(|ballot| self.keyring.genesis.rank(ballot.signer));
        Polka { round, block, ballots }
    }

    /// A message with a valid proof, as if the others had sent all that it needs.
    pub fn draft(
        &self,
        tag: MessageType,
        round: Round,
        value: Option<&Rc<Value>>,
    ) -> UnsignedMessage {
        let entry = round.checked_sub(1).map_or(RoundEntry::Genesis, |last| {
            let nil = |voter| self.keyring.key(voter).vote(VoteType::Precommit, 1, last, None);
            RoundEntry::FailedRound(OTHERS.map(nil).into())
        });
        let proof = match tag {
            MessageType::Precommit => Certificate::Polka(self.polka(round, value, OTHERS)),
            MessageType::Prevote => Certificate::Entry { entry, polka: None },
            MessageType::Proposal(valid) => Certificate::Entry {
                entry,
                polka: valid.map(|round| self.polka(round, value, OTHERS)),
            },
        };
        UnsignedMessage { tag, height: 1, round, value: value.cloned(), proof: Some(proof) }
    }

    pub fn sign(&self, sender: usize, draft: UnsignedMessage) -> Rc<Message> {
        Signer::new(self.keyring.key(sender))
            .sign(draft, &self.player(), ProofMode::Reckless)
            .unwrap()
    }

    pub fn propose(
        &self,
        round: Round,
        value: &Rc<Value>,
        valid: Option<Round>,
    ) -> [Rc<Message>; 1] {
        [self.sign(
            self.proposer(round),
            self.draft(MessageType::Proposal(valid), round, Some(value)),
        )]
    }

    pub fn votes(
        &self,
        tag: MessageType,
        round: Round,
        value: Option<&Rc<Value>>,
    ) -> [Rc<Message>; 3] {
        OTHERS.map(|sender| self.sign(sender, self.draft(tag, round, value)))
    }
}

pub fn deliver(player: &mut Player<'_>, messages: &[Rc<Message>]) -> Vec<Output> {
    messages.iter().flat_map(|message| player.handle(Input::Message(message.clone()))).collect()
}

pub fn time_out(player: &mut Player<'_>, phase: Step, round: Round) -> Vec<Output> {
    player.handle(Input::Timeout(Timeout { phase, height: 1, round }))
}

pub fn sent(outputs: &[Output]) -> Vec<(MessageType, Round, Option<BlockId>)> {
    let drafts = outputs.iter().filter_map(|output| match output {
        Output::Broadcast(draft) => Some(draft),
        _ => None,
    });
    drafts.map(|draft| (draft.tag, draft.round, draft.value.as_ref().map(|v| v.id()))).collect()
}

pub fn slashes(outputs: &[Output]) -> Vec<(usize, Rc<Charge>)> {
    let charges = outputs.iter().filter_map(|output| match output {
        Output::Slash(offender, charge) => Some((*offender, charge.clone())),
        _ => None,
    });
    charges.collect()
}
