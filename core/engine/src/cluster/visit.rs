//! A node that runs away from rank 0. What it says and writes is kept, for rank 0 to repeat.

use crate::{files, lock};
use anyhow::{Context, Result, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use tempfile::TempDir;
use tomoflow_sdk::{Array, CallServices, Level, Record, record};

record! {
    struct Said {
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
    pub(crate) struct Visited {
        pub outputs: Record,
        pub resumed: bool,
        said: Vec<Said>,
        read: Vec<String>,
        written: Vec<Written>,
    }
}

impl Visited {
    pub(super) fn repeat(&self, services: &dyn CallServices) -> Result<()> {
        for Said { is_warning, text } in &self.said {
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
pub(super) struct Visit {
    said: Mutex<Vec<Said>>,
    read: Mutex<Vec<String>>,
    folder: Mutex<Option<TempDir>>,
}

impl Visit {
    pub fn finish(self, outputs: Record, resumed: bool) -> Result<Visited> {
        let mut written = Vec::new();
        if let Some(folder) = &*lock(&self.folder) {
            for name in files::names_under(folder.path())? {
                let contents = fs::read(folder.path().join(&name))?.into();
                written.push(Written { name, contents });
            }
        }
        let (said, read) = (lock(&self.said).clone(), lock(&self.read).clone());
        Ok(Visited { outputs, resumed, said, read, written })
    }
}

impl CallServices for Visit {
    fn folder(&self) -> Result<PathBuf> {
        let mut folder = lock(&self.folder);
        let made = folder.take().map_or_else(TempDir::new, Ok)?;
        Ok(folder.insert(made).path().to_owned())
    }

    fn log(&self, level: Level, message: &str) {
        lock(&self.said).push(Said { is_warning: level == Level::Warning, text: message.into() });
    }

    fn progress(&self, _done: u64, _total: u64, _message: &str) {}

    fn depends_on(&self, path: &Path) {
        lock(&self.read).push(path.to_string_lossy().into());
    }
}
