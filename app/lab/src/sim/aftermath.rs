//! What a fork costs under the live rules. [`super::Outcome`] is released, and can gain no field.

use serde::Serialize;
use tenderstake_core::text::printable;
use tenderstake_core::{Amount, Kind};

#[derive(Clone, Debug, Serialize)]
pub struct Aftermath {
    /// Whether each side has committed one more block.
    #[serde(rename = "final")]
    pub is_final: bool,
    /// In genesis order.
    pub convicted: Vec<Culprit>,
    /// Their part of the power.
    pub convicted_share: Amount,
}

#[derive(Clone, Debug, Serialize)]
pub struct Culprit {
    /// As the genesis has it; not safe to print.
    pub name: String,
    pub kind: Kind,
    /// In the judge's words.
    pub deed: String,
}

impl Aftermath {
    pub fn convicts_over_a_third(&self) -> bool {
        self.convicted_share > Amount::ratio(1, 3)
    }

    pub fn summary(&self) -> String {
        let sides = match self.is_final {
            true => "Both sides committed one more block",
            false => "One side committed no further block",
        };
        let share = self.convicted_share.percent();
        match self.convicted.is_empty() {
            true => format!("{sides}, and the judge convicts nobody: the coalition goes free."),
            false => format!("{sides}, and the judge convicts {share} of the power."),
        }
    }

    /// The summary, and a line for each culprit.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        let line = |Culprit { name, kind, deed }: &Culprit| {
            format!("  {} is guilty of {kind}: {deed}.", printable(name))
        };
        std::iter::once(self.summary()).chain(self.convicted.iter().map(line))
    }
}
