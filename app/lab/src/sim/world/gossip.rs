//! Every player passes a message on to its peers when it first gets it.

use std::cell::Cell;
use std::rc::Rc;

use tenderstake_core::Kind;

use super::{Happening, World};
use crate::dice::Dice;
use crate::protocol::{Input, Message};
use crate::sim::{Deviation, Millis};

/// A message on its way through the graph.
pub(super) struct Flight {
    message: Rc<Message>,
    luck: Dice,
    /// For each seat, when the first copy sent to it so far arrives. Later copies change nothing.
    due: Vec<Cell<Millis>>,
}

impl World<'_, '_> {
    pub(super) fn send(
        &mut self,
        seat: usize,
        message: Rc<Message>,
        half: Option<usize>,
        breaks: Option<Kind>,
    ) {
        let remark = || breaks.map(|kind| format!("  <- {kind}")).unwrap_or_default();
        self.note(seat, || format!("sends {message}{}", remark()));
        if let Some(kind) = breaks {
            let deviation = Deviation { kind, time: self.now };
            self.outcome.deviations.entry(message.sender()).or_insert(deviation);
        }
        let due = vec![Cell::new(Millis::MAX); self.seats.len()];
        let flight = Rc::new(Flight { luck: self.network.luck(&message), message, due });
        flight.due[seat].set(0);
        self.forward(seat, &flight, half);
        self.agenda.add(self.now, Happening::Input(seat, Input::Message(flight.message.clone())));
    }

    fn forward(&mut self, from: usize, flight: &Rc<Flight>, half: Option<usize>) {
        let peers = self.network.peers(from).iter().skip(half.unwrap_or(0));
        for &to in peers.step_by(if half.is_some() { 2 } else { 1 }) {
            if flight.due[to].get() > self.now {
                let arrival = self.network.arrival(flight.luck, from, to, self.now);
                if arrival < flight.due[to].get() {
                    flight.due[to].set(arrival);
                    self.agenda.add(arrival, Happening::Arrival(to, flight.clone()));
                }
            }
        }
    }

    pub(super) fn arrive(&mut self, seat: usize, flight: &Rc<Flight>) {
        if flight.due[seat].get() == self.now {
            if self.nodes[seat].conduct.relays(&flight.message) {
                self.forward(seat, flight, None);
            }
            self.feed(seat, Input::Message(flight.message.clone()));
        }
    }
}
