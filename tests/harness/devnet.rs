use std::fs;
use std::ops::Deref;
use std::path::Path;

use crate::{Engine, Process, Site, binary};

/// `tenderstake devnet`, running.
pub struct Devnet {
    pub supervisor: Process,
    site: Site,
}

impl Devnet {
    /// Starts a new devnet with these flags, and waits until it says that it is ready.
    pub fn start(engine: Engine, flags: &str) -> Self {
        Self::on(Site::default(), &binary("tenderstake"), engine, flags)
    }

    /// As [`Self::start`], with any binary, on a site whose homes may exist already.
    pub fn on(site: Site, program: &Path, engine: Engine, flags: &str) -> Self {
        Self::launch(site, program, engine, flags, "The devnet is ready")
    }

    /// Runs a site's devnet again, and waits until it says `ready`.
    pub fn resume(site: Site, engine: Engine, ready: &str) -> Self {
        Self::launch(site, &binary("tenderstake"), engine, "", ready)
    }

    fn launch(site: Site, program: &Path, engine: Engine, flags: &str, ready: &str) -> Self {
        let mut command = Process::command(program);
        command.arg("devnet").args(flags.split_whitespace()).arg("--cometbft").arg(engine.path());
        command.args(["--base-port", &site.ports.base.to_string()]);
        fs::remove_file(site.path("devnet.log")).ok();
        let mut supervisor = Process::start(site.prepare(&mut command), &site.path("devnet.log"));
        supervisor.wait_for(ready);
        Self { supervisor, site }
    }

    /// The supervisor's children: each id with its command line.
    pub fn processes(&self) -> Vec<(u32, String)> {
        let of_parent = |id: u32| {
            let status = fs::read_to_string(format!("/proc/{id}/status")).ok()?;
            let line = fs::read_to_string(format!("/proc/{id}/cmdline")).ok()?.replace('\0', " ");
            status.contains(&format!("\nPPid:\t{}\n", self.supervisor.id())).then_some((id, line))
        };
        let ids = fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        ids.filter_map(of_parent).collect()
    }

    /// Kills the supervisor, and with it all that it runs.
    pub fn kill(self) -> Site {
        let processes = self.processes();
        drop(self.supervisor);
        crate::until("the devnet's processes to die", || {
            processes.iter().all(|(id, _)| !Self::is_alive(*id))
        });
        self.site
    }

    pub fn is_alive(id: u32) -> bool {
        let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap_or_default();
        // A process shows as a zombie while its other threads still hold its files.
        let is_over = status.contains("State:\tZ") && status.contains("Threads:\t1\n");
        !status.is_empty() && !is_over
    }
}

impl Deref for Devnet {
    type Target = Site;

    fn deref(&self) -> &Site {
        &self.site
    }
}
