//! A node that runs on another rank. Its messages and files are recorded, and replayed on rank 0.

use crate::{files, lock};
use anyhow::{Context, Result, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use tempfile::TempDir;
use tomoflow_sdk::{Array, CallServices, Level, Record, record};

record! {
    struct Logged {
        is_warning: bool,
        text: String,
    }
}

record! {
    struct Written {
        name: String,
        contents: Array<u8>,
    }
}

record! {
    pub(crate) struct RemoteResult {
        pub outputs: Record,
        pub resumed: bool,
        logged: Vec<Logged>,
        read: Vec<String>,
        written: Vec<Written>,
    }
}

impl RemoteResult {
    pub(super) fn replay(&self, services: &dyn CallServices) -> Result<()> {
        for Logged { is_warning, text } in &self.logged {
            services.log(if *is_warning { Level::Warning } else { Level::Note }, text);
        }
        self.read.iter().for_each(|path| services.depends_on(Path::new(path)));
        for Written { name, contents } in &self.written {
            ensure!(files::stays_inside(name), "`{name}` is no name for an output file");
            let path = services.folder()?.join(name);
            files::make_parent(&path)
                .and_then(|()| fs::write(&path, &**contents))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct RecordingServices {
    logged: Mutex<Vec<Logged>>,
    read: Mutex<Vec<String>>,
    folder: Mutex<Option<TempDir>>,
}

impl RecordingServices {
    pub fn finish(self, outputs: Record, resumed: bool) -> Result<RemoteResult> {
        let mut written = Vec::new();
        if let Some(folder) = &*lock(&self.folder) {
            for name in files::names_under(folder.path())? {
                let contents = fs::read(folder.path().join(&name))?.into();
                written.push(Written { name, contents });
            }
        }
        let (logged, read) = (lock(&self.logged).clone(), lock(&self.read).clone());
        Ok(RemoteResult { outputs, resumed, logged, read, written })
    }
}

impl CallServices for RecordingServices {
    fn folder(&self) -> Result<PathBuf> {
        let mut folder = lock(&self.folder);
        let made = folder.take().map_or_else(TempDir::new, Ok)?;
        Ok(folder.insert(made).path().to_owned())
    }

    fn log(&self, level: Level, message: &str) {
        lock(&self.logged)
            .push(Logged { is_warning: level == Level::Warning, text: message.into() });
    }

    fn progress(&self, _done: u64, _total: u64, _message: &str) {}

    fn depends_on(&self, path: &Path) {
        lock(&self.read).push(path.to_string_lossy().into());
    }
}
