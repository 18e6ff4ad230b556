use std::fs;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use tenderstake_core::Protocol;
use tenderstake_node::module::{AbciError, Any, Context, Module, Storage, Value};
use tenderstake_node::{Home, Modules};
use tenderstake_suite::every_protocol;

use crate::rig::{Rig, Setup, send, signed};
use crate::staked::{Staked, delegate};
use crate::store::refusal;

/// What `kill -9` would leave now opens without a repair.
#[track_caller]
pub fn assert_needs_no_repair(home: &Home) {
    let copy = home.root.join("copy.redb");
    fs::copy(home.store(), &copy).unwrap();
    redb::Database::builder().set_repair_callback(|repair| repair.abort()).open(copy).unwrap();
}

#[every_protocol]
fn a_store_that_was_never_closed_needs_no_repair(protocol: Protocol) {
    let rig = Rig::new(protocol);
    assert_needs_no_repair(&rig.home);
    rig.block(&[signed(0, 0, vec![send(0, 1, "1")])]);
    assert_needs_no_repair(&rig.home);
    let rig = rig.crash(|_| ());
    assert_needs_no_repair(&rig.home);
}

#[every_protocol(from = 2)]
fn a_crash_loses_a_block_that_only_counted_an_absence_and_its_replay_gives_the_same_hash(
    protocol: Protocol,
) {
    let chain = Staked::new(protocol);
    let synced = chain.block_without(&[], &[]).app_hash;
    let counted = chain.block_without(&[3], &[]).app_hash;
    assert_ne!(counted, synced);
    assert_needs_no_repair(&chain.home);
    let on_disk = fs::read(chain.home.store()).unwrap();

    let rig = chain.rig.crash(|home| fs::write(home.store(), on_disk).unwrap());
    let chain = Staked { rig, delay: chain.delay };
    assert_eq!(chain.height(), 1);
    assert_eq!(chain.block_without(&[3], &[]).app_hash, counted);

    chain.block_without(&[], &chain.sign(vec![(4, delegate(4, 0, 1))]));
    let on_disk = fs::read(chain.home.store()).unwrap();
    assert_eq!(chain.rig.crash(|home| fs::write(home.store(), on_disk).unwrap()).height(), 3);
}

/// Counts how often it is given its part of the genesis.
struct Counting(Arc<AtomicUsize>);

impl Module for Counting {
    fn name(&self) -> &'static str {
        "counting"
    }

    fn messages(&self) -> &'static [&'static str] {
        &[]
    }

    fn queries(&self) -> &'static [&'static str] {
        &[]
    }

    fn genesis(&self, _: &mut Storage<'_>, config: &Value) -> Result<(), AbciError> {
        self.0.fetch_add(usize::from(!config.is_null()), SeqCst);
        Ok(())
    }

    fn execute(&self, _: &mut Context<'_>, message: &Any) -> Result<Any, AbciError> {
        Ok(message.clone())
    }

    fn query(&self, _: &Storage<'_>, _: &str, _: &[u8]) -> Result<Vec<u8>, AbciError> {
        Ok(Vec::new())
    }
}

fn edit_genesis(home: &Home, from: &str, to: &str) {
    let genesis = fs::read_to_string(&home.genesis).unwrap();
    assert!(genesis.contains(from));
    fs::write(&home.genesis, genesis.replace(from, to)).unwrap();
}

#[every_protocol]
fn a_genesis_is_run_again_only_if_its_file_changed_and_its_modules_are_still_required(
    protocol: Protocol,
) {
    let runs = Arc::new(AtomicUsize::new(0));
    let modules = Modules::default().with(Counting(runs.clone()));
    let rig = Rig::blank(Setup { modules, ..Setup::under(protocol) })
        .crash(|home| edit_genesis(home, r#""bank":"#, r#""counting": 1, "bank":"#));
    rig.init_chain();
    rig.block(&[]);
    assert_eq!(runs.swap(0, SeqCst), 2);

    let rig = rig.crash(|home| assert!(refusal(home).contains("which this binary does not have")));
    assert_eq!(runs.load(SeqCst), 0);
    rig.crash(|home| edit_genesis(home, "\n", "\r\n")).crash(|_| ());
    assert_eq!(runs.load(SeqCst), 1);
}

#[every_protocol]
fn a_home_without_state_gets_the_full_check_and_no_store_until_it_passes(protocol: Protocol) {
    Rig::blank(Setup::under(protocol)).crash(|home| {
        let genesis = fs::read(&home.genesis).unwrap();
        edit_genesis(home, r#""coins""#, r#""coin""#);
        assert!(refusal(home).contains("genesis.json: app_state.modules.bank"));
        fs::remove_file(home.store()).unwrap();
        assert!(refusal(home).contains("genesis.json: app_state.modules.bank"));
        fs::remove_file(&home.genesis).unwrap();
        assert!(refusal(home).contains("install it with `tenderstake init --genesis FILE`"));
        assert!(!home.store().exists());
        fs::write(&home.genesis, genesis).unwrap();
    });
}

#[every_protocol]
fn an_edit_of_an_old_genesis_is_noticed_though_it_keeps_the_size_and_the_time(protocol: Protocol) {
    let rig = Rig::new(protocol);
    rig.block(&[]);
    let rig = rig.crash(|_| std::thread::sleep(Duration::from_secs(3)));
    rig.crash(|home| {
        let modified = fs::metadata(&home.genesis).unwrap().modified().unwrap();
        edit_genesis(home, r#""rig""#, r#""gir""#);
        let file = fs::File::options().write(true).open(&home.genesis).unwrap();
        file.set_modified(modified).unwrap();
        assert!(refusal(home).contains("is not the genesis of the chain"));
        edit_genesis(home, r#""gir""#, r#""rig""#);
    });
}
