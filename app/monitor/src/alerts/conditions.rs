//! What is wrong now, as a function of the view.

use std::collections::HashSet;

use humantime::format_duration;
use tenderstake_core::genesis::Validator;
use tenderstake_core::text::abridged;
use tenderstake_core::{Amount, Hash};

use super::alert::{Alert, Severity, Topic};
use crate::args::Thresholds;
use crate::follow::{Followed, Health, View};

#[derive(Default)]
pub struct Conditions {
    pub firing: Vec<Alert>,
    /// The keys of conditions that neither fire nor clear yet. A restart starts with many.
    undecided: HashSet<String>,
    chain_known: bool,
}

impl Conditions {
    /// Whether an alert that fired earlier is over. A slash is for good, and never is.
    pub fn clears(&self, alert: &Alert) -> bool {
        let evaluated = match alert.topic {
            Topic::Slash => false,
            Topic::NodeUnreachable => true,
            _ => self.chain_known,
        };
        evaluated
            && !self.undecided.contains(&alert.key)
            && self.firing.iter().all(|firing| firing.key != alert.key)
    }
}

pub fn evaluate(view: &View, thresholds: &Thresholds) -> Conditions {
    let mut conditions =
        Conditions { chain_known: view.followed.is_some(), ..Conditions::default() };
    unreachable_nodes(view, thresholds, &mut conditions);
    if let Some(followed) = &view.followed {
        let mut check = ChainCheck { followed, thresholds, conditions: &mut conditions };
        check.slashes();
        check.large_shares();
        check.missed_blocks();
        check.unknown_validators();
        check.stall(view.active.is_some());
    }
    conditions
}

fn unreachable_nodes(view: &View, thresholds: &Thresholds, conditions: &mut Conditions) {
    for node in &view.nodes {
        let key = format!("node-unreachable/{}", Hash::of(node.client.url()).short());
        match &node.health {
            Health::Up(_) => {}
            Health::Down { since, why } if since.elapsed() >= thresholds.unreachable_after => {
                let (severity, outlook) = match view.active {
                    Some(_) => (Severity::Warning, "The monitor is using another node"),
                    None => (Severity::Critical, "The monitor has no node left"),
                };
                conditions.firing.push(Alert {
                    key,
                    topic: Topic::NodeUnreachable,
                    severity,
                    summary: format!("The node at {} is unreachable", node.client.url()),
                    detail: format!("{outlook}: {why}."),
                    chain_id: view.followed.as_ref().map(|f| f.chain.genesis().chain_id().into()),
                    height: view.followed.as_ref().map(|followed| followed.chain.height),
                    validator: None,
                    address: None,
                });
            }
            _ => conditions.undecided.extend([key]),
        }
    }
}

struct ChainCheck<'a> {
    followed: &'a Followed,
    thresholds: &'a Thresholds,
    conditions: &'a mut Conditions,
}

