//! What the watcher finds, and how it submits it.

use std::process::Command;

use tenderstake_client::Client;
use tenderstake_core::Kind;
use tenderstake_core::message::VoteType::{Precommit, Prevote};
use tenderstake_core::testkit::block_id;
use tenderstake_core::transition::Proof;
use tenderstake_core::watch::Message;
use tenderstake_harness::{Engine, Network, block_on, eventually, run};
use tenderstake_node::disk;
use tenderstake_node::wal::WalEntry;
use tenderstake_node::watcher::engine_client;

#[test]
fn a_full_node_with_tls_reports_a_prevote_that_it_saw_only_inside_a_proof() {
    let mut network = Network::running(Engine::Pinned, "--block-time 500ms");
    let full = network.add_full_node("");
    let certify = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 \
                   -subj /CN=rpc.example -keyout key.pem -out cert.pem";
    let config = network.home(full).join("config");
    run(Command::new("openssl").args(certify.split_whitespace()).current_dir(config)).ok();
    network.configure(full, "rpc.tls_cert_file", "cert.pem");
    network.configure(full, "rpc.tls_key_file", "key.pem");
    network.start(full);
    let home = network.open_home(full);
    let own = engine_client(&home).unwrap().unwrap();
    eventually("the full node's RPC", || block_on(own.chain()).ok());
    let stranger = block_on(Client::new(own.url()).unwrap().chain()).err().unwrap();
    assert!(stranger.to_string().contains("cannot reach"), "{stranger}");

    let (test_validators, round, block) = (network.test_validators(), 1000, Some(block_id("v")));
    let mut staged_at = 0;
    // The watcher takes only messages near the engine's height, once that has left block sync.
    eventually("a conviction", || {
        let chain = block_on(own.chain()).ok()?;
        let height = chain.height;
        if std::mem::replace(&mut staged_at, height) < height {
            let polka =
                test_validators.polka(&chain.ledger.engine_set(height), round, block, [0, 1, 3]);
            let proof =
                Proof { height, polka, releases: Vec::new() }.encode(&test_validators.genesis);
            let (carrier, offender) = (&test_validators.signers[0], &test_validators.signers[3]);
            let extension = Some(carrier.extension(height, round, proof));
            let messages = [
                Message::Vote(offender.vote(Prevote, height, round, None), None),
                Message::Vote(carrier.vote(Precommit, height, round, block), extension),
            ];
            let records = messages.map(|message| WalEntry::received(message).encode()).concat();
            disk::write(&home.inbox().join(format!("{height}.wal")), records).unwrap();
        }
        chain.ledger.conviction(3).map(drop)
    });
    assert_eq!(network.rpc(0).convictions(), [(3, Kind::DoubleVote)]);
}

#[test]
fn the_engines_address_is_its_first_on_tcp() {
    let network = Network::new(Engine::Pinned, "");
    for (laddr, url) in [
        ("tcp://0.0.0.0:7", Some("http://127.0.0.1:7")),
        ("tcp://:7", Some("http://127.0.0.1:7")),
        ("unix://rpc.sock, tcp://[::]:7", Some("http://[::1]:7")),
        ("unix://rpc.sock", None),
        ("", None),
    ] {
        network.configure(0, "rpc.laddr", laddr);
        let client = engine_client(&network.open_home(0)).unwrap();
        assert_eq!(client.as_ref().map(Client::url), url, "{laddr}");
    }
}
