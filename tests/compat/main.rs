//! Holds this build to the released one, commit 6f83d34. `scripts/compat` runs `check`; the tests
//! of this crate need no released binary.

mod abci;
mod cases;
#[cfg(test)]
mod definitions;
mod fixture;
mod networks;
mod protobuf;

use std::path::{PathBuf, absolute};

use clap::Parser;

#[derive(Parser)]
enum Command {
    /// Replay the fixture on the released binary, and run it beside this build on real CometBFT
    Check { released: PathBuf },
    /// Record the released binary's answers, as tests/fixtures/protocol1 was made
    Record {
        released: PathBuf,
        /// A directory that does not exist yet
        out: PathBuf,
    },
}

fn main() {
    match Command::parse() {
        Command::Check { released } => {
            let released = absolute(released).unwrap();
            fixture::CHAINS.iter().for_each(|chain| fixture::replay(chain, &released));
            println!("ok: the released binary gives the fixture's answers");
            networks::mixed(&released);
            println!("ok: both binaries run one network, and each state-syncs from the other");
            networks::stored(&released);
            println!("ok: this build resumes a devnet that the released binary stored");
        }
        Command::Record { released, out } => {
            std::fs::create_dir(&out)
                .expect("a fixture is never recorded again; name a new directory");
            let released = absolute(released).unwrap();
            cases::rules(&released).save(&out);
            cases::history(&released).save(&out);
        }
    }
}
