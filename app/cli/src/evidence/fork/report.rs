//! A fork, with names and stakes: the command's JSON.

use serde::Serialize;
use tenderstake_core::fork::{Fork, RoundSummary};
use tenderstake_core::message::VoteType;
use tenderstake_core::transcript::Tally;
use tenderstake_core::{Address, Amount, Guilt, Hash, Height, Kind, Ledger, Round, ValidatorIndex};

#[derive(Serialize)]
pub struct ForkReport {
    pub height: Height,
    /// Whether the sides are known to part at this height, and not before.
    pub is_first: bool,
    pub total_power: u64,
    pub commits: Vec<Votes>,
    /// Those of the blocks that are known to have a committed child.
    pub final_blocks: Vec<Hash>,
    pub rounds: Vec<RoundReport>,
    /// The earliest polka after the first commit for anything else.
    pub polka: Option<Votes>,
    /// The earliest for another block.
    pub departure: Option<Votes>,
    pub guilty: Group,
    /// Those whom only the rule of conflicting parents would convict, on a protocol without it.
    pub would_be_guilty: Group,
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
    pub height: Option<Height>,
    pub round: Option<Round>,
    pub reason: String,
}

impl ForkReport {
    pub fn new(ledger: &Ledger, fork: &Fork) -> Self {
        let guilty = Vec::from_iter(fork.guilty.iter().map(|found| &found.guilt));
        let convicted = |guilts: &[&Guilt]| {
            group(ledger, fork, guilts.iter().map(|&it| (it.offender, Some(it))))
        };
        let release = fork.release.as_ref();
        let group = |members: Option<&Vec<_>>| {
            group(ledger, fork, members.into_iter().flatten().map(|&it| (it, None)))
        };
        Self {
            height: fork.height,
            is_first: fork.is_first,
            total_power: ledger.engine_set(fork.height).total_power(),
            commits: fork.commits.iter().map(|commit| votes(ledger, commit)).collect(),
            final_blocks: fork.final_blocks.clone(),
            rounds: fork.rounds.iter().map(|summary| round(ledger, summary)).collect(),
            polka: release.map(|release| votes(ledger, &release.polka)),
            departure: release.and_then(|it| Some(votes(ledger, it.departure.as_ref()?))),
            guilty: convicted(&guilty),
            would_be_guilty: convicted(&Vec::from_iter(&fork.would_be_guilty)),
            owe_release: group(release.map(|release| &release.owed_by)),
            excused: group(release.map(|release| &release.excused)),
        }
    }

    pub fn convicts_a_third(&self) -> bool {
        u128::from(self.guilty.power) * 3 > u128::from(self.total_power)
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

fn group<'a>(
    ledger: &Ledger,
    fork: &Fork,
    members: impl Iterator<Item = (ValidatorIndex, Option<&'a Guilt>)>,
) -> Group {
    let set = ledger.engine_set(fork.height);
    let validator = |(index, guilt): (ValidatorIndex, Option<&Guilt>)| Validator {
        name: ledger.registry()[index].name.clone(),
        address: ledger.registry().address(index),
        power: set.power(index),
        share: Amount::ratio(set.power(index), set.total_power()),
        stake: ledger.stake(index, fork.height - 1),
        deviation: guilt.map(|guilt| Deviation {
            kind: guilt.kind,
            height: guilt.position.map(|(height, _)| height),
            round: guilt.position.map(|(_, round)| round),
            reason: guilt.deed.clone(),
        }),
    };
    let validators: Vec<_> = members.map(validator).collect();
    let power = validators.iter().map(|validator| validator.power).sum();
    Group {
        power,
        share: Amount::ratio(power, set.total_power()),
        stake: validators.iter().fold(Amount::zero(), |sum, validator| &sum + &validator.stake),
        validators,
    }
}
