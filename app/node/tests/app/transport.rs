//! The transport, through the tendermint-abci crate's own client.

use std::io::{BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::{Arc, Barrier};
use std::time::Duration;

use tendermint_abci::{Client, ClientBuilder};
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::{Kind, Protocol};
use tenderstake_node::Modules;
use tenderstake_node::module::{AbciError, Any, Context, Module, Storage, Value};
use tenderstake_node::transport::{Endpoint, Listener, frame};
use tenderstake_suite::every_protocol;
use tokio::runtime::Runtime;

use crate::rig::{Rig, Setup};

fn serve(rig: &Rig) -> (Runtime, String) {
    let runtime = Runtime::new().unwrap();
    let listener = runtime.block_on(Listener::bind(&"tcp://127.0.0.1:0".parse().unwrap())).unwrap();
    let Endpoint::Tcp(address) = listener.endpoint().unwrap() else { panic!("not TCP") };
    runtime.spawn(listener.serve(rig.app.clone()));
    (runtime, address)
}

fn connect(address: &str) -> Client {
    ClientBuilder::default().connect(address).unwrap()
}

#[every_protocol]
fn a_burst_of_checks_is_answered_though_the_next_request_has_only_begun(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let (_runtime, address) = serve(&rig);
    let check = request::Value::CheckTx(RequestCheckTx::default());
    let mut burst = Vec::new();
    for value in [check.clone(), request::Value::Flush(RequestFlush {}), check] {
        frame::write(&mut burst, &Request { value: Some(value) }).unwrap();
    }
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream.write_all(&burst[..burst.len() - 1]).unwrap();
    let mut replies = BufReader::new(stream);
    let mut next = || frame::read::<Response>(&mut replies).unwrap().unwrap().value.unwrap();
    assert!(matches!((next(), next()), (response::Value::CheckTx(_), response::Value::Flush(_))));
}

/// A query that meets the test at a barrier, and ends only when they meet again.
struct Slow(Arc<Barrier>);

impl Module for Slow {
    fn name(&self) -> &'static str {
        "slow"
    }

    fn messages(&self) -> &'static [&'static str] {
        &[]
    }

    fn queries(&self) -> &'static [&'static str] {
        &["/slow"]
    }

    fn genesis(&self, _: &mut Storage<'_>, _: &Value) -> Result<(), AbciError> {
        Ok(())
    }

    fn execute(&self, _: &mut Context<'_>, message: &Any) -> Result<Any, AbciError> {
        Ok(message.clone())
    }

    fn query(&self, _: &Storage<'_>, _: &str, _: &[u8]) -> Result<Vec<u8>, AbciError> {
        self.0.wait();
        self.0.wait();
        Ok(Vec::new())
    }
}

#[every_protocol]
fn a_block_commits_while_a_query_is_stuck(protocol: Protocol) {
    let barrier = Arc::new(Barrier::new(2));
    let rig = Rig::with(Setup {
        modules: Modules::default().with(Slow(barrier.clone())),
        ..Setup::under(protocol)
    });
    let (_runtime, address) = serve(&rig);
    let (mut consensus, mut queries) = (connect(&address), connect(&address));
    let query = std::thread::spawn(move || {
        queries.query(RequestQuery { path: "/slow".into(), ..Default::default() }).unwrap()
    });
    barrier.wait();

    let tx = rig.accusation(1, Kind::DoubleVote);
    assert_eq!(
        consensus.check_tx(RequestCheckTx { tx: tx.clone().into(), r#type: 0 }).unwrap().code,
        0
    );
    let block = consensus
        .finalize_block(RequestFinalizeBlock {
            height: 1,
            txs: vec![tx.into()],
            ..Default::default()
        })
        .unwrap();
    consensus.commit().unwrap();
    assert_eq!(consensus.info(RequestInfo::default()).unwrap().last_block_app_hash, block.app_hash);
    barrier.wait();
    assert_eq!(query.join().unwrap().height, 0);
}

#[every_protocol]
fn a_bad_frame_ends_its_own_connection_only(protocol: Protocol) {
    let rig = Rig::new(protocol);
    let (_runtime, address) = serve(&rig);
    let mut client = connect(&address);
    for (frame, cause) in [
        (&[0xFF, 0xFF, 0xFF, 0xFF, 0x7F][..], "over the limit"),
        (&[2, 0xFF, 0xFF], "failed to decode"),
    ] {
        let (mut stream, mut reply) = (TcpStream::connect(&address).unwrap(), Vec::new());
        stream.write_all(frame).unwrap();
        stream.read_to_end(&mut reply).unwrap();
        assert!(String::from_utf8_lossy(&reply).contains(cause), "{reply:?}");
    }
    let message = "x".repeat(300_000);
    assert_eq!(client.echo(RequestEcho { message: message.clone() }).unwrap().message, message);
    client.flush().unwrap();
}
