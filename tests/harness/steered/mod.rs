//! Four equal validators, steered from lock to lock and killed while they hold one.

mod signed;
mod steering;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use signed::Signed;
use steering::{Mode, Steering};
use tendermint_proto::v0_38::abci::response_process_proposal::ProposalStatus;
use tenderstake_core::block::ABSTENTION_TX;
use tenderstake_core::{Hash, Ledger, Protocol};

use crate::proxy::{Ask, Reply, Server};
use crate::{Engine, Network, PATIENCE, eventually};

const NODES: usize = 4;

/// Bounds a run whose goal is never met.
const MOST_KILLS: usize = 500;

#[derive(Default)]
pub struct Tally {
    pub heights: u64,
    pub rounds: usize,
    /// Precommits for a block while an earlier lock bound.
    pub relocks: usize,
    /// Prevotes for another block than that of a lock which bound.
    pub departures: usize,
    /// Those of them that protocol 2's rule forbids.
    pub broken: usize,
    /// Valid blocks that the guard rejected.
    pub rejections: usize,
    pub kills: usize,
    pub deleted_wals: usize,
    /// Prevotes under a lock from before a kill.
    pub prevotes_after_kills: usize,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { heights, rounds, relocks, departures, broken, rejections, .. } = self;
        let Self { kills, deleted_wals, prevotes_after_kills, .. } = self;
        write!(
            f,
            "{heights} heights, {rounds} rounds, {relocks} precommits under an earlier lock; \
             {departures} prevotes left a lock, {broken} of them against protocol 2's rule; the \
             guard rejected {rejections} blocks; {kills} kills, {deleted_wals} with the WAL \
             deleted, and {prevotes_after_kills} prevotes under a lock from before one"
        )
    }
}

/// Steers a network until `is_enough`, and kills a locked node after every `relocks_per_kill`; every
/// second one loses its WAL. It panics if the chain halts, or if anyone can be convicted.
pub fn run(
    engine: Engine,
    protocol: Protocol,
    (seed, relocks_per_kill): (u64, usize),
    is_enough: impl Fn(&Tally) -> bool,
) -> Tally {
    let mut network = quick_network(engine, protocol);
    let signed = Signed::new((0..NODES).map(|node| network.open_home(node).log));
    let steering = Arc::new(Steering::new(signed, ChaCha8Rng::seed_from_u64(seed)));
    let _proxies: Vec<_> = (0..NODES).map(|node| steer(&mut network, node, &steering)).collect();
    network.start_all();
    steering.set(Mode::Steered);

    let count = |kills: usize| {
        let rejections = steering.rejections.load(SeqCst);
        let mut tally = Tally { kills, deleted_wals: kills / 2, rejections, ..Tally::default() };
        steering.signed().count(&mut tally);
        tally
    };
    let (mut kills, mut progress) = (0, (0, Instant::now()));
    loop {
        let tally = count(kills);
        if is_enough(&tally) {
            break;
        }
        if tally.relocks > progress.0 {
            progress = (tally.relocks, Instant::now());
        }
        assert!(progress.1.elapsed() < PATIENCE, "the rounds have stopped, after {tally}");
        assert!(kills < MOST_KILLS, "the goal is out of reach: {tally}");
        if tally.relocks >= (kills + 1) * relocks_per_kill {
            kills += 1;
            restart_a_locked_node(&mut network, &steering, kills % 2 == 0);
        }
        std::thread::sleep(Duration::from_millis(200));
    }

    steering.set(Mode::Free);
    let heights = (0..NODES).map(|node| network.rpc(node).height()).max().unwrap() + 2;
    (0..NODES).for_each(|node| network.rpc(node).reach(heights));
    network.assert_innocent();
    steering.signed().at(heights);
    let findings = steering.signed().judge(&Ledger::new(network.test_validators().genesis));
    assert!(findings.is_empty(), "{findings:?}");
    Tally { heights, ..count(kills) }
}

fn quick_network(engine: Engine, protocol: Protocol) -> Network {
    let flags = format!("--stakes 25,25,25,25 --block-time 10ms --grace 1s --protocol {protocol}");
    let network = Network::new(engine, &flags);
    for (step, timeout) in [("propose", "1s"), ("prevote", "5ms"), ("precommit", "1ms")] {
        network.configure_all(&format!("consensus.timeout_{step}"), timeout);
        network.configure_all(&format!("consensus.timeout_{step}_delta"), "0s");
    }
    network.configure_all("consensus.peer_gossip_sleep_duration", "5ms");
    network.configure_all("p2p.flush_throttle_timeout", "1ms");
    network
}

fn steer(network: &mut Network, node: usize, steering: &Arc<Steering>) -> Server {
    let steering = steering.clone();
    network.intercept(node, move |ask, reply| {
        if let (Ask::ProcessProposal(ask), Reply::ProcessProposal(reply)) = (ask, reply)
            && ask.txs != [ABSTENTION_TX]
        {
            let block = (ask.height.cast_unsigned(), Hash::try_from(ask.hash.as_ref()).unwrap());
            if !steering.allows(node, block, reply.status() == ProposalStatus::Accept) {
                reply.set_status(ProposalStatus::Reject);
            }
        }
    })
}

fn restart_a_locked_node(network: &mut Network, steering: &Steering, deletes_wal: bool) {
    let node = eventually("a node to lock", || steering.signed().locked_node());
    steering.set(Mode::Restarting(node));
    network.kill(node);
    steering.signed().was_killed(node, deletes_wal);
    network.start(node);
    network.rpc(node).join();
    steering.set(Mode::Steered);
}
