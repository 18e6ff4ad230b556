//! The event loop: it carries out what players ask for.

mod gossip;
mod record;

use std::collections::BTreeMap;
use std::rc::Rc;

use gossip::Flight;
use tenderstake_core::genesis::DEFAULT_GRACE;
use tenderstake_core::{BlockId, Height, Round};

use super::event_queue::EventQueue;
use super::network::Network;
use super::nodes::{SimNode, nodes};
use super::{Outcome, RunSpec};
use crate::protocol::{Context, Input, Output, Player, RuleSet, Signer, Value};
use crate::scenario::Millis;
use crate::strategy::{Adversary, Move, Outgoing, PlayerView};
use crate::{Scenario, Strategy};

/// A deviator has gone free once this many blocks have passed after the end without slashing it.
const OVERTIME_BLOCKS: usize = 10;

/// Or the time of this many slow rounds, should the chain have stalled.
const OVERTIME_ROUNDS: u64 = 200;

enum Event {
    Input(usize, Input),
    Arrival(usize, Rc<Flight>),
    Built(usize, Height, Round),
    /// The node takes up its strategy.
    Begin(usize),
    /// And gives it up.
    End(usize),
}

struct NodeState<'a> {
    player: Player<'a>,
    signer: Signer,
    adversary: Adversary,
}

struct Simulation<'a, 't> {
    scenario: &'a Scenario,
    context: &'a Context,
    nodes: &'a [SimNode],
    network: Network<'a>,
    states: Vec<NodeState<'a>>,
    queue: EventQueue<Event>,
    now: Millis,
    outcome: Outcome,
    /// What split brains have signed: neither half knows when it contradicts the other.
    signed: BTreeMap<[u64; 4], Option<BlockId>>,
    trace: Option<&'t mut dyn FnMut(String)>,
}

impl RunSpec {
    /// Plays the run.
    pub fn run(self, scenario: &Scenario) -> Outcome {
        run(scenario, self, None)
    }

    /// Plays it, and gives `line` each message, timeout and decision in words.
    pub fn trace(self, scenario: &Scenario, mut line: impl FnMut(String)) -> Outcome {
        run(scenario, self, Some(&mut line))
    }
}

fn run(scenario: &Scenario, spec: RunSpec, trace: Option<&mut dyn FnMut(String)>) -> Outcome {
    let RunSpec { regime, seed, .. } = spec;
    let verifier = scenario.keyring.verifier();
    let context = &Context { regime, disabled: scenario.disabled.clone(), verifier, seed };
    let nodes = &nodes(scenario, spec);
    let start = |node: &SimNode| NodeState {
        player: Player::new(context, node.owner),
        signer: Signer::new(scenario.keyring.key(node.owner)),
        adversary: Adversary::new(node.owner, node.allies.clone()),
    };
    let adversary = nodes.iter().filter(|node| !node.is_honest()).map(|node| node.owner).collect();
    let mut simulation = Simulation {
        scenario,
        context,
        nodes,
        network: Network::new(scenario.network, nodes, seed),
        states: nodes.iter().map(start).collect(),
        queue: EventQueue::new(),
        now: 0,
        outcome: Outcome { adversary, ..Outcome::default() },
        signed: BTreeMap::new(),
        trace,
    };
    simulation.play();
    simulation.outcome
}

impl Simulation<'_, '_> {
    fn play(&mut self) {
        let timing = self.scenario.timing;
        for (index, node) in self.nodes.iter().enumerate() {
            // Locks are left behind only by rounds that fail, which a stable network rarely has.
            let start = if node.strategy == Strategy::Amnesia { 0 } else { timing.start_ms };
            self.queue.add(start, Event::Begin(index));
            self.queue.add(timing.duration_ms - 1, Event::End(index));
            self.queue.add(0, Event::Input(index, Input::Start));
            self.await_grace(index, 1);
        }
        while let Some((now, event)) = self.queue.pop() {
            self.now = now;
            if self.is_over() {
                break;
            }
            match event {
                Event::Input(node, input) => self.feed(node, input),
                Event::Arrival(node, flight) => self.arrive(node, &flight),
                Event::Built(node, height, round) => self.build(node, height, round),
                Event::Begin(node) => {
                    self.states[node].adversary.strategy = self.nodes[node].strategy
                }
                Event::End(node) => {
                    self.make(node, self.states[node].adversary.last_word());
                    self.states[node].adversary.strategy = Strategy::Honest;
                }
            }
        }
    }

