use counter::{ADD, COUNT, Count, MsgAdd, OVERFLOW};
use tenderstake::module::pack;
use tenderstake_core::Kind;
use tenderstake_core::account::Terms;
use tenderstake_harness::{Devnet, Engine, PATIENCE, Site, block_on, http_get};

#[test]
fn the_counter_counts_on_a_devnet_that_still_slashes() {
    let program = env!("CARGO_BIN_EXE_counter").as_ref();
    let devnet = Devnet::on(Site::default(), program, Engine::Pinned, "--block-time 100ms");
    let (rpc, alice) = (devnet.rpc(0), devnet.account("alice"));
    let add = |amount, sequence| {
        let terms = Terms { sequence, ..Terms::default() };
        let tx = alice.sign("tenderstake-devnet", vec![pack(ADD, &MsgAdd { amount })], terms);
        block_on(rpc.client.commit(&tx, PATIENCE))
    };
    add(40, 0).unwrap();
    assert!(add(u64::MAX, 1).unwrap_err().is(OVERFLOW));
    add(2, 2).unwrap();

    devnet.rpc(1).reach(devnet.slash(3, "double-vote") + 3);
    assert_eq!(devnet.rpc(1).query::<Count>(COUNT, &(), None).unwrap().value, 42);
    let rest = format!("http://127.0.0.1:{}/counter/v1/count", devnet.ports.of(1, 8));
    assert_eq!(http_get(&rest).unwrap(), r#"{"value":"42"}"#);
    assert_eq!(rpc.convictions(), [(3, Kind::DoubleVote)]);
}
