//! `/metrics`, in Prometheus's text format. It is written here because prometheus-client escapes
//! no label, and writes only OpenMetrics, whose counters `promtool check metrics` faults.

use std::fmt::Display;
use std::sync::Arc;

use tenderstake_core::text::printable;
use tenderstake_core::{Genesis, ValidatorIndex};

use crate::alerts::Courier;
use crate::follow::{Followed, View, WINDOW};
use crate::margins::Margins;

pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

pub fn render(view: &View, couriers: &[Arc<Courier>]) -> String {
    let mut page = Page::default();
    let nodes = view.nodes.iter().map(|node| {
        (format!("{{node=\"{}\"}}", escape(node.client.url())), u8::from(node.probe().is_some()))
    });
    page.family("node_up", "1 if the node answers the monitor.", nodes);
    let backlogs = couriers.iter().map(|c| (format!("{{webhook=\"{}\"}}", c.name), c.backlog()));
    page.family("alerts_undelivered", "Alerts that a webhook has yet to take.", backlogs);
    if let Some(followed) = &view.followed {
        page.chain(followed);
        page.validators(followed);
    }
    page.0
}

#[derive(Default)]
struct Page(String);

impl Page {
    fn chain(&mut self, Followed { chain, moved, .. }: &Followed) {
        let (ledger, height) = (&chain.ledger, chain.height);
        let Margins { largest_share, halting, .. } = Margins::at(ledger, height);
        self.single("height", "The latest block.", height);
        self.single("total_stake", "The stake of all validators.", ledger.total_stake(height));
        self.single("reward_per_block", "What a block earns.", ledger.reward(height));
        self.single("largest_share", "The largest validator's share.", largest_share);
        self.single("validators_to_halt", "How few validators hold a third.", halting.len());
        let age = format!("{:.3}", moved.elapsed().as_secs_f64());
        self.single("last_block_age_seconds", "How long the height has stood still.", age);
    }

    fn validators(&mut self, Followed { chain, attendance, .. }: &Followed) {
        let (holdings, tallies) =
            (chain.ledger.statement(chain.height).validators, &attendance.tallies);
        let labels = validator_labels(chain.genesis());
        let mut each = |name: &str, help: &str, value: &dyn Fn(ValidatorIndex) -> String| {
            let samples = labels.iter().enumerate().map(|(v, labels)| (labels, value(v)));
            self.family(&format!("validator_{name}"), help, samples);
        };
        each("share", "Its part of the total stake.", &|v| holdings[v].share.to_string());
        each("stake", "Its stake, with rewards.", &|v| holdings[v].stake.to_string());
        each("slashed", "1 once slashed.", &|v| {
            u8::from(holdings[v].slashed.is_some()).to_string()
        });
        let help = format!("How many of the last {WINDOW} blocks it missed.");
        each("recent_missed_blocks", &help, &|v| attendance.missed(v, WINDOW).to_string());
        each("missed_blocks_total", "Commits without its vote.", &|v| {
            tallies[v].missed.to_string()
        });
        each("signed_blocks_total", "Blocks that it signed.", &|v| tallies[v].signed.to_string());
        each("nil_votes_total", "Commits with its vote for nil.", &|v| tallies[v].nil.to_string());
        each("proposed_blocks_total", "Blocks that it built.", &|v| {
            tallies[v].proposed.to_string()
        });
    }

    fn single(&mut self, name: &str, help: &str, value: impl Display) {
        self.family(name, help, [("", value)]);
    }

    fn family(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (impl Display, impl Display)>,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        self.0 += &format!("# HELP tenderstake_{name} {help}\n# TYPE tenderstake_{name} {kind}\n");
        for (labels, value) in samples {
            self.0 += &format!("tenderstake_{name}{labels} {value}\n");
        }
    }
}

fn validator_labels(genesis: &Genesis) -> Vec<String> {
    let validators = genesis.validators().iter();
    validators
        .map(|v| format!("{{validator=\"{}\",address=\"{}\"}}", escape(&v.name), v.address()))
        .collect()
}

/// The format has an escape for a newline. Other controls are spelled out, for terminals' sake.
fn escape(value: &str) -> String {
    let line = |line| printable(line).replace('\\', "\\\\").replace('"', "\\\"");
    value.split('\n').map(line).collect::<Vec<_>>().join("\\n")
}
