//! The whole command line: the released [`Args`], and the flags that it has no field for.

use clap::{ArgMatches, FromArgMatches};

use crate::cli::run_scenario;
use crate::scenario::Options;
use crate::strategy::{Play, PlayParser};
use crate::{Args, Error, Scenario};

const STRATEGIES: &str = "strategies";
const STRATEGIES_HELP: &str = "The strategies to try: names, or choices like \
    prevote-other=nil+commit=omit [default: all names but broken-lock-fork]";
const CHOICES_HELP: &str = "The choices are:
  proposal=withhold|delay|long-delay
  prevote, precommit=withhold|delay|long-delay|nil; add -own or -other for the coalition's blocks or the rest
  commit=omit
  relay=withhold
  stake=unbond|unbond-half
  node=off|off-unjail|part-time";

/// `tenderstake lab` with all of its flags, for clap to parse.
#[derive(Debug)]
pub struct Command {
    args: Args,
    options: Options,
}

impl Command {
    /// The scenario of the flags, with the rest taken from its file and then from the defaults.
    pub fn scenario(&self) -> Result<Scenario, Error> {
        self.args.settings.clone().resolve_with(self.options.clone(), self.args.scenario.as_deref())
    }

    /// Runs it, and prints the results.
    pub fn run(&self) -> Result<(), Error> {
        run_scenario(&self.scenario()?, &self.args)
    }
}

impl clap::Args for Command {
    fn augment_args(command: clap::Command) -> clap::Command {
        Options::augment_args(Args::augment_args(command)).mut_arg(STRATEGIES, |arg| {
            let long_help = format!("{STRATEGIES_HELP}\n\n{CHOICES_HELP}");
            arg.value_parser(PlayParser).help(STRATEGIES_HELP).long_help(long_help)
        })
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Command {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut matches = matches.clone();
        let strategies = matches.remove_many::<Play>(STRATEGIES).map(Vec::from_iter);
        let options = Options { strategies, ..Options::from_arg_matches(&matches)? };
        Ok(Self { args: Args::from_arg_matches(&matches)?, options })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        let mut matches = matches.clone();
        if let Some(plays) = matches.remove_many::<Play>(STRATEGIES) {
            self.options.strategies = Some(plays.collect());
        }
        self.options.update_from_arg_matches(&matches)?;
        self.args.update_from_arg_matches(&matches)
    }
}
