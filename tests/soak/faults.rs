//! Each fault, from its start to its repair.

use std::fs::{self, OpenOptions};
use std::thread::sleep;
use std::time::Duration;

use nix::sys::signal::Signal;
use rand::Rng;
use rand::seq::SliceRandom;
use tenderstake_core::Height;

use crate::epoch::{BYZANTINE, Epoch, HONEST};

const GUST: Duration = Duration::from_millis(400);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Fault {
    KillApp,
    KillEngine,
    KillTwo,
    KillAll,
    PauseApp,
    PauseEngine,
    Isolate,
    Split,
    SlowLinks,
    TearLog,
    DeleteLog,
    FillDisk,
    JoinByBlockSync,
    JoinByStateSync,
}

impl Fault {
    /// Those that stop the chain are the rarer, so that it makes blocks between them.
    pub fn pick(random: &mut impl Rng, height: Height) -> Self {
        let weighted = [
            (Self::KillApp, 6),
            (Self::KillEngine, 6),
            (Self::KillTwo, 2),
            (Self::KillAll, 3),
            (Self::PauseApp, 14),
            (Self::PauseEngine, 14),
            (Self::Isolate, 14),
            (Self::Split, 10),
            (Self::SlowLinks, 16),
            (Self::TearLog, 5),
            (Self::DeleteLog, 5),
            (Self::FillDisk, 4),
            (Self::JoinByStateSync, 1),
        ];
        match weighted.choose_weighted(random, |(_, weight)| *weight).unwrap().0 {
            Self::JoinByStateSync if height < 600 => Self::JoinByBlockSync,
            fault => fault,
        }
    }
}

impl Epoch {
    pub fn inflict(&mut self, fault: Fault) {
        let mut nodes: [usize; HONEST] = [0, 1, 2, 3];
        nodes.shuffle(&mut self.random);
        let (node, outage) = (nodes[0], Duration::from_millis(self.random.gen_range(100..1200)));
        eprintln!("{fault:?} {nodes:?} {outage:?} at height {}", self.height());
        // Half of the crashes come in a height that is failing, where there are locks to forget.
        if matches!(
            fault,
            Fault::KillEngine | Fault::KillTwo | Fault::KillAll | Fault::TearLog | Fault::DeleteLog
        ) && self.random.r#gen()
        {
            self.storm(outage);
        }
        match fault {
            Fault::KillApp => {
                self.network.apps.remove(&node);
                sleep(outage);
                self.restart(&[node]);
            }
            Fault::KillEngine => {
                self.network.engines.remove(&node);
                self.archive.reopen(node, |_| ());
                self.network.start_engine(node);
            }
            Fault::KillTwo => self.restart(&nodes[..2]),
            Fault::KillAll => {
                self.network.kill_all();
                self.restart(&nodes);
                self.lie.into_iter().for_each(|kind| self.network.start_byzantine(BYZANTINE, kind));
            }
            Fault::PauseApp | Fault::PauseEngine => {
                let processes = if fault == Fault::PauseApp {
                    &self.network.apps
                } else {
                    &self.network.engines
                };
                processes[&node].signal(Signal::SIGSTOP);
                sleep(outage);
                processes[&node].signal(Signal::SIGCONT);
            }
            Fault::Isolate | Fault::Split => {
                self.links.cut_off(&nodes[..if fault == Fault::Split { 2 } else { 1 }]);
                sleep(outage);
            }
            Fault::SlowLinks => self.storm(outage * 2),
            Fault::TearLog | Fault::DeleteLog => {
                let lost = self.random.gen_range(1..6000);
                self.network.kill(node);
                self.archive.reopen(node, |log| match OpenOptions::new().write(true).open(log) {
                    Ok(file) if fault == Fault::TearLog => {
                        file.set_len(file.metadata().unwrap().len().saturating_sub(lost)).unwrap()
                    }
                    _ => fs::remove_dir_all(log.parent().unwrap()).unwrap(),
                });
                self.network.start(node);
            }
            Fault::FillDisk => {
                self.network.fill_disk(node, self.random.gen_range(0..200_000));
                assert_eq!(self.network.apps.get_mut(&node).unwrap().wait().code(), Some(4));
                self.restart(&[node]);
            }
            Fault::JoinByBlockSync => self.join(""),
            Fault::JoinByStateSync => self.join(&self.network.state_sync_flags(node)),
        }
        self.links.heal();
    }

    /// Keeps changing the delays, so that locks are taken and released. It leaves the links slow.
    fn storm(&mut self, length: Duration) {
        for _ in 0..=length.as_millis() / GUST.as_millis() {
            self.links.slow_down(&mut self.random);
            sleep(GUST);
        }
    }

    fn restart(&mut self, nodes: &[usize]) {
        nodes.iter().for_each(|&node| self.network.kill(node));
        for &node in nodes {
            self.archive.reopen(node, |_| ());
            self.network.start(node);
        }
    }

    fn join(&mut self, flags: &str) {
        let (node, height) = (self.network.add_full_node(flags), self.height());
        self.network.start(node);
        let joined = self.network.rpc(node);
        joined.reach(height);
        let height = joined.advance(1);
        assert_eq!(joined.app_hash(height), self.network.rpc(0).app_hash(height));
        self.network.kill(node);
        fs::remove_dir_all(self.network.home(node)).unwrap();
        self.network.size -= 1;
    }
}
