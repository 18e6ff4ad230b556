//! What to do about a fork.

use std::path::Path;

use tenderstake_core::Rules;

use super::report::ForkReport;

/// Without one time, each operator would export another file.
const SAME: &str = "--chain-id NEW --time TIME --home HOME";

/// `rules` are those of the height after the fork, and `file` is where the evidence was written.
pub fn advise(fork: &ForkReport, rules: &Rules, has_wals: bool, file: Option<&Path>) -> String {
    let mut steps = Vec::new();
    if !fork.is_first {
        steps.push(
            "Find where the fork began: run this again with a node or a home of each side that has \
             older blocks. Evidence of a later height can convict an honest validator, and an export \
             needs the first."
                .into(),
        );
    } else if !fork.convicts_a_third() {
        steps.extend(convict_more(fork, rules, has_wals));
    }
    match file {
        _ if !fork.is_first => {}
        _ if fork.guilty.validators.is_empty() => steps.push(format!(
            "There is no evidence to write. To start a new chain from before the fork, with nobody \
             slashed, stop a node and run:\n    tenderstake genesis export --height {} {SAME}",
            fork.height - 1
        )),
        None => steps.push("Write the evidence: run this again with --out FILE.".into()),
        Some(file) => steps.extend(punish(fork, file)),
    }
    format!("\nNext:\n- {}", steps.join("\n- "))
}

fn convict_more(fork: &ForkReport, rules: &Rules, has_wals: bool) -> Vec<String> {
    let mut steps = Vec::new();
    let blocks = fork.commits.iter().filter_map(|commit| commit.block);
    let childless = blocks.filter(|block| !fork.final_blocks.contains(block)).map(|it| it.short());
    if rules.conflicting_parents && fork.final_blocks.len() < 2 {
        steps.push(format!(
            "Wait for a child of block {}, and run this again. Once each side has committed height {}, \
             over a third of the stake is guilty.",
            Vec::from_iter(childless).join(" and of block "),
            fork.height + 1
        ));
    }
    if !has_wals {
        steps.push(
            "Stop a node on each side, and run this again with their homes. Their WALs may hold \
             double prevotes and broken locks."
                .into(),
        );
    }
    steps
}

fn punish(fork: &ForkReport, file: &Path) -> [String; 2] {
    let (file, before) = (file.display(), fork.height - 1);
    [
        format!(
            "Submit the evidence to a node of each side:\n    tenderstake evidence submit {file} --node URL"
        ),
        format!(
            "The culprits can keep it out of every block. To start a new chain from block {before} \
             without their stake, stop a node and run:\n    tenderstake genesis export --evidence {file} {SAME}"
        ),
    ]
}
