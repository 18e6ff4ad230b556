//! All that `--strategies` takes. [`Strategy`] is released, and can gain no variant.

use std::ffi::OsStr;
use std::fmt;
use std::str::FromStr;

use clap::ValueEnum;
use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tenderstake_core::text::abridged;

use super::{Choices, Strategy};

const NO_PROOF: &str = "broken-lock-no-proof";
const FORK: &str = "broken-lock-fork";
const WITH_PROOF: &str = "broken-lock-with-proof";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Play {
    Named(Strategy),
    BrokenLockWithProof,
    BrokenLockFork,
    /// At least one of them is not honest.
    Chosen(Choices),
}

impl Play {
    pub const HONEST: Self = Self::Named(Strategy::Honest);
    const BROKEN_LOCK_NO_PROOF: Self = Self::Named(Strategy::BrokenLock);

    /// Every strategy that has a name.
    fn named() -> impl Iterator<Item = Self> {
        Self::defaults().chain([Self::BrokenLockFork])
    }

    /// Those that are played unless others are named. A fork by broken locks takes a scenario of
    /// its own.
    pub fn defaults() -> impl Iterator<Item = Self> {
        Strategy::all().iter().flat_map(|&strategy| {
            let twin = (strategy == Strategy::BrokenLock).then_some(Self::BrokenLockWithProof);
            [Self::Named(strategy)].into_iter().chain(twin)
        })
    }

    /// The released strategy that it builds on.
    pub fn base(self) -> Strategy {
        match self {
            Self::Named(strategy) => strategy,
            Self::BrokenLockWithProof => Strategy::BrokenLock,
            Self::BrokenLockFork => Strategy::SplitBrain,
            Self::Chosen(_) => Strategy::Honest,
        }
    }

    pub fn choices(self) -> Choices {
        if let Self::Chosen(choices) = self { choices } else { Choices::default() }
    }

    pub fn description(self) -> String {
        match self {
            Self::Named(strategy) => strategy.description(),
            Self::BrokenLockWithProof => {
                "Prevotes another block after it precommitted one, and goes on signing proofs"
                    .into()
            }
            Self::BrokenLockFork => {
                "Serves each side of a partition in rounds of its own, and signs no proof".into()
            }
            Self::Chosen(_) => "Makes these choices, and otherwise follows the protocol".into(),
        }
    }
}

impl From<Choices> for Play {
    fn from(choices: Choices) -> Self {
        if choices == Choices::default() { Self::HONEST } else { Self::Chosen(choices) }
    }
}

impl fmt::Display for Play {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::BROKEN_LOCK_NO_PROOF => f.pad(NO_PROOF),
            Self::BrokenLockWithProof => f.pad(WITH_PROOF),
            Self::BrokenLockFork => f.pad(FORK),
            Self::Named(strategy) => strategy.fmt(f),
            Self::Chosen(choices) => choices.fmt(f),
        }
    }
}

impl FromStr for Play {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text.contains('=') {
            return text.parse::<Choices>().map(Self::from);
        }
        let released = || Strategy::from_str(text, false).ok().map(Self::Named);
        Self::named().find(|play| play.to_string() == text).or_else(released).ok_or_else(|| {
            let names = Vec::from_iter(Self::named().map(|play| play.to_string())).join(", ");
            let text = abridged(text);
            format!(
                "unknown variant `{text}`, expected choices like commit=omit, or one of {names}"
            )
        })
    }
}

/// Scripts know a released strategy by its released name.
impl Serialize for Play {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Named(strategy) => strategy.serialize(out),
            other => out.collect_str(other),
        }
    }
}

impl<'de> Deserialize<'de> for Play {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        String::deserialize(input)?.parse().map_err(serde::de::Error::custom)
    }
}

/// Parses any play, and lists the named ones in `--help`.
#[derive(Clone)]
pub struct PlayParser;

impl TypedValueParser for PlayParser {
    type Value = Play;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<Play, clap::Error> {
        StringValueParser::new().try_map(|text| text.parse::<Play>()).parse_ref(command, arg, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let value = |play: Play| match play {
            Play::BROKEN_LOCK_NO_PROOF => {
                Some(PossibleValue::new(NO_PROOF).help(play.description()))
            }
            Play::BrokenLockWithProof => {
                Some(PossibleValue::new(WITH_PROOF).help(play.description()))
            }
            Play::BrokenLockFork => Some(PossibleValue::new(FORK).help(play.description())),
            _ => play.base().to_possible_value(),
        };
        Some(Box::new(Play::named().filter_map(value)))
    }
}
