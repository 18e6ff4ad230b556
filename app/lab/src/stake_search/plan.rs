//! What a coalition can do with its stake, and with the commits that it proposes.

use std::fmt;

use tenderstake_core::Height;

use super::chain::Chain;

const TEAMS: [usize; 2] = [5, 40];

/// Every block, every turn to enter, and long enough for several to have entered.
const PERIODS: [Height; 3] = [1, 10, 100];

#[derive(Clone, Copy, Default)]
pub struct Plan {
    pub churn: Option<Churn>,
    /// In each block, a member passes half of its stake to the next.
    pub shifts: bool,
    /// Its commits lack every outsider that a quorum can spare.
    pub omits: bool,
    pub burn: Option<Burn>,
}

/// Two teams of the smallest validators take each other's place.
#[derive(Clone, Copy)]
pub struct Churn {
    pub team: usize,
    pub period: Height,
}

/// When an operator with delegators has its own double vote reported.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Burn {
    WhileBonded,
    AfterLeaving,
}

impl Plan {
    /// Every mix of churn, shifts and omission, and then each burn, which none of those helps.
    pub fn affordable(chain: &Chain<'_>) -> Vec<Self> {
        let teams = TEAMS.into_iter().filter(|&team| chain.affords(team));
        let churns = teams.flat_map(|team| PERIODS.map(|period| Some(Churn { team, period })));
        let mixes = [None].into_iter().chain(churns).flat_map(|churn| {
            let rest = [(false, false), (false, true), (true, false), (true, true)];
            rest.map(|(shifts, omits)| Self { churn, shifts, omits, burn: None })
        });
        let burn = |burn| Self { burn: Some(burn), ..Self::default() };
        mixes.chain([Burn::WhileBonded, Burn::AfterLeaving].map(burn)).collect()
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [
            self.churn.map(|Churn { team, period }| format!("churn {team} every {period}")),
            self.shifts.then(|| "shift".into()),
            self.omits.then(|| "omit".into()),
            self.burn.map(|burn| match burn {
                Burn::WhileBonded => "burn while bonded".into(),
                Burn::AfterLeaving => "burn after leaving".into(),
            }),
        ];
        let text = Vec::from_iter(parts.into_iter().flatten()).join(", ");
        f.pad(if text.is_empty() { "honest" } else { &text })
    }
}
