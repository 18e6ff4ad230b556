//! A strategy as one choice for each thing that a player does. None of them breaks a rule.

use std::fmt;
use std::str::FromStr;

use clap::ValueEnum;
use tenderstake_core::text::abridged;

use crate::names::name;

/// What a choice is about. A vote is `own` if the coalition built its block or, for nil, was to
/// propose in its round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Subject {
    Proposal,
    PrevoteOwn,
    PrevoteOther,
    PrecommitOwn,
    PrecommitOther,
    Commit,
    Relay,
    Stake,
    Node,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Choice {
    /// As the protocol says.
    #[default]
    #[value(alias = "send")]
    Honest,
    Withhold,
    /// By half of the round's timeout.
    Delay,
    /// By all of it.
    LongDelay,
    Nil,
    /// Every outsider's precommit that a quorum can spare.
    Omit,
    /// Once, and bonds the tokens again as soon as they are paid.
    Unbond,
    UnbondHalf,
    /// It sends and relays nothing, and stays jailed.
    Off,
    /// The same, but its operator unjails it as soon as it may.
    OffUnjail,
    /// It runs only while it is near to being jailed, or joining.
    PartTime,
}

impl Subject {
    /// The choices besides the honest one.
    pub fn alternatives(self) -> &'static [Choice] {
        use Choice::*;
        match self {
            Self::Proposal => &[Withhold, Delay, LongDelay],
            Self::Commit => &[Omit],
            Self::Relay => &[Withhold],
            Self::Stake => &[Unbond, UnbondHalf],
            Self::Node => &[Off, OffUnjail, PartTime],
            _ => &[Withhold, Delay, LongDelay, Nil],
        }
    }
}

impl Choice {
    /// Whether it means anything only where stake can move and absence is jailed.
    pub fn needs_staking(self) -> bool {
        matches!(self, Self::Unbond | Self::UnbondHalf | Self::OffUnjail | Self::PartTime)
    }
}

/// Written like `prevote-other=nil+commit=omit`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Choices([Choice; Subject::Node as usize + 1]);

impl Choices {
    pub fn of(self, subject: Subject) -> Choice {
        self.0[subject as usize]
    }

    #[must_use]
    pub fn with(mut self, subject: Subject, choice: Choice) -> Self {
        self.0[subject as usize] = choice;
        self
    }

    /// Where it differs from the protocol.
    pub fn changes(self) -> impl Iterator<Item = (Subject, Choice)> {
        let all = Subject::value_variants().iter().copied().zip(self.0);
        all.filter(|(_, choice)| *choice != Choice::Honest)
    }

    /// The same play, without the choices that a node which never runs cannot make.
    #[must_use]
    pub fn simplified(self) -> Self {
        match self.of(Subject::Node) {
            off @ (Choice::Off | Choice::OffUnjail) => Self::default()
                .with(Subject::Stake, self.of(Subject::Stake))
                .with(Subject::Node, off),
            _ => self,
        }
    }
}

impl fmt::Display for Choices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = |(subject, choice)| format!("{}={}", name(&subject), name(&choice));
        f.pad(&Vec::from_iter(self.changes().map(words)).join("+"))
    }
}

impl FromStr for Choices {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (mut choices, mut seen) = (Self::default(), Vec::new());
        for part in text.split('+') {
            let (key, value) = part.split_once('=').ok_or_else(|| {
                format!("\"{}\" is not a choice like commit=omit", abridged(part))
            })?;
            for subject in subjects(key.trim())? {
                if seen.contains(&subject) {
                    return Err(format!("{} is chosen twice", name(&subject)));
                }
                seen.push(subject);
                choices = choices.with(subject, choice(subject, value.trim())?);
            }
        }
        Ok(choices)
    }
}

fn subjects(key: &str) -> Result<Vec<Subject>, String> {
    match key {
        "prevote" => Ok(vec![Subject::PrevoteOwn, Subject::PrevoteOther]),
        "precommit" => Ok(vec![Subject::PrecommitOwn, Subject::PrecommitOther]),
        _ => Subject::from_str(key, false).map(|subject| vec![subject]).map_err(|_| {
            let (key, known) = (abridged(key), list(Subject::value_variants()));
            format!("there is no choice about \"{key}\"; use prevote, precommit, {known}")
        }),
    }
}

fn choice(subject: Subject, value: &str) -> Result<Choice, String> {
    let fits =
        |choice: &Choice| *choice == Choice::Honest || subject.alternatives().contains(choice);
    Choice::from_str(value, false).ok().filter(fits).ok_or_else(|| {
        let (value, known) = (abridged(value), list(subject.alternatives()));
        format!("{} cannot be \"{value}\"; use honest, {known}", name(&subject))
    })
}

fn list(values: &[impl ValueEnum]) -> String {
    Vec::from_iter(values.iter().map(name)).join(", ")
}
