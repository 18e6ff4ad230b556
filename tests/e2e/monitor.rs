//! The monitor on real chains, with a real browser and the real promtool.

use std::fs::{self, File};
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::{Value, json};
use tenderstake_core::Kind;
use tenderstake_core::evidence::read_file;
use tenderstake_harness::{
    Devnet, Engine, Network, Process, Site, binary, eventually, http_get, repository, run, until,
};

fn url(site: &Site, offset: u16) -> String {
    format!("http://127.0.0.1:{}", site.ports.of(0, offset))
}

fn api(site: &Site, path: &str) -> Value {
    let body = eventually(path, || http_get(&format!("{}/api/{path}", url(site, 9))));
    serde_json::from_str(&body).unwrap()
}

#[test]
fn evidence_submitted_in_chromium_changes_the_shares_without_a_reload() {
    let devnet = Devnet::start(Engine::Pinned, "--stakes 31,29,23,17 --block-time 300ms");
    devnet.run("devnet misbehave 3 double-vote --out sent.json").ok();
    let files = ["sent.json", "downloaded.json"].map(|name| devnet.path(name));
    let script = repository().join("tests/browser/submit.js");
    run(Command::new("node").arg(script).arg(url(&devnet, 9)).args(&files)).ok();

    assert_eq!(devnet.rpc(0).convictions(), [(3, Kind::DoubleVote)]);
    let [sent, downloaded] = files.map(|file| read_file(&fs::read(file).unwrap()).unwrap());
    assert_eq!(sent, downloaded);
}

#[test]
fn both_endpoints_pass_promtool_and_have_all_that_the_rules_and_grafana_ask_for() {
    let devnet = Devnet::start(Engine::Pinned, "--block-time 100ms");
    until("a strip", || api(&devnet, "overview")["chain"]["strip_end"].is_u64());
    let pages =
        [9, 3].map(|offset| http_get(&format!("{}/metrics", url(&devnet, offset))).unwrap());
    for page in &pages {
        fs::write(devnet.path("metrics"), page).unwrap();
        let page = File::open(devnet.path("metrics")).unwrap();
        run(Command::new("promtool").args(["check", "metrics"]).stdin(page)).ok();
    }

    let words = |text: &str| -> Vec<String> {
        let words = text.split(|c: char| c != '_' && !c.is_ascii_alphanumeric());
        words.filter(|word| word.starts_with("tenderstake_")).map(String::from).collect()
    };
    let exported = words(&pages.concat());
    for file in ["deploy/prometheus/alerts.yml", "deploy/grafana/tenderstake.json"] {
        let wanted = words(&fs::read_to_string(repository().join(file)).unwrap());
        let missing: Vec<_> = wanted.iter().filter(|name| !exported.contains(name)).collect();
        assert!(!wanted.is_empty() && missing.is_empty(), "{file} asks for {missing:?}");
    }
}

#[test]
fn a_late_monitor_explains_the_engines_report_fails_over_and_stops_cleanly() {
    let mut network = Network::running(Engine::Newest, "--stakes 9,20,20,20,8 --block-time 100ms");
    let rpc = network.rpc(1);
    rpc.advance(2);
    let evidence = network.run("devnet misbehave 4 double-vote").ok().json();
    rpc.call("broadcast_evidence", json!({"evidence": evidence}));
    let height = rpc.conviction_of(4);

    let nodes = format!("--node {} --node {}", network.rpc(0).url, rpc.url);
    // Nothing listens on the webhook's port, so the log has a failed delivery to tell of.
    let alerts =
        format!("--missed-blocks 3 --state-dir state --webhook {}/s3cret", url(&network, 4));
    let flags = format!("monitor {nodes} {alerts} --listen 127.0.0.1:{}", network.ports.of(0, 9));
    let mut command = Process::command(binary("tenderstake"));
    command.env_clear().current_dir(network.path("")).args(flags.split(' '));
    let mut monitor = Process::start(&mut command, &network.path("monitor.log"));
    monitor.wait_for(&format!("node4 was slashed for double-vote at height {height}"));

    let offender = evidence["value"]["vote_a"]["validator_address"].as_str().unwrap();
    let reported = rpc.at("block", height)["block"]["evidence"]["evidence"][0].take();
    assert_eq!(api(&network, &format!("slashes/{offender}/evidence")), reported);
    assert_eq!(api(&network, &format!("slashes/{offender}"))["exhibits"][1]["title"], "prevote");

    network.kill(0);
    monitor.wait_for(&format!("following {}", rpc.url));
    monitor.wait_for("node0 is missing blocks");
    monitor.wait_for("cannot alert webhook-");
    monitor.signal(Signal::SIGTERM);
    assert!(monitor.wait().success());
    assert!(!monitor.output().contains("s3cret"));
}
