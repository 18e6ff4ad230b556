//! The alert for a fork.

use super::alert::Topic;
use super::conditions::Conditions;
use crate::follow::View;
use crate::fork::{Culprits, ForkReport};

/// An alert names this many culprits, the largest first.
const MOST_NAMES: usize = 10;

/// The key has no height, since a node with older blocks may show that the fork began earlier.
pub fn check(view: &View, conditions: &mut Conditions) {
    for record in view.open_forks() {
        let ForkReport { chain_id, height, is_first, .. } = &record.report;
        let key = format!("fork/{}", record.fingerprint.short());
        let summary = format!(
            "The chain has forked at height {height}{}",
            if *is_first { "" } else { " or earlier" }
        );
        let alert = conditions.fire(key, Topic::Fork, summary, detail(&record.report));
        (alert.chain_id, alert.height) = (Some(chain_id.clone()), Some(*height));
    }
}

fn detail(ForkReport { sides, guilty, would_be_guilty, next_step, .. }: &ForkReport) -> String {
    let blocks = sides.iter().map(|side| match side.nodes.first() {
        Some(node) => format!("{} ({node})", side.block.short()),
        None => side.block.short(),
    });
    let blocks = Vec::from_iter(blocks).join(" and ");
    let guilty = names(guilty)
        .map_or("These commits convict nobody so far.".into(), |names| format!("Guilty: {names}."));
    let spared = names(would_be_guilty)
        .map(|names| format!(" Protocol 3 would convict, and this height's does not: {names}."));
    format!(
        "Over two thirds signed each of the blocks {blocks}. {guilty}{} {next_step}",
        spared.unwrap_or_default()
    )
}

fn names(Culprits { share, validators }: &Culprits) -> Option<String> {
    let mut names = Vec::from_iter(validators.iter().take(MOST_NAMES).map(|it| it.name.clone()));
    if validators.len() > MOST_NAMES {
        names.push(format!("and {} more", validators.len() - MOST_NAMES));
    }
    (!names.is_empty())
        .then(|| format!("{}, with {} of the power", names.join(", "), share.percent()))
}
