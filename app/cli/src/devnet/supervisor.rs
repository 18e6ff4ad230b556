//! Starts a devnet's processes, and starts again those that die.

use std::ffi::OsString;
use std::fs::{self, OpenOptions};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tenderstake_node::Home;
use tenderstake_node::transport::Endpoint;
use tokio::process::Child;
use tokio::time::{Instant, sleep};

use super::byzantine::{Byzantine, steered};
use super::fork_plan::{Fork, Stage};
use super::layout::Devnet;
use super::running::Running;
use super::{create, steering};
use crate::engine::{self, last_lines};
use crate::homes::LOOPBACK;
use crate::output::note;
use crate::process;

const POLL: Duration = Duration::from_millis(50);
const RESTART_DELAY: Duration = Duration::from_secs(1);

/// A group that dies this many times, each time this soon after its start, is broken.
const MAX_FAILURES: u32 = 5;
const SOON: Duration = Duration::from_secs(5);

struct Process {
    program: PathBuf,
    arguments: Vec<OsString>,
    directory: PathBuf,
    log: PathBuf,
    /// For an engine, in place of the one in its home.
    timeout_precommit: Option<&'static str>,
    /// It starts only once something listens here.
    needs: Option<Endpoint>,
    child: Option<Child>,
}

impl Process {
    fn start(&mut self) -> Result<()> {
        let log = OpenOptions::new().create(true).append(true).open(&self.log);
        let log = log.with_context(|| format!("cannot write {}", self.log.display()))?;
        let mut command = process::tethered(&self.program)?;
        command
            .args(&self.arguments)
            .current_dir(&self.directory)
            .stdout(log.try_clone()?)
            .stderr(log);
        // These may name a real network's webhooks, and a devnet's slash must page nobody.
        for (name, _) in std::env::vars_os()
            .filter(|(name, _)| name.to_string_lossy().starts_with("TENDERSTAKE_"))
        {
            command.env_remove(name);
        }
        engine::clear_overrides(&mut command);
        command.envs(self.timeout_precommit.map(|it| ("CMT_CONSENSUS_TIMEOUT_PRECOMMIT", it)));
        self.child = Some(command.spawn()?);
        Ok(())
    }
}

/// Processes that live and die together: an engine exits when its app does.
struct Group {
    name: String,
    processes: Vec<Process>,
    start: Instant,
    failures: u32,
}

impl Group {
    async fn tend(&mut self) -> Result<()> {
        let mut died = None;
        for process in self.processes.iter_mut().filter(|_| Instant::now() >= self.start) {
            match &mut process.child {
                Some(child) => {
                    died = died.or(child.try_wait()?.map(|status| (status, process.log.clone())))
                }
                None if process.needs.as_ref().is_none_or(Endpoint::is_open) => process.start()?,
                None => {}
            }
        }
        let Some((status, log)) = died else { return Ok(()) };
        self.failures = if self.start.elapsed() < SOON { self.failures + 1 } else { 1 };
        if self.failures == MAX_FAILURES {
            bail!(
                "{} keeps stopping ({status}). The end of {}:\n{}",
                self.name,
                log.display(),
                last_lines(&log)
            );
        }
        note(format!("{} stopped ({status}); starting it again. See {}", self.name, log.display()));
        process::stop(self.processes.iter_mut().filter_map(|process| process.child.take())).await;
        self.start = Instant::now() + RESTART_DELAY;
        Ok(())
    }
}

#[derive(Default)]
pub struct Supervisor {
    groups: Vec<Group>,
}

impl Supervisor {
    pub fn plan(&mut self, devnet: &Devnet, engine: &Path, byzantine: &[Byzantine]) -> Result<()> {
        let devnet = &Devnet { dir: std::path::absolute(&devnet.dir)?, spec: devnet.spec.clone() };
        fs::create_dir_all(devnet.logs())?;
        let steered = steered(byzantine, &devnet.spec);
        for index in 0..devnet.size() {
            let home = devnet.home(index);
            let mut live = byzantine.iter().filter(|role| role.is_live(byzantine, &devnet.spec));
            let Some(role) = live.find(|role| role.index == index).copied().or(steered) else {
                self.add_node(devnet, engine, &home, words(["start", "--home"], &home), None)?;
                continue;
            };
            let mut app = words(["devnet", "liar", &role.to_string(), "--dir"], &devnet.dir);
            if role.has_twin() && role.index == index {
                create::twin(devnet, index)?;
                self.add_node(
                    devnet,
                    engine,
                    &devnet.twin_home(index),
                    [&app[..], &["--twin".into()]].concat(),
                    steered.map(|_| steering::TWIN_TIMEOUT_PRECOMMIT),
                )?;
            }
            app.extend(steered.map(|_| format!("--steer={index}").into()));
            let timeout = steering::timeout_precommit(role, index, devnet.size());
            self.add_node(devnet, engine, &home, app, timeout)?;
        }

        let listen = format!("{LOOPBACK}:{}", devnet.monitor_port());
        let mut arguments =
            words(["monitor", "--listen", &listen, "--state-dir"], &devnet.dir.join("monitor"));
        arguments.extend(
            (0..devnet.size()).flat_map(|i| ["--node".into(), devnet.ports(i).url().into()]),
        );
        let (directory, log) = (devnet.dir.clone(), devnet.logs().join("monitor.log"));
        let program = std::env::current_exe()?;
        self.add(
            "the monitor".into(),
            vec![Process {
                program,
                arguments,
                directory,
                log,
                timeout_precommit: None,
                needs: None,
                child: None,
            }],
        );
        Ok(())
    }

