//! Two honest nodes, and a coalition of four that controls the network and tries to fork it.
//!
//! Of 7 units of power the nodes have 1 and 2 and each member 1, so the coalition makes a quorum with
//! either node, and with the larger even without any one member. Members sign only what is of use
//! to them: prevotes that complete a polka, and precommits that complete a commit.

use std::collections::BTreeSet;
use std::error::Error;

use stateright::{Model, Property};
use tenderstake_core::ValidatorIndex;

use crate::bound::Bound;
use crate::message::{Block, Polka, Round, Signed, Value, Voters, values};
use crate::node::{Input, Node, Step};
use crate::rules::{Record, Rules};

pub const HONEST: usize = 2;
pub const MEMBERS: usize = 4;

pub struct Forks {
    pub rules: Rules,
    /// A coalition that sends none has no window to stay in, and goes on after a conviction.
    sends_proofs: bool,
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub struct State {
    nodes: [Node; HONEST],
    members: [Record; MEMBERS],
    polkas: BTreeSet<Polka>,
    commits: Vec<(Round, Block)>,
    has_named_a_block: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Handle(ValidatorIndex, Input),
    /// The members among its voters prevote.
    Complete(Polka),
    /// The members among these precommit that polka's block.
    Commit(Polka, Voters),
    NextRound,
}

impl State {
    fn round(&self) -> Round {
        self.nodes[0].engine.round
    }

    fn has_conviction(&self) -> bool {
        self.members.iter().any(|member| member.is_guilty)
    }

    pub fn guilty(&self) -> Voters {
        let records = self.nodes.iter().map(|node| &node.record).chain(&self.members);
        records.enumerate().filter(|(_, record)| record.is_guilty).map(|(index, _)| index).collect()
    }

    pub fn has_forked(&self) -> bool {
        self.commits.len() > 1
    }

    /// The honest nodes for which `votes` holds, with each set of members that makes them a quorum.
    /// Of members that have signed alike, the first stand for any.
    fn quorums(&self, rules: &Rules, votes: impl Fn(&Node) -> bool) -> Vec<Voters> {
        let honest = Voters::from_iter((0..HONEST).filter(|&node| votes(&self.nodes[node])));
        let is_first = |voters: &Voters| {
            let members =
                || (0..MEMBERS).map(|it| (&self.members[it], voters.contains(HONEST + it)));
            members().enumerate().all(|(place, (record, votes))| {
                !votes || members().take(place).all(|(other, votes)| votes || other != record)
            })
        };
        let all = (0..1 << MEMBERS).map(|members| Voters(honest.0 | members << HONEST));
        all.filter(|&voters| rules.is_quorum(voters)).filter(is_first).collect()
    }
}

impl Forks {
    pub fn new(bound: Bound) -> Result<Self, Box<dyn Error>> {
        Ok(Self { rules: Rules::new(bound, &[1, 2, 1, 1, 1, 1])?, sends_proofs: true })
    }

    pub fn without_proofs(bound: Bound) -> Result<Self, Box<dyn Error>> {
        Ok(Self { sends_proofs: false, ..Self::new(bound)? })
    }

    /// Whether a fork inside the window can follow a next round. Two polkas in one round convict at
    /// once, so it takes two.
    fn has_time(&self, state: &State) -> bool {
        let (round, bound) = (state.round(), &self.rules.bound);
        match state.commits.first() {
            Some(&(first, _)) => {
                round + 1 < bound.rounds && (round - first < bound.window || !self.sends_proofs)
            }
            None => round + 2 < bound.rounds,
        }
    }

    /// In the last round for a second commit, only a block that would make one.
    fn useful_values(&self, state: &State) -> impl Iterator<Item = Value> {
        let first =
            state.commits.first().filter(|_| !self.has_time(state)).map(|&(_, block)| block);
        let is_useful =
            move |value: &Value| first.is_none() || (value.is_some() && *value != first);
        values(state.has_named_a_block).filter(is_useful)
    }

