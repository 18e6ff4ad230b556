//! Every player passes a message on to its peers when it first gets it.

use std::cell::Cell;
use std::rc::Rc;

use tenderstake_core::Kind;

use super::{Event, Simulation};
use crate::protocol::{Input, Message};
use crate::rng::Rng;
use crate::scenario::Millis;
use crate::sim::Deviation;

/// A message on its way through the graph.
pub(super) struct Flight {
    message: Rc<Message>,
    delays: Rng,
    /// For each node, when the first copy sent to it so far arrives. Later copies change nothing.
    due: Vec<Cell<Millis>>,
}

impl Simulation<'_, '_> {
    pub(super) fn send(
        &mut self,
        node: usize,
        message: Rc<Message>,
        half: Option<usize>,
        breaks: Option<Kind>,
        delay: Millis,
    ) {
        let remark = || breaks.map(|kind| format!("  <- {kind}")).unwrap_or_default();
        let wait = || if delay > 0 { format!(", {delay} ms from now") } else { String::new() };
        self.note(node, || format!("sends {message}{}{}", wait(), remark()));
        if let Some(kind) = breaks {
            let deviation = Deviation { kind, time: self.now };
            self.outcome.deviations.entry(message.sender()).or_insert(deviation);
        }
        let due = vec![Cell::new(Millis::MAX); self.nodes.len()];
        let flight = Rc::new(Flight { delays: self.network.delays(&message), message, due });
        flight.due[node].set(0);
        match delay {
            0 => self.forward(node, &flight, half),
            _ => self.queue.add(self.now + delay, Event::Departure(node, flight.clone())),
        }
        self.queue.add(self.now, Event::Input(node, Input::Message(flight.message.clone())));
    }

    pub(super) fn forward(&mut self, from: usize, flight: &Rc<Flight>, half: Option<usize>) {
        let peers = self.network.peers(from).iter().skip(half.unwrap_or(0));
        for &to in peers.step_by(if half.is_some() { 2 } else { 1 }) {
            if flight.due[to].get() > self.now {
                let arrival = self.network.arrival(flight.delays, from, to, self.now);
                if arrival < flight.due[to].get() {
                    flight.due[to].set(arrival);
                    self.queue.add(arrival, Event::Arrival(to, flight.clone()));
                }
            }
        }
    }

    pub(super) fn arrive(&mut self, node: usize, flight: &Rc<Flight>) {
        if flight.due[node].get() == self.now {
            if self.states[node].adversary.relays(&flight.message) {
                self.forward(node, flight, None);
            }
            self.feed(node, Input::Message(flight.message.clone()));
        }
    }
}
