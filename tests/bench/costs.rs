//! The dearest inputs that a node takes, each against an ordinary one.

use cosmrs::proto::cosmos::tx::v1beta1::SimulateRequest;
use tendermint_abci::Application;
use tendermint_proto::v0_38::abci::{CheckTxType, RequestCheckTx};
use tenderstake_core::code::Code;
use tenderstake_core::evidence::{FalseSlash, InvalidTransition};
use tenderstake_core::limits::{MAX_EVIDENCE_BYTES, MAX_MESSAGES};
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::Proof;
use tenderstake_core::{Evidence, Protocol, Verifier, tx};
use tenderstake_harness::ill_formed::field;
use tenderstake_proto::path;

use crate::rig::{CHAIN, Rig, Setup, send, signed};
use crate::{Target, in_turns, millis, row};

const VALIDATORS: usize = 150;
const ACCOUNTS: usize = 6000;

/// Transactions of so many messages, each to an account that is new.
fn transfers(count: usize, messages: usize) -> Vec<Vec<u8>> {
    let to_new = |from, i| send(from, ACCOUNTS + from * messages + i, "1");
    (0..count)
        .map(|from| signed(from, 0, (0..messages).map(|i| to_new(from, i)).collect()))
        .collect()
}

/// Milliseconds to finalize and commit as many of `txs` as a proposer takes.
fn full_block(txs: &[Vec<u8>]) -> f64 {
    let rig = Rig::with(Setup { accounts: ACCOUNTS, ..Setup::under(Protocol::LATEST) });
    let block = rig.propose(txs, 4 << 20);
    assert!(block.len() < txs.len());
    millis(|| assert!(rig.block(&block).tx_results.iter().all(|result| result.code == 0)))
}

/// Milliseconds for each MB of `txs`.
fn recheck(txs: &[Vec<u8>]) -> f64 {
    let rig = Rig::with(Setup { accounts: ACCOUNTS, ..Setup::under(Protocol::LATEST) });
    let r#type = CheckTxType::Recheck.into();
    let check = |tx: &Vec<u8>| rig.app.check_tx(RequestCheckTx { tx: tx.clone().into(), r#type });
    millis(|| assert!(txs.iter().all(|tx| check(tx).code == 0))) / megabytes(txs)
}

fn megabytes(txs: &[Vec<u8>]) -> f64 {
    txs.iter().map(Vec::len).sum::<usize>() as f64 / 1e6
}

pub fn measure() {
    let (single, batches) = (transfers(ACCOUNTS, 1), transfers(20, MAX_MESSAGES));
    let [dearest, plain] = in_turns(3, [&mut || full_block(&batches), &mut || full_block(&single)]);
    let baseline = ("one transfer each", plain);
    row("A full block, 500 transfers a transaction", "ms", dearest, baseline, Target::AtMost(2.0));
    let [dearest, plain] = in_turns(3, [&mut || recheck(&batches), &mut || recheck(&single)]);
    row("Their recheck", "ms/MB", dearest, ("one transfer each", plain), Target::AtMost(1.0));
    free_inputs();
}

/// What costs its sender only bandwidth. Any chain must check a false signature, so that is the measure.
fn free_inputs() {
    let stakes = vec![1; VALIDATORS];
    let rig =
        Rig::with(Setup { stakes, verifier: Verifier::uncached, ..Setup::under(Protocol::LATEST) });
    let submit = |evidence: Evidence| tx::submit_evidence(CHAIN, &evidence, None);
    // The validity rule must decode an enclosed transaction whatever its form.
    let body = field(1, b"").repeat(MAX_EVIDENCE_BYTES / 2 - 16);
    let crowded = submit(FalseSlash { tx: field(1, &body) }.into());
    let (ledger, signer) = (rig.ledger(), &rig.validators.signers[0]);
    let polka = rig.validators.polka(&ledger.engine_set(1), 0, Some(block_id("a")), 0..VALIDATORS);
    let proof = Proof { height: 1, polka, releases: Vec::new() }.encode(&rig.validators.genesis);
    let extension = signer.extension(1, 0, proof);
    let honest =
        submit(InvalidTransition { validator_address: signer.address(), extension }.into());
    let mut forged = signed(0, 0, vec![send(0, 1, "1")]);
    *forged.last_mut().unwrap() ^= 1;

    let refusal = |tx: &Vec<u8>, code: Code| {
        millis(|| assert_eq!(rig.check(tx).code, code.number)) / megabytes(std::slice::from_ref(tx))
    };
    let simulation = SimulateRequest { tx_bytes: crowded.clone(), ..Default::default() };
    let simulate = "/cosmos.tx.v1beta1.Service/Simulate";
    let [signature, decoding, verifying, simulated, shares] = in_turns(
        15,
        [
            &mut || refusal(&forged, Code::UNAUTHORIZED),
            &mut || refusal(&crowded, Code::BASELESS),
            &mut || refusal(&honest, Code::BASELESS),
            &mut || {
                millis(|| assert_eq!(rig.ask(simulate, &simulation, 0).code, Code::BASELESS.number))
            },
            &mut || millis(|| assert_eq!(rig.ask(path::SHARES, &(), 0).code, 0)),
        ],
    );
    let baseline = ("false signatures", signature);
    row(
        "Baseless evidence that encloses 300,000 messages",
        "ms/MB",
        decoding,
        baseline,
        Target::AtMost(4.0),
    );
    row(
        "Baseless evidence with a true proof, 150 validators",
        "ms/MB",
        verifying,
        baseline,
        Target::AtMost(4.0),
    );
    row(
        "Simulating the first",
        "ms",
        simulated,
        ("`Shares`, 150 validators", shares),
        Target::None,
    );
}
