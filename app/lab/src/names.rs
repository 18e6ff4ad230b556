//! A choice has one name and one description: those that `--help` shows.

use clap::ValueEnum;

pub fn name(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

pub fn help(choice: &impl ValueEnum) -> String {
    let value = choice.to_possible_value();
    value.as_ref().and_then(|value| value.get_help()).map(ToString::to_string).unwrap_or_default()
}