    fn add_node(
        &mut self,
        devnet: &Devnet,
        engine: &Path,
        home: &Path,
        app: Vec<OsString>,
        timeout_precommit: Option<&'static str>,
    ) -> Result<()> {
        let name = home.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let process = |role: &str, program: PathBuf, arguments, needs| {
            let log = devnet.logs().join(format!("{name}.{role}.log"));
            Process {
                program,
                arguments,
                directory: home.into(),
                log,
                timeout_precommit,
                needs,
                child: None,
            }
        };
        let processes = vec![
            process("app", std::env::current_exe()?, app, None),
            process(
                "cometbft",
                engine.into(),
                words(["start", "--home"], home),
                Some(Home::open(home)?.abci),
            ),
        ];
        self.add(name, processes);
        Ok(())
    }

    fn add(&mut self, name: String, processes: Vec<Process>) {
        self.groups.push(Group { name, processes, start: Instant::now(), failures: 0 });
    }

    /// Also starts the nodes that join, and follows a fork's stages. Returns only if something
    /// cannot be kept running.
    pub async fn run(
        &mut self,
        devnet: &Devnet,
        engine: &Path,
        mut running: Running,
    ) -> Result<()> {
        let (dir, mut size) = (std::path::absolute(&devnet.dir)?, devnet.size());
        loop {
            if let Ok(devnet) = Devnet::open(&dir) {
                for home in (size..devnet.size()).map(|index| devnet.home(index)) {
                    self.add_node(&devnet, engine, &home, words(["start", "--home"], &home), None)?;
                }
                size = size.max(devnet.size());
                let fork = devnet.spec.fork.as_ref();
                if let Some(fork) = fork.filter(|fork| Some(fork.stage) != running.stage) {
                    self.enter(&devnet, fork).await?;
                    running.stage = Some(fork.stage);
                    running.write(&dir)?;
                }
            }
            for group in &mut self.groups {
                group.tend().await?;
            }
            sleep(POLL).await;
        }
    }

    async fn enter(&mut self, devnet: &Devnet, fork: &Fork) -> Result<()> {
        let names = |nodes: &[usize]| Vec::from_iter(nodes.iter().map(|&node| devnet.name(node)));
        let (coalition, honest) = (names(&fork.coalition), names(&fork.honest()));
        if self.stop_groups(|group| coalition.contains(&group.name)).await {
            note(format!("Stopped {} for `devnet fork`.", coalition.join(", ")));
        }
        self.groups.retain(|group| !coalition.contains(&group.name));
        if fork.stage == Stage::Partitioned {
            // They are started again when they are next tended.
            self.stop_groups(|group| honest.contains(&group.name)).await;
            fork.sides.iter().try_for_each(|side| create::side(devnet, side))?;
        }
        Ok(())
    }

    /// Returns whether anything was running.
    pub async fn stop(mut self) -> bool {
        self.stop_groups(|_| true).await
    }

    /// Stops their engines, then the rest. Returns whether any was running.
    async fn stop_groups(&mut self, which: impl Fn(&Group) -> bool) -> bool {
        let groups = self.groups.iter_mut().filter(|group| which(group));
        let running = groups.flat_map(|group| &mut group.processes).filter(|p| p.child.is_some());
        let (engines, others): (Vec<_>, Vec<_>) =
            running.partition(|process| process.needs.is_some());
        let any = !others.is_empty();
        for processes in [engines, others] {
            process::stop(processes.into_iter().filter_map(|process| process.child.take())).await;
        }
        any
    }
}

fn words<const N: usize>(words: [&str; N], path: &Path) -> Vec<OsString> {
    words.into_iter().map(OsString::from).chain([path.into()]).collect()
}