    fn inputs(&self, state: &State, node: &Node) -> Vec<Input> {
        let (engine, mut inputs) = (&node.engine, Vec::new());
        if engine.step < Step::Prevote {
            inputs.extend(self.useful_values(state).map(Input::Prevote));
        }
        if engine.step < Step::Precommit {
            let unseen = state.polkas.iter().filter(|polka| engine.polka(polka.round).is_none());
            // After the prevote, an old polka can wait for the next round.
            let unseen =
                unseen.filter(|it| engine.step < Step::Prevote || it.round == engine.round);
            inputs.extend(unseen.copied().map(Input::See));
        }
        if engine.step == Step::Prevote && engine.polka(engine.round).is_some() {
            inputs.push(Input::Precommit { has_block: true });
        }
        inputs
    }

    fn commits(&self, state: &State, actions: &mut Vec<Action>) {
        let round = state.round();
        for &polka in state.polkas.iter().filter(|polka| polka.round == round) {
            let Some(block) = polka.value else { continue };
            if state.commits.iter().all(|&(_, first)| first != block) {
                let precommits = |node: &Node| {
                    node.engine.step == Step::Precommit
                        && node.engine.locked == Some((round, block))
                };
                let quorums = state.quorums(&self.rules, precommits);
                // A sender that the commit does not need only runs a risk.
                let fewest = quorums.iter().map(|voters| voters.iter().count()).min();
                let quorums = quorums.into_iter().filter(|it| Some(it.iter().count()) == fewest);
                actions.extend(quorums.map(|voters| Action::Commit(polka, voters)));
            }
        }
    }
}

impl Model for Forks {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        let (members, polkas, commits, has_named_a_block) = Default::default();
        vec![State { nodes: [0, 1].map(Node::new), members, polkas, commits, has_named_a_block }]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        if self.sends_proofs && state.has_conviction() || state.has_forked() {
            return;
        }
        let round = state.round();
        for (index, node) in state.nodes.iter().enumerate() {
            actions
                .extend(self.inputs(state, node).into_iter().map(|it| Action::Handle(index, it)));
        }
        for value in self.useful_values(state) {
            if state.polkas.iter().all(|polka| (polka.round, polka.value) != (round, value)) {
                let quorums = state.quorums(&self.rules, |node| node.prevote(round) == Some(value));
                let polkas = quorums.into_iter().map(|voters| Polka { round, value, voters });
                actions.extend(polkas.map(Action::Complete));
            }
        }
        self.commits(state, actions);

        // A prevote that the coalition asked for, and made no polka of, might as well have been nil.
        let is_done = |node: &Node| {
            let is_used =
                |value| state.polkas.iter().any(|it| (it.round, it.value) == (round, value));
            node.prevote(round).is_some_and(|value| {
                value.is_none() || is_used(value) || node.engine.locked.is_some()
            })
        };
        if self.has_time(state) && state.nodes.iter().all(is_done) {
            actions.push(Action::NextRound);
        }
    }

    fn next_state(&self, state: &State, action: Action) -> Option<State> {
        let (mut next, rules, round) = (state.clone(), &self.rules, state.round());
        let members = |voters: Voters| voters.iter().filter(|&voter| voter >= HONEST);
        match action {
            Action::Handle(node, input) => {
                next.nodes[node].handle(rules, input);
                next.has_named_a_block |= matches!(input, Input::Prevote(Some(_)));
            }
            Action::Complete(polka) => {
                next.polkas.insert(polka);
                for member in members(polka.voters) {
                    let prevote = Signed::Prevote(round, polka.value);
                    next.members[member - HONEST].add(rules, member, prevote);
                }
            }
            Action::Commit(polka, voters) => {
                next.commits.push((round, polka.value?));
                for member in members(voters) {
                    let proof = match self.sends_proofs {
                        true => rules.boldest_proof(member, polka, &state.polkas),
                        false => Vec::new().into(),
                    };
                    let precommit = Signed::Precommit(round, polka.value?, proof);
                    next.members[member - HONEST].add(rules, member, precommit);
                }
            }
            Action::NextRound => {
                next.nodes.iter_mut().for_each(|node| node.handle(rules, Input::Enter(round + 1)));
            }
        }
        next.nodes.iter_mut().for_each(Node::rule_out_restarts);
        Some(next)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::<Self>::always("a fork convicts a member", |_, state| {
                !state.has_forked() || state.has_conviction()
            }),
            Property::<Self>::always("the honest nodes are innocent", |_, state| {
                state.nodes.iter().all(|node| !node.record.is_guilty)
            }),
            Property::<Self>::sometimes("the chain forks", |_, state| state.has_forked()),
        ]
    }
}
