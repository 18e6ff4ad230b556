//! A fork, in words.

use tenderstake_core::text::printable;
use tenderstake_core::{Amount, Hash};

use super::report::{ForkReport, Group, RoundReport, Validator, Votes};
use crate::output::{brief, table};

/// Beyond these many, a sentence gives the number of signers, and only JSON has the rest.
const NAMES_SHOWN: usize = 8;
const ROUNDS_SHOWN: usize = 64;

pub fn explain(fork: &ForkReport) -> String {
    let commits =
        fork.commits.iter().map(|it| format!("{} in round {}", value(it.block), it.round));
    let commits = commits.collect::<Vec<_>>().join(", and ");
    let mut parts = vec![format!("Height {} has forked: it committed {commits}.", fork.height)];
    if !fork.is_first {
        parts.push(
            "The blocks are not shown to have one parent, so the fork may have begun earlier, and the \
             sides may count in different validator sets. Proofs and transactions were not judged."
                .into(),
        );
    }
    parts.extend(fork.rounds.iter().take(ROUNDS_SHOWN).map(|it| round(fork, it)));
    if fork.rounds.len() > ROUNDS_SHOWN {
        parts.push(format!("--output json has all {} rounds.", fork.rounds.len()));
    }
    parts.push(match fork.guilty.validators.is_empty() {
        true => "Guilty: nobody.".into(),
        false => format!("Guilty: {}.\n{}", holding(&fork.guilty), deeds(fork, &fork.guilty)),
    });
    if !fork.would_be_guilty.validators.is_empty() {
        parts.push(format!(
            "Protocol 3 would convict: {}.\nThis chain's protocol has no rule against conflicting \
             parents, so there is no evidence against them. It has no guard either: an honest node \
             that was reset across the fork can be among them.\n{}",
            holding(&fork.would_be_guilty),
            deeds(fork, &fork.would_be_guilty)
        ));
    }
    if let (Some(polka), Some(commit)) = (&fork.departure, fork.commits.first()) {
        parts.extend(releases(fork, commit, polka));
    }
    let share = fork.guilty.share.percent();
    parts.push(match fork.guilty.validators.is_empty() {
        true => "This convicts nobody, though a fork takes over a third of the stake.".into(),
        false if fork.convicts_a_third() => {
            format!("This convicts {share} of the stake. A fork takes over a third.")
        }
        false => format!("This convicts only {share} of the stake, and a fork takes over a third."),
    });
    parts.join("\n\n")
}

fn round(fork: &ForkReport, round: &RoundReport) -> String {
    let mut lines = vec![format!("Round {}", round.round)];
    lines.extend(round.proposals.iter().map(|proposal| {
        let (who, block) = (printable(&proposal.proposer), value(Some(proposal.block)));
        match proposal.pol_round {
            Some(polka) => format!("{who} proposed {block} again, from round {polka}."),
            None => format!("{who} proposed {block}."),
        }
    }));
    for (tallies, verb, quorum) in
        [(&round.prevotes, "prevoted", "a polka"), (&round.precommits, "precommitted", "a commit")]
    {
        lines.extend(tallies.iter().map(|votes| {
            let who = match votes.signers.len() {
                ..=NAMES_SHOWN => printable(&votes.signers.join(", ")),
                count => format!("{count} validators"),
            };
            let share = Amount::ratio(votes.power, fork.total_power).percent();
            let outcome = match votes.block {
                _ if !votes.is_quorum => String::new(),
                Some(_) => format!(": {quorum}"),
                None => ": a quorum".into(),
            };
            format!("{who} ({share}) {verb} {}{outcome}.", value(votes.block))
        }));
    }
    lines.join("\n  ")
}

fn deeds(fork: &ForkReport, group: &Group) -> String {
    let rows = group.validators.iter().map(|validator| {
        let [name, share, stake] = cells(validator);
        let (kind, what) = validator.deviation.as_ref().map_or_else(Default::default, |it| {
            let height = it.height.filter(|&height| height != fork.height);
            let place = match (height, it.round) {
                (Some(height), _) => format!("at height {height}, "),
                (None, round) => {
                    round.map(|round| format!("in round {round}, ")).unwrap_or_default()
                }
            };
            (it.kind.to_string(), format!("{place}{}", it.reason))
        });
        [name, share, stake, kind, what]
    });
    table(["VALIDATOR", ">SHARE", ">STAKE", "DEVIATION", "WHAT IT DID"], rows)
}

fn releases(fork: &ForkReport, commit: &Votes, polka: &Votes) -> Vec<String> {
    let list = |group: &Group| {
        table(["VALIDATOR", ">SHARE", ">STAKE"], group.validators.iter().map(cells))
    };
    let mut parts = Vec::new();
    if !fork.owe_release.validators.is_empty() {
        parts.push(format!(
            "Owing a release: {}.\nEach locked on {} in round {}, and then prevoted {} in round {}, \
             with no release. That convicts nobody: an honest node does so if it forgot its lock in \
             a restart, or saw a polka before its prevote, which its own WAL shows.\n{}",
            holding(&fork.owe_release),
            value(commit.block),
            commit.round,
            value(polka.block),
            polka.round,
            list(&fork.owe_release),
        ));
    }
    if !fork.excused.validators.is_empty() {
        parts.push(format!(
            "Excused: {}.\nEach left its lock in round {}, but its own WAL shows a polka before its \
             prevote. A WAL's order is its operator's word.\n{}",
            holding(&fork.excused),
            polka.round,
            list(&fork.excused),
        ));
    }
    parts
}

fn cells(validator: &Validator) -> [String; 3] {
    [validator.name.clone(), validator.share.percent(), brief(&validator.stake)]
}

fn holding(group: &Group) -> String {
    format!("{} of the stake, {} tokens", group.share.percent(), brief(&group.stake))
}

fn value(block: Option<Hash>) -> String {
    block.map_or_else(|| "nil".into(), |block| format!("block {}", block.short()))
}
