//! One network's life, and what must hold after each fault.

use std::thread::sleep;
use std::time::Instant;

use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use tenderstake_core::{Height, Kind};
use tenderstake_harness::{Engine, Network, Rpc};

use crate::archive::Archive;
use crate::faults::Fault;
use crate::links::Links;
use crate::load::{self, Load};
use crate::{Args, Tally};

/// Nodes 0 to 3, of which any three make a quorum.
pub const HONEST: usize = 4;

/// The fifth validator, where there is one.
pub const BYZANTINE: usize = 4;

pub struct Epoch {
    pub network: Network,
    pub links: Links,
    pub archive: Archive,
    pub random: ChaCha8Rng,
    /// What the Byzantine validator does, until it has been slashed and retired.
    pub lie: Option<Kind>,
    expected: Vec<(usize, Kind)>,
    transfers: u64,
}

impl Epoch {
    pub fn start(
        engine: Engine,
        with_byzantine: bool,
        hasty: bool,
        mut random: ChaCha8Rng,
    ) -> Self {
        let stakes = if with_byzantine { "25,25,25,25,9" } else { "25,25,25,25" };
        let mut network =
            Network::new(engine, &format!("--stakes {stakes} --block-time 0ms --grace 1s"));
        for (step, timeout) in [("propose", "100ms"), ("prevote", "20ms"), ("precommit", "20ms")] {
            network.configure_all(&format!("consensus.timeout_{step}"), timeout);
            network.configure_all(&format!("consensus.timeout_{step}_delta"), "20ms");
        }
        if hasty {
            network.configure(0, "consensus.timeout_propose", "1ms");
            network.configure(0, "consensus.timeout_propose_delta", "3ms");
        }
        for node in 0..network.size {
            network.set(node, "snapshot_interval", 500);
            network.set(node, "snapshots_kept", 4);
        }
        let (links, archive) = (Links::between(&network), Archive::of(&network));
        (0..HONEST).for_each(|node| network.start(node));
        (0..HONEST).for_each(|node| network.rpc(node).join());
        (0..HONEST).for_each(|node| network.rpc(node).reach(2));
        let lies = [Kind::InvalidTransition, Kind::InvalidValue, Kind::FalseAccusation];
        let lie = lies.choose(&mut random).copied().filter(|_| with_byzantine);
        Self { network, links, archive, random, lie, expected: Vec::new(), transfers: 0 }
    }

    pub fn run(mut self, end: Instant, args: &Args, tally: &mut Tally) {
        let load = Load::start(&self.network);
        // Joining from genesis is left for the start, when the chain is short.
        let mut opening = if self.lie.is_some() { vec![] } else { vec![Fault::JoinByBlockSync] };
        if let Some(kind) = self.lie {
            self.network.start_byzantine(BYZANTINE, kind);
            self.expected.push((BYZANTINE, kind));
        }
        let mut half_time = Some(end - (end - Instant::now()) / 2);
        while Instant::now() < end {
            if half_time.take_if(|time| *time <= Instant::now()).is_some() {
                self.report_memory("at half time");
            }
            let height = self.height();
            let chosen = args.only.choose(&mut self.random).copied();
            let fault = chosen
                .or_else(|| opening.pop())
                .unwrap_or_else(|| Fault::pick(&mut self.random, height));
            self.inflict(fault);
            *tally.faults.entry(fault).or_default() += 1;
            self.check();
            sleep(args.calm);
        }
        drop(load);
        self.finish(tally);
    }

    pub fn height(&self) -> Height {
        (0..HONEST).map(|node| self.network.rpc(node).height()).max().unwrap()
    }

    /// Every node is back in consensus, the chain moves, app hashes agree, and nothing is lost.
    fn check(&mut self) {
        let nodes: Vec<_> = (0..HONEST).map(|node| self.network.rpc(node)).collect();
        nodes.iter().for_each(Rpc::join);
        let height = self.height() + 2;
        let hashes: Vec<_> = nodes.iter().map(|rpc| rpc.app_hash(height)).collect();
        assert!(hashes.iter().all(|hash| *hash == hashes[0]), "at height {height}: {hashes:?}");

        let transfers = load::committed(&self.network, &nodes[0], height);
        assert!(
            transfers >= self.transfers,
            "{} transfers were committed, and now {transfers}",
            self.transfers
        );
        self.transfers = transfers;

        let convictions = nodes[0].convictions();
        if self.lie.is_some() && !convictions.is_empty() {
            self.lie = None;
            self.network.kill(BYZANTINE);
        }
        assert_eq!(convictions, if self.lie.is_some() { &[][..] } else { &self.expected });
        (0..HONEST).for_each(|node| self.archive.collect(node));
    }

    fn report_memory(&self, when: &str) {
        let [apps, engines] = [&self.network.apps, &self.network.engines]
            .map(|all| (0..HONEST).map(|node| all[&node].resident_kb() / 1024).collect::<Vec<_>>());
        println!("MB resident {when}: {apps:?} in the apps, {engines:?} in the engines");
    }

    fn finish(mut self, tally: &mut Tally) {
        let rpc = self.network.rpc(0);
        if self.lie.is_some() {
            rpc.conviction_of(BYZANTINE);
        }
        self.check();
        let chain = rpc.chain();
        self.report_memory("at the end");
        let decided_late =
            |height: &Height| rpc.at("commit", *height)["signed_header"]["commit"]["round"] != 0;
        tally.contested += self
            .archive
            .reached_round_1()
            .filter(|&height| height < chain.height)
            .filter(decided_late)
            .count() as u64;
        tally.blocks += chain.height;
        tally.transfers += self.transfers;
        tally.slashes += self.expected.len();

        self.network.kill_all();
        (0..HONEST).for_each(|node| self.archive.collect(node));
        let findings = self.archive.judge(&chain.ledger, tally);
        let honest: Vec<_> =
            findings.iter().filter(|found| found.guilt.offender < HONEST).collect();
        assert!(honest.is_empty(), "an honest validator can be convicted: {honest:#?}");
    }
}
