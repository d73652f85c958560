//! The editor's folder: its lock, its scratch space, and files that are replaced whole.

use anyhow::{Context, Result};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::TempDir;
use tomoflow_sdk::bad_input;

/// No flow writes these names, so a run into the same folder leaves them alone.
const PICKS: &str = "edited-picks";
const RECORD: &str = "editor.json";
const LOCK: &str = ".editor-lock";
const SCRATCH: &str = ".editor-work";

pub struct Folder {
    pub path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Makes the folder, and refuses it if another editor has it. The lock ends with the process.
    pub fn take(path: PathBuf) -> Result<Self> {
        let shown = path.display();
        let unusable =
            |error| bad_input!("cannot save picks in {shown}: {error}; choose another --out");
        if path.to_str().is_none() {
            return Err(unusable(io::Error::other("its path is not UTF-8")));
        }
        let lock = fs::create_dir_all(&path).and_then(|()| {
            File::options().write(true).create(true).truncate(false).open(path.join(LOCK))
        });
        let lock = lock.map_err(unusable)?;
        // Some network drives have no locks. `save_picks` then still keeps what another editor saved.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(bad_input!(
                "another `tomoflow edit` is saving its picks in {shown}: open its address in a \
                 second tab, or stop it, or choose another --out"
            ));
        }
        let folder = Self { path, _lock: lock };
        folder.clear_scratch();
        Ok(folder)
    }

    pub fn picks(&self) -> PathBuf {
        self.path.join(format!("{PICKS}.csv"))
    }

    pub fn record(&self) -> PathBuf {
        self.path.join(RECORD)
    }

    /// A new folder for one run. The traces can be large, so it is not in the system's own.
    pub fn scratch(&self) -> Result<TempDir> {
        let parent = self.path.join(SCRATCH);
        let made = fs::create_dir_all(&parent).and_then(|()| TempDir::new_in(&parent));
        made.with_context(|| format!("cannot write to {}", parent.display()))
    }

    /// What cannot be removed now is removed at the next start.
    pub fn clear_scratch(&self) {
        let _ = fs::remove_dir_all(self.path.join(SCRATCH));
    }

    /// Replaces a file so that it is whole, old or new, after a kill or a loss of power.
    pub fn replace(&self, file: &Path, text: &str) -> Result<()> {
        let write = || -> io::Result<()> {
            fs::create_dir_all(&self.path)?;
            let staged = self.path.join(".editor-saving");
            let mut new = File::create(&staged)?;
            new.write_all(text.as_bytes())?;
            new.sync_all()?;
            drop(new);
            fs::rename(staged, file)?;
            // Not every system can sync a folder.
            let _ = File::open(&self.path).and_then(|folder| folder.sync_all());
            Ok(())
        };
        write().with_context(|| format!("cannot write {}", file.display()))
    }

    /// Saves the picks. A file that does not hold the `expected` text is first kept under another
    /// name, which is returned.
    pub fn save_picks(&self, text: &str, expected: &str) -> Result<Option<PathBuf>> {
        let (file, mut kept) = (self.picks(), None);
        let found = match fs::read(&file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            found => Some(found.with_context(|| format!("cannot read {}", file.display()))?),
        };
        if let Some(found) = found.filter(|found| found != expected.as_bytes()) {
            // A save that is tried again finds its own copy.
            let is_free = |name: &PathBuf| {
                name.symlink_metadata().is_err() || fs::read(name).is_ok_and(|held| held == found)
            };
            let mut names =
                (1_u64..).map(|number| self.path.join(format!("{PICKS}.kept-{number}.csv")));
            let name = names.find(is_free).expect("a folder holds finitely many names");
            fs::write(&name, &found).with_context(|| format!("cannot write {}", name.display()))?;
            kept = Some(name);
        }
        self.replace(&file, text).map(|()| kept)
    }
}
