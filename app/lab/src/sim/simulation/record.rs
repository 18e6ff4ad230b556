//! What the run is judged by: the honest players' decisions and charges, and the trace.

use tenderstake_core::{Kind, ValidatorIndex};

use super::Simulation;
use crate::Strategy;
use crate::protocol::{Decision, Message};
use crate::sim::{Block, Record};

/// Ends the line of the trace in which the chain forks.
pub const FORK_MARK: &str = "  <- fork";

impl Simulation<'_, '_> {
    pub(super) fn contradiction(&mut self, node: usize, message: &Message) -> Option<Kind> {
        let split = self.nodes[node].play.base() == Strategy::SplitBrain;
        let block = message.certified().filter(|_| split)?.act.block();
        let kind = if message.vote().is_some() { Kind::DoubleVote } else { Kind::DoubleProposal };
        (*self.signed.entry(message.slot()).or_insert(block) != block).then_some(kind)
    }

    pub(super) fn record(&mut self, node: usize, decision: &Decision) {
        let (value, genesis) = (&decision.value, self.scenario.genesis());
        let (contents, hash) = (value.contents(), value.id().hash);
        let known = self.outcome.chain.get(contents.height as usize - 1).map(|block| block.hash);
        let counts = self.nodes[node].is_honest() && self.outcome.fork.is_none();
        let mark = if counts && known.is_some_and(|it| it != hash) { FORK_MARK } else { "" };
        self.note(node, || {
            let named = value.deviators().iter().map(|guilt| &genesis.validators()[guilt.offender]);
            let slashes: String = named.map(|who| format!(", slashing {}", who.label())).collect();
            format!("decides block {} at height {}{slashes}{mark}", hash.short(), contents.height)
        });
        if !self.nodes[node].is_honest() {
            return;
        }
        value.deviators().iter().for_each(|guilt| self.check_innocence(node, guilt.offender));
        self.branches.add(node, decision);
        match known {
            _ if !counts || known == Some(hash) => {}
            Some(_) => self.outcome.fork = Some(contents.height),
            None => self.outcome.chain.push(Block {
                hash,
                time: self.now,
                round: decision.precommits.first().map_or(0, |vote| vote.round),
                author: contents.author,
                signers: (contents.commit.votes().iter())
                    .filter_map(|vote| genesis.find(&vote.validator))
                    .collect(),
                deviators: value.deviators().iter().map(|g| (g.offender, g.kind)).collect(),
            }),
        }
    }

    /// Starts or stops a node as its strategy says, and counts the time for which it is off.
    pub(super) fn switch(&mut self, node: usize) {
        let state = &mut self.states[node];
        let running = state.adversary.switch(&state.player);
        match (running, state.off_since) {
            (false, None) => state.off_since = Some(self.now),
            (true, Some(since)) => {
                state.off_since = None;
                self.offline_ms += self.now - since;
            }
            _ => return,
        }
        self.note(node, || format!("{} its node", if running { "starts" } else { "stops" }));
    }

    pub(super) fn finish(mut self) -> Record {
        let aftermath = self.audit();
        let honest = self.states.iter().zip(self.nodes).filter(|(_, node)| node.is_honest());
        let furthest = honest.map(|(state, _)| &state.player).max_by_key(|it| it.state().height);
        let player = furthest.unwrap_or(&self.states[0].player);
        let (ledger, staking) = (player.state().ledger.clone(), player.staking().clone());
        Record { outcome: self.outcome, ledger, staking, offline_ms: self.offline_ms, aftermath }
    }

    /// Coalition members count too: one that has broken no rule must be as safe as anyone.
    pub(super) fn check_innocence(&mut self, judge: usize, accused: ValidatorIndex) {
        if self.nodes[judge].is_honest() && !self.outcome.deviations.contains_key(&accused) {
            self.outcome.framed.insert(accused);
        }
    }

    pub(super) fn note(&mut self, node: usize, words: impl FnOnce() -> String) {
        if let Some(trace) = &mut self.trace {
            let owner = self.nodes[node].owner;
            let name = self.scenario.genesis().validators()[owner].label();
            let twin = if node == owner { "" } else { "'" };
            trace(format!("{:>9.3}s  {name}{twin} {}", self.now as f64 / 1000.0, words()));
        }
    }
}
