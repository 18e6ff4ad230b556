//! An ext4 file system in an image file, which can fill up and lose power.
//!
//! Its mount is in a namespace of the soak's own, so neither it nor its loop device outlives the soak.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tenderstake_harness::{run, until};

const SIZE: u64 = 1 << 30;
const IN_NAMESPACE: &str = "SOAK_HAS_MOUNT_NAMESPACE";

/// Checks for the tools, and replaces this process with one in a new mount namespace.
pub fn prepare() -> Result<(), String> {
    if std::env::var_os(IN_NAMESPACE).is_some() {
        return Ok(());
    }
    for (line, advice) in [
        ("mkfs.ext4 -V", "install e2fsprogs"),
        ("xfs_io -V", "install xfsprogs"),
        ("unshare --mount losetup --find", "run as root, on a machine with loop devices"),
    ] {
        let (program, arguments) = line.split_once(' ').unwrap();
        let output = Command::new(program).args(arguments.split(' ')).output();
        if !output.is_ok_and(|output| output.status.success()) {
            return Err(format!("`{line}` failed: {advice}"));
        }
    }
    let mut again = Command::new("unshare");
    again.args(["--mount", "--propagation", "private"]).arg(std::env::current_exe().unwrap());
    let error = again.args(std::env::args_os().skip(1)).env(IN_NAMESPACE, "1").exec();
    Err(format!("cannot run unshare: {error}"))
}

pub struct Disk {
    directory: PathBuf,
    image: PathBuf,
}

impl Disk {
    /// Mounts a new file system on `directory`, with what that holds.
    pub fn under(directory: PathBuf, image: PathBuf) -> Self {
        fs::create_dir_all(&directory).unwrap();
        File::create(&image).unwrap().set_len(SIZE).unwrap();
        let mut format = Command::new("mkfs.ext4");
        run(format.args(["-q", "-m", "0", "-N", "4096", "-d"]).arg(&directory).arg(&image)).ok();
        fs::remove_dir_all(&directory).unwrap();
        fs::create_dir(&directory).unwrap();
        let disk = Self { directory, image };
        disk.mount();
        disk
    }

    /// Takes all free space but this many bytes.
    pub fn fill(&self, spare: u64) {
        self.assert_mounted();
        let (bulk, rest) = (self.directory.join("filler"), self.directory.join("filler.rest"));
        let mut rest = File::create(rest).unwrap();
        rest.write_all(&vec![0; spare as usize]).and_then(|()| rest.sync_all()).unwrap();
        // It fails, and keeps what it got.
        run(Command::new("fallocate").args(["--length", &SIZE.to_string()]).arg(bulk));
        let full = std::iter::repeat_with(|| rest.write_all(&[0; 4096])).find_map(Result::err);
        assert_eq!(full.unwrap().kind(), ErrorKind::StorageFull);
        rest.set_len(rest.metadata().unwrap().len() - spare).unwrap();
    }

    pub fn free(&self) {
        for name in ["filler", "filler.rest"] {
            fs::remove_file(self.directory.join(name)).unwrap();
        }
    }

    /// Loses all that was not synced. No process may have a file open on it.
    pub fn cut_power(&self) {
        self.assert_mounted();
        let unsynced = self.directory.join("unsynced");
        fs::write(&unsynced, "lost").unwrap();
        // Without `-f`, this flushes neither data nor the journal.
        run(Command::new("xfs_io").args(["-x", "-c", "shutdown"]).arg(&self.directory)).ok();
        // A child of another thread holds this process's files until it has called exec.
        until("the disk to be free", || run(Command::new("umount").arg(&self.directory)).code == 0);
        self.mount();
        assert_ne!(fs::read(&unsynced).unwrap_or_default(), b"lost", "the power cut lost nothing");
        fs::remove_file(unsynced).ok();
    }

    /// The image keeps every write that has completed, so barriers would only cost time.
    fn mount(&self) {
        let mut mount = Command::new("mount");
        run(mount
            .args(["-t", "ext4", "-o", "loop,noinit_itable,nobarrier"])
            .arg(&self.image)
            .arg(&self.directory))
        .ok();
    }

    /// Else a fault would hit the machine's own disk.
    fn assert_mounted(&self) {
        let device = |path: &Path| fs::metadata(path).unwrap().dev();
        assert_ne!(device(&self.directory), device(self.directory.parent().unwrap()));
    }
}

impl Drop for Disk {
    /// After a failure, it leaves the files as plain ones in the same place.
    fn drop(&mut self) {
        let copy = self.directory.with_extension("copy");
        let mut keep = Command::new("cp");
        keep.args(["-a", "--sparse=always"]).arg(&self.directory).arg(&copy);
        let is_copied = std::thread::panicking() && keep.status().is_ok_and(|it| it.success());
        Command::new("umount").arg("--lazy").arg(&self.directory).status().ok();
        if is_copied && fs::rename(copy, &self.directory).is_ok() {
            fs::remove_file(&self.image).ok();
        }
    }
}
