//! A chain that release e3c1cff made and stored switches to protocol 3, while one validator stays
//! on that release.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tenderstake_core::{Height, Kind, Protocol};
use tenderstake_harness::{
    Engine, Load, Network, Outcome, Process, Programs, binary, eventually, run, until,
};

use crate::networks::{cli, launch};

/// The others are five sixths without it.
const LATE: usize = 3;
const FLAGS: &str = "--stakes 30,29,27,14 --block-time 300ms --grace 2s --reward 0.01 \
                     --unbonding 1s --signed-window 10000";
const STAKED: &str =
    "evidence submit double-vote.json --staked --from devnet/node0/config/reporter_key.json";

/// Runs a command against a node, whatever its exit code.
fn ask(network: &Network, program: &Path, node: usize, line: &str) -> Outcome {
    let mut command = Process::command(program);
    command.args(line.split_whitespace()).args(["--node", &network.rpc(node).url]);
    run(network.prepare(&mut command))
}

/// Restarts a node with this build, and does nothing else.
fn upgrade(network: &mut Network, engine: Engine, node: usize) {
    network.stop(node);
    let environment = vec![("TENDERSTAKE_COMETBFT", engine.path().into())];
    network.programs.insert(node, Programs { environment, ..Programs::default() });
    network.start(node);
    until("its precommit", || network.metric(node, "tenderstake_proofs_built_total") > 0.0);
}

/// Of each file of evidence: one of each kind, and a baseless one.
fn verdicts(network: &Network, program: &Path, node: usize) -> Vec<Value> {
    let names = Kind::ALL.iter().map(Kind::to_string).chain(["slander".into()]);
    Vec::from_iter(names.map(|name| {
        let line = format!("evidence verify {name}.json --output json");
        let outcome = ask(network, program, node, &line).exits((name == "slander").into()).json();
        assert!(outcome["verdict"].is_string() && outcome["reason"].is_string(), "{outcome}");
        json!([outcome["verdict"], outcome["reason"], outcome["offender"]["address"]])
    }))
}

pub fn with_a_late_validator(old: &Path, engine: Engine) {
    let new = &*binary("tenderstake");
    let mut network = launch((old, Protocol::V2), engine, FLAGS, &[old; 4]);
    for kind in Kind::ALL {
        cli(&network, old, &format!("devnet misbehave 1 {kind} --out {kind}.json"));
    }
    let slander = network.test_validators().slander(1, 1).to_json();
    fs::write(network.path("slander.json"), slander).unwrap();
    let (load, expected) = (Load::start(&network, "node2"), verdicts(&network, old, 0));
    assert_eq!(verdicts(&network, new, 0), expected);

    (0..LATE).for_each(|node| upgrade(&mut network, engine, node));
    let switch = signal_and_switch(&network, new);
    for (program, node) in [(old, LATE), (new, LATE), (new, 0)] {
        assert_eq!(verdicts(&network, program, node), expected);
    }
    ask(&network, old, 0, STAKED).exits(4).says("protocol 3 is unknown");

    upgrade(&mut network, engine, LATE);
    load.finish();
    let height = network.rpc(0).advance(3);
    for height in [switch, height] {
        assert_eq!(network.rpc(LATE).app_hash(height), network.rpc(0).app_hash(height));
    }
    assert_eq!(verdicts(&network, new, LATE), expected);
    network.assert_innocent();

    let mut start = Process::command(old);
    start.args(["start", "--home"]).arg(network.home(LATE));
    let mut app = Process::start(&mut start, &network.path("logs/refused.log"));
    app.wait_for("protocol 3 is unknown");
    assert!(!app.wait().success());
}

/// Returns the height of the switch block, at which the late validator has stopped.
fn signal_and_switch(network: &Network, new: &Path) -> Height {
    let (rpc, late) = (network.rpc(0), network.rpc(LATE));
    let signal = |node| {
        network.rpc(node).reach(rpc.height());
        ask(network, new, node, &format!("tx signal node{node} 3"))
    };
    let is_warned = |node| ask(network, new, node, "status -o json").stdout.contains("left-behind");
    signal(0).ok();
    signal(LATE).exits(4).says("nothing was sent").says("lacks protocol 3");
    assert!(!is_warned(LATE), "a coalition alone could have signalled");
    signal(1).ok();
    until("the warning", || is_warned(LATE));
    assert!(!is_warned(1));
    ask(network, new, LATE, "upgrade").ok().says("It stops at the switch");
    signal(2).ok();

    let (_, switch) = eventually("the switch", || rpc.chain().genesis().switches().next());
    late.reach(switch);
    rpc.reach(switch + 10);
    assert_eq!(late.height(), switch);
    switch
}
