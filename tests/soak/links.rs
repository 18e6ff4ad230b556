//! The network between the validators, which can be cut and slowed.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use rand::Rng;
use tenderstake_harness::Network;
use tenderstake_harness::proxy::Server;

/// As a delay: nothing passes until the link is healed.
const CUT: u64 = u64::MAX;

pub struct Links {
    /// Milliseconds, from one node to another.
    delays: BTreeMap<(usize, usize), Arc<AtomicU64>>,
    _relays: Vec<Server>,
}

impl Links {
    /// Has each validator dial each other through a relay.
    pub fn between(network: &Network) -> Self {
        let others = |node| (0..network.size).filter(move |&other| other != node);
        let pairs = (0..network.size).flat_map(|from| others(from).map(move |to| (from, to)));
        let delays: BTreeMap<_, Arc<AtomicU64>> =
            pairs.map(|pair| (pair, Arc::default())).collect();
        let ids: Vec<_> = (0..network.size).map(|node| network.node_id(node)).collect();
        let mut relays = Vec::new();
        for from in 0..network.size {
            let mut peers = Vec::new();
            for (offset, to) in (4..).zip(others(from)) {
                let (port, target) = (network.ports.of(from, offset), network.ports.of(to, 0));
                let (there, back) = (delays[&(from, to)].clone(), delays[&(to, from)].clone());
                relays.push(Server::start(port, move |caller| {
                    let callee = TcpStream::connect(("127.0.0.1", target))?;
                    callee.set_nodelay(true)?;
                    thread::scope(|scope| {
                        scope.spawn(|| relay(&callee, &caller, &back));
                        relay(&caller, &callee, &there)
                    })
                }));
                peers.push(format!("{}@127.0.0.1:{port}", ids[to]));
            }
            network.configure(from, "p2p.persistent_peers", peers.join(","));
            // An engine redials an inbound peer where that peer says it listens: nowhere, here.
            network.configure(
                from,
                "p2p.external_address",
                format!("127.0.0.1:{}", network.ports.of(from, 9)),
            );
        }
        Self { delays, _relays: relays }
    }

    pub fn cut_off(&self, side: &[usize]) {
        let crossing =
            self.delays.iter().filter(|((from, to), _)| side.contains(from) != side.contains(to));
        crossing.for_each(|(_, delay)| delay.store(CUT, Relaxed));
    }

    /// Delays near the timeouts, so that some nodes see a polka in time and others do not.
    pub fn slow_down(&self, random: &mut impl Rng) {
        // Where one node hears late and another is heard late, the second locks alone.
        let (lopsided, deaf, mute) =
            (random.r#gen(), random.gen_range(0..4), random.gen_range(0..4));
        for (&(from, to), delay) in &self.delays {
            let range = match lopsided {
                true if to == deaf || from == mute => 150..400,
                true => 0..5,
                false => 0..120,
            };
            delay.store(random.gen_range(range), Relaxed);
        }
    }

    pub fn heal(&self) {
        self.delays.values().for_each(|delay| delay.store(0, Relaxed));
    }
}

fn relay(mut from: &TcpStream, mut to: &TcpStream, delay: &AtomicU64) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        while delay.load(Relaxed) == CUT {
            thread::sleep(Duration::from_millis(5));
        }
        thread::sleep(Duration::from_millis(delay.load(Relaxed) % CUT));
        if to.write_all(&buffer[..count]).is_err() {
            break;
        }
    }
    from.shutdown(Shutdown::Both).and(to.shutdown(Shutdown::Both))
}
