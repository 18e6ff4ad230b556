//! A fork, with names and stakes: the command's JSON.

use serde::Serialize;
use tenderstake_core::fork::{Fork, RoundSummary};
use tenderstake_core::message::VoteType;
use tenderstake_core::transcript::Tally;
use tenderstake_core::{Address, Amount, Hash, Height, Kind, Ledger, Round, ValidatorIndex};

#[derive(Serialize)]
pub struct ForkReport {
    pub height: Height,
    /// Whether the sides are known to part at this height, and not before.
    pub is_first: bool,
    pub total_power: u64,
    pub commits: Vec<Votes>,
    pub rounds: Vec<RoundReport>,
    /// The earliest polka after the first commit for anything else.
    pub polka: Option<Votes>,
    pub guilty: Group,
    pub owe_release: Group,
    pub excused: Group,
}

#[derive(Serialize)]
pub struct RoundReport {
    pub round: Round,
    pub proposals: Vec<Proposal>,
    pub prevotes: Vec<Votes>,
    pub precommits: Vec<Votes>,
}

#[derive(Serialize)]
pub struct Proposal {
    pub proposer: String,
    pub block: Hash,
    pub pol_round: Option<Round>,
}

#[derive(Serialize)]
pub struct Votes {
    pub round: Round,
    /// `None` is nil.
    pub block: Option<Hash>,
    pub signers: Vec<String>,
    pub power: u64,
    pub is_quorum: bool,
}

/// Powers and shares are those of the fork's height, and stakes those before its block.
#[derive(Serialize)]
pub struct Group {
    pub power: u64,
    pub share: Amount,
    pub stake: Amount,
    pub validators: Vec<Validator>,
}

#[derive(Serialize)]
pub struct Validator {
    pub name: String,
    pub address: Address,
    pub power: u64,
    pub share: Amount,
    pub stake: Amount,
    #[serde(flatten)]
    pub deviation: Option<Deviation>,
}

#[derive(Serialize)]
pub struct Deviation {
    pub kind: Kind,
    pub round: Option<Round>,
    pub reason: String,
}

impl ForkReport {
    pub fn new(ledger: &Ledger, fork: &Fork) -> Self {
        let guilty: Vec<_> = fork.findings.iter().map(|found| found.guilt.offender).collect();
        let release = fork.release.as_ref();
        let group = |members: Option<&Vec<_>>| group(ledger, fork, members.map_or(&[], |it| it));
        Self {
            height: fork.height,
            is_first: fork.is_first,
            total_power: ledger.engine_set(fork.height).total_power(),
            commits: fork.commits.iter().map(|commit| votes(ledger, commit)).collect(),
            rounds: fork.rounds.iter().map(|summary| round(ledger, summary)).collect(),
            polka: release.map(|release| votes(ledger, &release.polka)),
            guilty: group(Some(&guilty)),
            owe_release: group(release.map(|release| &release.owed_by)),
            excused: group(release.map(|release| &release.excused)),
        }
    }
}

fn round(ledger: &Ledger, summary: &RoundSummary) -> RoundReport {
    let proposals = summary.proposals.iter().map(|proposal| Proposal {
        proposer: ledger.registry()[proposal.signer()].name.clone(),
        block: proposal.block.hash,
        pol_round: proposal.pol_round,
    });
    let of_type = |step| {
        let tallies = summary.tallies.iter().filter(|tally| tally.step == step);
        tallies.map(|tally| votes(ledger, tally)).collect()
    };
    RoundReport {
        round: summary.round,
        proposals: proposals.collect(),
        prevotes: of_type(VoteType::Prevote),
        precommits: of_type(VoteType::Precommit),
    }
}

fn votes(ledger: &Ledger, tally: &Tally) -> Votes {
    Votes {
        round: tally.round,
        block: tally.block.map(|block| block.hash),
        signers: tally.signers.iter().map(|&it| ledger.registry()[it].name.clone()).collect(),
        power: tally.power,
        is_quorum: tally.is_quorum,
    }
}

fn group(ledger: &Ledger, fork: &Fork, members: &[ValidatorIndex]) -> Group {
    let set = ledger.engine_set(fork.height);
    let validator = |&index: &ValidatorIndex| {
        let mut guilts = fork.findings.iter().map(|finding| &finding.guilt);
        Validator {
            name: ledger.registry()[index].name.clone(),
            address: ledger.registry().address(index),
            power: set.power(index),
            share: Amount::ratio(set.power(index), set.total_power()),
            stake: ledger.stake(index, fork.height - 1),
            deviation: guilts.find(|guilt| guilt.offender == index).map(|guilt| Deviation {
                kind: guilt.kind,
                round: guilt.position.map(|(_, round)| round),
                reason: guilt.deed.clone(),
            }),
        }
    };
    let validators: Vec<_> = members.iter().map(validator).collect();
    let power = validators.iter().map(|validator| validator.power).sum();
    Group {
        power,
        share: Amount::ratio(power, set.total_power()),
        stake: validators.iter().fold(Amount::zero(), |sum, validator| &sum + &validator.stake),
        validators,
    }
}