    fn is_over(&self) -> bool {
        let (timing, outcome) = (self.scenario.timing, &self.outcome);
        let (end, hop) = (timing.duration_ms, self.scenario.network.max_delay_ms);
        let limit = end + OVERTIME_ROUNDS * (timing.timeout(1) + timing.build_time_ms + hop);
        outcome.fork.is_some()
            || self.now > end
                && (self.now > limit
                    || outcome.chain.len() >= outcome.until(end).len() + OVERTIME_BLOCKS
                    || outcome.at_large().next().is_none())
    }

    fn feed(&mut self, node: usize, input: Input) {
        if let Input::Timeout(timeout) = input {
            let state = self.states[node].player.state();
            if state.is_at(timeout.height, timeout.round) && state.phase <= timeout.phase {
                let (phase, height, round) = (timeout.phase, timeout.height, timeout.round);
                self.note(node, || format!("times out in step {phase:?} of {height}/{round}"));
            }
        }
        for output in self.states[node].player.handle(input) {
            self.carry_out(node, output);
        }
    }

    fn carry_out(&mut self, node: usize, output: Output) {
        let NodeState { player, signer, adversary } = &mut self.states[node];
        let (view, timing) = (PlayerView { player, key: signer.key() }, self.scenario.timing);
        match output {
            Output::Broadcast(draft) => {
                let moves = adversary.broadcast(draft, &view);
                self.make(node, moves);
            }
            Output::Slash(offender, charge) => {
                let outgoing = adversary.accuses(offender).then_some(Outgoing::Slash(charge));
                self.check_innocence(node, offender);
                self.make(
                    node,
                    outgoing.map(|outgoing| Move { outgoing, half: None, breaks: None }),
                );
            }
            Output::GetValue(height, round) => {
                let built = Event::Built(node, height, round);
                self.queue.add(self.now + timing.build_time_ms, built);
            }
            Output::Schedule(timeout) => {
                let wait = if adversary.waits() { timing.timeout(timeout.round) } else { 1 };
                self.queue.add(self.now + wait, Event::Input(node, Input::Timeout(timeout)));
            }
            Output::Decide(decision) => {
                let afterthought = adversary.after(&decision, &view);
                self.record(node, &decision);
                self.make(node, afterthought);
                self.await_grace(node, decision.value.contents().height + 1);
            }
        }
    }

    fn await_grace(&mut self, node: usize, height: Height) {
        if self.context.regime == RuleSet::Live {
            let end = self.now + DEFAULT_GRACE.as_millis() as Millis;
            self.queue.add(end, Event::Input(node, Input::GraceEnded(height)));
        }
    }

    fn build(&mut self, node: usize, height: Height, round: Round) {
        let NodeState { player, signer, adversary } = &self.states[node];
        if player.state().is_at(height, round) {
            let nonce = (node as u64) << 32 | u64::from(round);
            let contents =
                adversary.build(player.contents(nonce), &PlayerView { player, key: signer.key() });
            self.feed(node, Input::Value(round, Value::new(contents)));
        }
    }

    fn make(&mut self, node: usize, moves: impl IntoIterator<Item = Move>) {
        for Move { outgoing, half, breaks } in moves {
            let NodeState { player, signer, adversary } = &mut self.states[node];
            let state = player.state();
            let has_a_vote = |height| self.context.set(&state.ledger, height).power(state.me) > 0;
            let message = match outgoing {
                Outgoing::Consensus(draft) if !has_a_vote(draft.height) => None,
                Outgoing::Consensus(draft) => signer.sign(draft, player, adversary.proof_mode()),
                Outgoing::Slash(charge) => Some(signer.slash(charge, (state.height, state.round))),
            };
            if let Some(message) = message {
                let breaks = breaks.or_else(|| self.contradiction(node, &message));
                self.send(node, message, half, breaks);
            }
        }
    }
}
