//! The series on `/metrics`.

use std::sync::Arc;

use tenderstake_core::ValidatorIndex;
use tenderstake_support::metrics::{Labels, Page};

use crate::alerts::WebhookSender;
use crate::follow::{Followed, View, WINDOW};
use crate::margins::Margins;

pub fn render(view: &View, senders: &[Arc<WebhookSender>]) -> String {
    let mut page = Page::default();
    let nodes = view
        .nodes
        .iter()
        .map(|node| (Labels::new([("node", node.client.url())]), u8::from(node.probe().is_some())));
    page.family("node_up", "1 if the node answers the monitor.", nodes);
    let backlogs = senders.iter().map(|one| (Labels::new([("webhook", &one.name)]), one.backlog()));
    page.family("alerts_undelivered", "Alerts that a webhook has yet to take.", backlogs);
    if let Some(followed) = &view.followed {
        add_chain(&mut page, followed);
        add_validators(&mut page, followed);
    }
    page.finish()
}

fn add_chain(page: &mut Page, Followed { chain, moved, .. }: &Followed) {
    let (ledger, height) = (&chain.ledger, chain.height);
    let Margins { largest_share, halting, .. } = Margins::at(ledger, height);
    page.single("height", "The latest block.", height);
    page.single("total_stake", "The stake of all validators.", ledger.total_stake(height));
    page.single("reward_per_block", "What a block earns.", ledger.reward(height));
    page.single("largest_share", "The largest validator's share.", largest_share);
    page.single("validators_to_halt", "How few validators hold a third.", halting.len());
    let age = format!("{:.3}", moved.elapsed().as_secs_f64());
    page.single("last_block_age_seconds", "How long the height has stood still.", age);
}

fn add_validators(page: &mut Page, Followed { chain, uptime, .. }: &Followed) {
    let (holdings, signing_infos) =
        (chain.ledger.statement(chain.height).validators, &uptime.signing_infos);
    let validators = chain.ledger.registry().iter();
    let labels: Vec<_> = validators
        .map(|v| Labels::new([("validator", &v.name), ("address", &v.address().to_string())]))
        .collect();
    let mut each = |name: &str, help: &str, value: &dyn Fn(ValidatorIndex) -> String| {
        let samples = labels.iter().enumerate().map(|(v, labels)| (labels.clone(), value(v)));
        page.family(&format!("validator_{name}"), help, samples);
    };
    each("share", "Its part of the total stake.", &|v| holdings[v].share.to_string());
    each("stake", "Its stake, with rewards.", &|v| holdings[v].stake.to_string());
    each("slashed", "1 once slashed.", &|v| u8::from(holdings[v].slashed.is_some()).to_string());
    let help = format!("How many of the last {WINDOW} blocks it missed.");
    each("recent_missed_blocks", &help, &|v| uptime.missed(v, WINDOW).to_string());
    each("missed_blocks_total", "Commits without its vote.", &|v| {
        signing_infos[v].missed.to_string()
    });
    each("signed_blocks_total", "Blocks that it signed.", &|v| signing_infos[v].signed.to_string());
    each("nil_votes_total", "Commits with its vote for nil.", &|v| {
        signing_infos[v].nil.to_string()
    });
    each("proposed_blocks_total", "Blocks that it built.", &|v| {
        signing_infos[v].proposed.to_string()
    });
}