impl ChainCheck<'_> {
    fn slashes(&mut self) {
        let ledger = &self.followed.chain.ledger;
        for conviction in ledger.convictions() {
            let offender = &ledger.registry()[conviction.offender];
            let (name, kind, height) = (offender.label(), conviction.kind, conviction.height);
            let (verb, loss) = match conviction.spared {
                true => ("convicted", "As the last validator it keeps its stake".into()),
                false => {
                    ("slashed", format!("It lost {} tokens", ledger.burnt(conviction).to_places(2)))
                }
            };
            let key = self.key(&format!("slash/{}/{height}", offender.address()));
            let summary = format!("Validator {name} was {verb} for {kind} at height {height}");
            let detail = format!("{loss}. The rule: {}", kind.rule());
            self.fire(key, Topic::Slash, Some(offender), summary, detail).height = Some(height);
        }
    }

    fn large_shares(&mut self) {
        let (chain, third) = (&self.followed.chain, Amount::ratio(1, 3));
        let standing = chain.ledger.validators_after(chain.height).members().map(|it| it.index);
        let shares = standing.map(|v| (v, chain.ledger.share(v, chain.height)));
        for (index, share) in shares.take_while(|(_, share)| *share >= third) {
            let holder = &chain.ledger.registry()[index];
            let key = self.key(&format!("large-share/{}", holder.address()));
            let summary =
                format!("Validator {} holds a third of the stake or more", holder.label());
            let detail = format!("With {} it can halt the chain by itself.", share.percent());
            self.fire(key, Topic::LargeShare, Some(holder), summary, detail);
        }
    }

    /// It fires at N of the last 2N blocks and clears under N/2, so that it does not flap.
    fn missed_blocks(&mut self) {
        let Followed { chain, uptime, .. } = self.followed;
        let (limit, chosen) =
            (usize::from(self.thresholds.missed_blocks), &self.thresholds.validators);
        let span = 2 * limit;
        for (index, validator) in chain.ledger.registry().iter().enumerate() {
            let watched = chosen.is_empty() || chosen.iter().any(|name| goes_by(validator, name));
            let missed = uptime.missed(index, span);
            let well = uptime.current && uptime.blocks.len() >= span && missed * 2 < limit;
            if well || !watched || chain.ledger.slashed(index, chain.height).is_some() {
                continue;
            }
            let key = self.key(&format!("missed-blocks/{}", validator.address()));
            if uptime.current && missed >= limit {
                let summary = format!("Validator {} is missing blocks", validator.label());
                let seen = span.min(uptime.blocks.len());
                let detail = format!("Its vote is absent from {missed} of the last {seen} blocks.");
                self.fire(key, Topic::MissedBlocks, Some(validator), summary, detail);
            } else {
                self.conditions.undecided.insert(key);
            }
        }
    }

    fn unknown_validators(&mut self) {
        let validators = self.followed.chain.ledger.registry();
        for name in &self.thresholds.validators {
            if !validators.iter().any(|validator| goes_by(validator, name)) {
                let key = self.key(&format!("unknown-validator/{}", Hash::of(name).short()));
                let summary = format!("No validator is called \"{}\"", abridged(name));
                let detail = "Give --validator a name or an address from the genesis.".into();
                self.fire(key, Topic::UnknownValidator, None, summary, detail);
            }
        }
    }

    /// Without a node, a stalled chain cannot be told from a moving one.
    fn stall(&mut self, connected: bool) {
        let (Followed { chain, moved, moved_at, .. }, key) = (self.followed, self.key("stalled"));
        let patience = self.thresholds.stall_after;
        if connected && moved.elapsed() >= patience {
            let summary = format!("The chain has stalled at height {}", chain.height);
            let detail = format!("No block has come for over {}.", format_duration(patience));
            self.fire(key, Topic::ChainStalled, None, summary, detail);
        } else if !connected || moved_at.is_none() {
            self.conditions.undecided.insert(key);
        }
    }

    fn key(&self, condition: &str) -> String {
        format!("{condition}/{}", self.followed.fingerprint.short())
    }

    fn fire(
        &mut self,
        key: String,
        topic: Topic,
        validator: Option<&Validator>,
        summary: String,
        detail: String,
    ) -> &mut Alert {
        let grave = matches!(topic, Topic::Slash | Topic::ChainStalled);
        let (chain, firing) = (&self.followed.chain, &mut self.conditions.firing);
        let place = firing.len();
        firing.push(Alert {
            key,
            topic,
            severity: if grave { Severity::Critical } else { Severity::Warning },
            summary,
            detail,
            chain_id: Some(chain.genesis().chain_id().into()),
            height: Some(chain.height),
            validator: validator.map(|validator| validator.name.clone()),
            address: validator.map(Validator::address),
        });
        &mut firing[place]
    }
}

fn goes_by(validator: &Validator, name: &str) -> bool {
    validator.name == name || name.parse() == Ok(validator.address())
}
