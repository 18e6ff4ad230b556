//! A strategy stands between a player's state machine and its key. The machine always follows the
//! protocol; the strategy drops, changes or adds to what it would send.

use std::rc::Rc;

use tenderstake_core::certificate::RoundEntry;
use tenderstake_core::{Height, Kind, Round, ValidatorIndex};

use super::{Choice, Play, Strategy, Subject};
use crate::protocol::{
    Charge, Content, Contents, Key, Message, MessageType, Player, ProofMode, UnsignedMessage,
};

pub enum Outgoing {
    Consensus(UnsignedMessage),
    Slash(Rc<Charge>),
}

pub struct Move {
    pub outgoing: Outgoing,
    /// Sends to the even or the odd half of the player's peers alone.
    pub half: Option<usize>,
    /// The rule that the strategy knows it breaks. No judge is asked, so this can test the judge.
    pub breaks: Option<Kind>,
    /// How long it keeps the message from its peers, in halves of the round's timeout.
    pub delay: u64,
}

impl Move {
    pub fn breaking(kind: Kind, draft: UnsignedMessage) -> Self {
        Self { breaks: Some(kind), ..draft.into() }
    }
}

impl From<Outgoing> for Move {
    fn from(outgoing: Outgoing) -> Self {
        Self { outgoing, half: None, breaks: None, delay: 0 }
    }
}

impl From<UnsignedMessage> for Move {
    fn from(draft: UnsignedMessage) -> Self {
        Outgoing::Consensus(draft).into()
    }
}

/// What a strategy can see and use.
pub struct PlayerView<'a> {
    pub player: &'a Player<'a>,
    pub key: &'a Key,
}

pub struct Adversary {
    /// What it plays now. Outside its time a coalition plays [`Play::HONEST`].
    pub(super) play: Play,
    /// A node that is off sends and relays nothing.
    pub(super) running: bool,
    pub(super) me: ValidatorIndex,
    /// The coalition, smallest stake first; empty for an honest player.
    pub(super) allies: Vec<ValidatorIndex>,
    /// The machine's last proposal or vote, and its last vote for a block.
    pub(super) last: Option<UnsignedMessage>,
    pub(super) last_block_vote: Option<UnsignedMessage>,
    /// The round for which it has precommitted ahead of its machine.
    pub(super) spent: Option<(Height, Round)>,
    /// The height at which it has taken a lock that its machine does not know of.
    pub(super) hidden_lock: Option<Height>,
    pub(super) proof_mode: ProofMode,
}

impl Adversary {
    pub fn new(me: ValidatorIndex, allies: Vec<ValidatorIndex>) -> Self {
        Self {
            play: Play::HONEST,
            running: true,
            me,
            allies,
            last: None,
            last_block_vote: None,
            spent: None,
            hidden_lock: None,
            proof_mode: ProofMode::Checked,
        }
    }

    pub fn take_up(&mut self, play: Play) {
        self.play = play;
    }

    pub fn proof_mode(&self) -> ProofMode {
        self.proof_mode
    }

    /// What it sends when its machine would send `draft`.
    pub fn broadcast(&mut self, draft: UnsignedMessage, view: &PlayerView<'_>) -> Vec<Move> {
        if draft.tag == MessageType::Precommit && self.spent == Some((draft.height, draft.round)) {
            return Vec::new();
        }
        let voting = !matches!(draft.tag, MessageType::Proposal(_));
        self.last = Some(draft.clone());
        if voting && draft.value.is_some() {
            self.last_block_vote = Some(draft.clone());
        }
        let value = draft.value.as_ref().map(|value| value.contents());
        let against = match self.play.base() {
            _ if !self.running => return Vec::new(),
            Strategy::FreeRide if voting => return Vec::new(),
            Strategy::WithholdProposal if !voting => return Vec::new(),
            Strategy::VoteNil => true,
            Strategy::OwnBlocksOnly => value.is_some_and(|v| !self.allies.contains(&v.author)),
            Strategy::HideEvidence => value.is_some_and(|v| !v.charges.is_empty()),
            _ => false,
        };
        if voting && against {
            return vec![super::deviations::nil(&draft).into()];
        }
        self.deviate(&draft, view).unwrap_or_else(|| Vec::from_iter(self.choose(draft, view)))
    }

    /// What its `getValue()` returns.
    pub fn build(&self, mut contents: Contents, view: &PlayerView<'_>) -> Contents {
        contents.charges.retain(|charge| charge.guilt().is_some_and(|g| self.accuses(g.offender)));
        match self.play.base() {
            _ if self.omits() => contents.commit = self.bare_commit(&contents, view),
            Strategy::InvalidValue => contents.txs.push(b"this is no transaction".into()),
            Strategy::SelfSlash if self.is_smallest() => {
                contents.charges.push(super::deviations::double_vote(view, self.me));
            }
            _ => {}
        }
        contents
    }

    /// Whose nil precommits its commit holds.
    pub fn nil_voters(&self, player: &Player<'_>) -> Vec<ValidatorIndex> {
        let kept = |voter: &ValidatorIndex| !self.omits() || self.allies.contains(voter);
        player.nil_voters().into_iter().filter(kept).collect()
    }

    /// A coalition never reports its own members.
    pub fn accuses(&self, offender: ValidatorIndex) -> bool {
        !self.allies.contains(&offender) && self.passes_on_evidence()
    }

    pub fn relays(&self, message: &Message) -> bool {
        match message.content() {
            _ if self.play.choices().of(Subject::Relay) == Choice::Withhold => false,
            Content::Slash { .. } => self.passes_on_evidence(),
            Content::Consensus { .. } => self.running && self.play.base() != Strategy::FreeRide,
        }
    }

    pub fn waits(&self) -> bool {
        self.play.base() != Strategy::NoWait
    }

    pub(super) fn is_smallest(&self) -> bool {
        self.allies.first() == Some(&self.me)
    }

    fn omits(&self) -> bool {
        self.play.base() == Strategy::OmitPrecommits
            || self.play.choices().of(Subject::Commit) == Choice::Omit
    }

    fn passes_on_evidence(&self) -> bool {
        use Strategy::{FreeRide, HideEvidence, IgnoreEvidence};
        self.running && !matches!(self.play.base(), FreeRide | HideEvidence | IgnoreEvidence)
    }

    /// The commit without every outsider that a quorum can spare, largest first.
    fn bare_commit(&self, contents: &Contents, view: &PlayerView<'_>) -> RoundEntry {
        let RoundEntry::Commit(votes) = &contents.commit else { return contents.commit.clone() };
        let set = view.player.context().set(&view.player.state().ledger, contents.height - 1);
        let validators = set.validators();
        let mut votes: Vec<_> = votes
            .iter()
            .filter_map(|vote| Some((validators.find_signer(&vote.validator)?, *vote)))
            .collect();
        votes.sort_by_key(|(signer, _)| validators.member(*signer).map(|member| member.rank));
        let mut power: u64 = votes.iter().map(|(signer, _)| set.power(*signer)).sum();
        votes.retain(|(signer, _)| {
            let needed = self.allies.contains(signer) || !set.is_quorum(power - set.power(*signer));
            if !needed {
                power -= set.power(*signer);
            }
            needed
        });
        RoundEntry::Commit(votes.into_iter().map(|(_, vote)| vote).collect())
    }
}
