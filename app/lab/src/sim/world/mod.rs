//! The event loop: it carries out what players ask for.

mod gossip;
mod record;

use std::collections::BTreeMap;
use std::rc::Rc;

use gossip::Flight;
use tenderstake_core::genesis::DEFAULT_GRACE;
use tenderstake_core::{BlockId, Height, Round};

use super::agenda::Agenda;
use super::network::Network;
use super::roster::{Seat, seats};
use super::{Millis, Outcome, Trial};
use crate::protocol::{Context, Input, Output, Pen, Player, Regime, Value};
use crate::strategy::{Conduct, Move, Scene, Speech};
use crate::{Scenario, Strategy};

/// A deviator has gone free once this many blocks have passed after the end without slashing it.
const OVERTIME_BLOCKS: usize = 10;

/// Or the time of this many slow rounds, should the chain have stalled.
const OVERTIME_ROUNDS: u64 = 200;

enum Happening {
    Input(usize, Input),
    Arrival(usize, Rc<Flight>),
    Built(usize, Height, Round),
    /// The seat takes up its strategy.
    Begin(usize),
    /// And gives it up.
    End(usize),
}

struct Node<'a> {
    player: Player<'a>,
    pen: Pen,
    conduct: Conduct,
}

struct World<'a, 't> {
    scenario: &'a Scenario,
    context: &'a Context,
    seats: &'a [Seat],
    network: Network<'a>,
    nodes: Vec<Node<'a>>,
    agenda: Agenda<Happening>,
    now: Millis,
    outcome: Outcome,
    /// What split brains have signed: neither half knows when it contradicts the other.
    signed: BTreeMap<[u64; 4], Option<BlockId>>,
    trace: Option<&'t mut dyn FnMut(String)>,
}

pub(super) fn run(
    scenario: &Scenario,
    trial: Trial,
    trace: Option<&mut dyn FnMut(String)>,
) -> Outcome {
    let Trial { regime, seed, .. } = trial;
    let verifier = scenario.keyring.verifier();
    let context = &Context { regime, disabled: scenario.disabled.clone(), verifier, seed };
    let seats = &seats(scenario, trial);
    let node = |seat: &Seat| Node {
        player: Player::new(context, seat.owner),
        pen: Pen::new(scenario.keyring.key(seat.owner)),
        conduct: Conduct::new(seat.owner, seat.allies.clone()),
    };
    let adversary = seats.iter().filter(|seat| !seat.is_honest()).map(|seat| seat.owner).collect();
    let mut world = World {
        scenario,
        context,
        seats,
        network: Network::new(scenario.network, seats, seed),
        nodes: seats.iter().map(node).collect(),
        agenda: Agenda::new(),
        now: 0,
        outcome: Outcome { adversary, ..Outcome::default() },
        signed: BTreeMap::new(),
        trace,
    };
    world.play();
    world.outcome
}

impl World<'_, '_> {
    fn play(&mut self) {
        let timing = self.scenario.timing;
        for (index, seat) in self.seats.iter().enumerate() {
            // Locks are left behind only by rounds that fail, which a stable network rarely has.
            let start = if seat.strategy == Strategy::Amnesia { 0 } else { timing.start_ms };
            self.agenda.add(start, Happening::Begin(index));
            self.agenda.add(timing.duration_ms - 1, Happening::End(index));
            self.agenda.add(0, Happening::Input(index, Input::Start));
            self.await_grace(index, 1);
        }
        while let Some((now, happening)) = self.agenda.pop() {
            self.now = now;
            if self.is_over() {
                break;
            }
            match happening {
                Happening::Input(seat, input) => self.feed(seat, input),
                Happening::Arrival(seat, flight) => self.arrive(seat, &flight),
                Happening::Built(seat, height, round) => self.build(seat, height, round),
                Happening::Begin(seat) => {
                    self.nodes[seat].conduct.strategy = self.seats[seat].strategy
                }
                Happening::End(seat) => {
                    self.make(seat, self.nodes[seat].conduct.last_word());
                    self.nodes[seat].conduct.strategy = Strategy::Honest;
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

    fn feed(&mut self, seat: usize, input: Input) {
        if let Input::Timeout(timeout) = input {
            let state = self.nodes[seat].player.state();
            if state.is_at(timeout.height, timeout.round) && state.phase <= timeout.phase {
                let (phase, height, round) = (timeout.phase, timeout.height, timeout.round);
                self.note(seat, || format!("times out in step {phase:?} of {height}/{round}"));
            }
        }
        for output in self.nodes[seat].player.handle(input) {
            self.carry_out(seat, output);
        }
    }

    fn carry_out(&mut self, seat: usize, output: Output) {
        let Node { player, pen, conduct } = &mut self.nodes[seat];
        let (scene, timing) = (Scene { player, key: pen.key() }, self.scenario.timing);
        match output {
            Output::Broadcast(draft) => {
                let moves = conduct.broadcast(draft, &scene);
                self.make(seat, moves);
            }
            Output::Slash(offender, charge) => {
                let speech = conduct.accuses(offender).then_some(Speech::Slash(charge));
                self.check_innocence(seat, offender);
                self.make(seat, speech.map(|speech| Move { speech, half: None, breaks: None }));
            }
            Output::GetValue(height, round) => {
                let built = Happening::Built(seat, height, round);
                self.agenda.add(self.now + timing.build_time_ms, built);
            }
            Output::Schedule(timeout) => {
                let wait = if conduct.waits() { timing.timeout(timeout.round) } else { 1 };
                self.agenda.add(self.now + wait, Happening::Input(seat, Input::Timeout(timeout)));
            }
            Output::Decide(decision) => {
                let afterthought = conduct.after(&decision, &scene);
                self.record(seat, &decision);
                self.make(seat, afterthought);
                self.await_grace(seat, decision.value.contents().height + 1);
            }
        }
    }

    fn await_grace(&mut self, seat: usize, height: Height) {
        if self.context.regime == Regime::Live {
            let end = self.now + DEFAULT_GRACE.as_millis() as Millis;
            self.agenda.add(end, Happening::Input(seat, Input::GraceEnded(height)));
        }
    }

    fn build(&mut self, seat: usize, height: Height, round: Round) {
        let Node { player, pen, conduct } = &self.nodes[seat];
        if player.state().is_at(height, round) {
            let nonce = (seat as u64) << 32 | u64::from(round);
            let contents = conduct.build(player.contents(nonce), &Scene { player, key: pen.key() });
            self.feed(seat, Input::Value(round, Value::new(contents)));
        }
    }

    fn make(&mut self, seat: usize, moves: impl IntoIterator<Item = Move>) {
        for Move { speech, half, breaks } in moves {
            let Node { player, pen, conduct } = &mut self.nodes[seat];
            let state = player.state();
            let has_a_vote = |height| self.context.set(&state.ledger, height).power(state.me) > 0;
            let message = match speech {
                Speech::Draft(draft) if !has_a_vote(draft.height) => None,
                Speech::Draft(draft) => pen.sign(draft, player, conduct.care()),
                Speech::Slash(charge) => Some(pen.slash(charge, (state.height, state.round))),
            };
            if let Some(message) = message {
                let breaks = breaks.or_else(|| self.contradiction(seat, &message));
                self.send(seat, message, half, breaks);
            }
        }
    }
}
