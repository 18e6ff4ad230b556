//! What the new chain's file takes over from the old one's, and what it must change to start.

use tenderstake_core::genesis::GenesisFile;

use crate::genesis::names;

/// Returns what it had to change.
pub fn carry_over(old: &GenesisFile, new: &mut GenesisFile) -> Vec<String> {
    let mut changes = names::tell_apart(&mut new.app_state.validators);
    new.grow_blocks();
    // The version and the height of vote extensions are the new chain's own.
    for section in ["block", "evidence", "validator", "authority"] {
        let Some(fields) = old.consensus_params.get(section).filter(|it| it.is_object()) else {
            continue;
        };
        let default = new.consensus_params.clone();
        new.consensus_params[section] = fields.clone();
        let grown = new.grow_blocks();
        match new.check_launch() {
            Ok(()) => changes
                .extend(grown.map(|bytes| format!("to make room, block.max_bytes is now {bytes}"))),
            Err(why) => {
                new.consensus_params = default;
                changes.push(format!("consensus_params.{section} takes its default, since the old would be refused: {why}"));
            }
        }
    }
    changes
}
