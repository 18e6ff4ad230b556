//! `tests/fixtures/protocol1`: for each chain, a gzipped line of JSON for each case.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tenderstake_core::code::Code;
use tenderstake_core::form::Form;
use tenderstake_harness::repository;

use crate::abci::{Answer, App, Call};

pub const CHAINS: [&str; 2] = ["rules", "history"];

#[derive(Serialize, Deserialize)]
pub struct Case {
    pub name: String,
    pub call: Call,
    pub answer: Answer,
}

pub fn write(directory: &Path, chain: &str, cases: &[Case]) {
    let file = File::create_new(directory.join(format!("{chain}.jsonl.gz"))).unwrap();
    let mut out = GzEncoder::new(file, Compression::best());
    for case in cases {
        writeln!(out, "{}", serde_json::to_string(case).unwrap()).unwrap();
    }
    out.finish().unwrap();
}

fn path(chain: &str) -> PathBuf {
    repository().join(format!("tests/fixtures/protocol1/{chain}.jsonl.gz"))
}

fn read(chain: &str) -> impl Iterator<Item = Case> {
    let lines = BufReader::new(GzDecoder::new(File::open(path(chain)).unwrap())).lines();
    lines.map(|line| serde_json::from_str(&line.unwrap()).unwrap())
}

/// Panics unless `program` gives every recorded answer.
pub fn replay(chain: &str, program: &Path) {
    let mut cases = read(chain).peekable();
    let Some(Case { call: Call::InitChain { genesis }, .. }) = cases.peek() else {
        panic!("{chain} does not open with its genesis");
    };
    let mut app = App::start(program, genesis);
    let mut changed = Vec::new();
    for Case { name, call, answer: was } in cases {
        let now = app.answer(&call);
        if now.consensus != was.consensus || !admits_alike(&call, &was, &now) {
            changed.push(format!("{name}\n  was {:.600}\n  now {:.600}", brief(&was), brief(&now)));
        }
    }
    let first = changed[..changed.len().min(10)].join("\n");
    assert!(changed.is_empty(), "{} answers of {chain} changed, first:\n{first}", changed.len());
}

/// CheckTx is a node's own policy. It may refuse a transaction for its form, and evidence for its
/// terms; the rest of that case then meets another mempool.
fn admits_alike(call: &Call, was: &Answer, now: &Answer) -> bool {
    let Call::Block { txs, .. } = call else { return true };
    let Some(index) = (0..txs.len()).find(|&i| was.check_tx[i] != now.check_tx[i]) else {
        return true;
    };
    let refuses = |code: &Code| now.check_tx[index]["code"] == code.number;
    match Form::check(&txs[index].0) {
        Ok(form) => {
            form.has_evidence && [Code::TIMED_OUT, Code::INVALID_REQUEST].iter().any(refuses)
        }
        Err(failure) => refuses(&failure.code),
    }
}

fn brief(answer: &Answer) -> String {
    json!([answer.logs, answer.check_tx, answer.consensus]).to_string()
}

#[cfg(test)]
mod tests {
    use tenderstake_core::Hash;
    use tenderstake_harness::binary;

    use super::*;

    #[test]
    fn every_transaction_and_piece_of_evidence_is_judged_as_released() {
        replay("rules", &binary("tenderstake"));
    }

    #[test]
    fn a_chain_of_transfers_reports_and_slashes_runs_as_released() {
        replay("history", &binary("tenderstake"));
    }

    #[test]
    fn the_fixture_is_the_first_recording() {
        let digests = CHAINS.map(|chain| Hash::of(std::fs::read(path(chain)).unwrap()).short());
        assert_eq!(digests, ["88EA9A33DA54", "F552BE3A10DF"], "change the code, never the fixture");
    }
}
