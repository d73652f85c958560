//! The run's output folder: files arrive whole, and none of the user's is lost.
//!
//! A file is ours if an earlier run wrote that name with those contents. run.json lists such
//! files, and while a run lasts so does a journal, written ahead of each move in case of a kill.
//! An earlier run's files wait in `previous-run/` until this one has succeeded.

use super::observer::Observer;
use crate::cache::WrittenFile;
use crate::{crash, files, threads};
use anyhow::{Context, Result};
use serde_json::Value as Json;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use tomoflow_flow::Step;
use tomoflow_sdk::{FaultKind, Level, bad_input, ensure_input};

const RECORD: &str = "run.json";
pub(super) const FLOW: &str = "resolved.yaml";
const PREVIOUS: &str = "previous-run";
const WORK: &str = ".tomoflow-work";
const JOURNAL: &str = ".tomoflow-work/journal";
const ROSTER: &str = ".tomoflow-work/running";
const STAGING: &str = ".tomoflow-work/staging";

/// A file of this run.
pub(super) struct Published {
    pub node: String,
    pub bytes: u64,
    pub hash: String,
}

pub(super) struct OutputFolder<'a> {
    /// The folder as the user named it, and by its real name.
    shown: &'a Path,
    root: PathBuf,
    observer: &'a dyn Observer,
    /// The earlier run.json, or null.
    earlier: Json,
    /// Names and hashes that earlier runs wrote.
    ours: BTreeSet<(String, String)>,
    /// The real names of the files that this run reads.
    inputs: HashSet<PathBuf>,
    published: BTreeMap<String, Published>,
    _lock: Option<File>,
}

impl<'a> OutputFolder<'a> {
    /// Makes the folder, waits until no other run has it, and reads what earlier runs left.
    pub fn take(shown: &'a Path, observer: &'a dyn Observer) -> Result<Self> {
        let root = fs::create_dir_all(shown).and_then(|()| shown.canonicalize());
        let root = root.map_err(|error| unusable(shown, error))?;
        if root.to_str().is_none() {
            return Err(unusable(shown, io::Error::other("its path is not UTF-8")));
        }
        let _lock = wait_for_lock(shown, observer)?;
        let record = Some(root.join(RECORD)).filter(|record| record.is_file());
        let earlier =
            record.and_then(|record| serde_json::from_slice(&fs::read(record).ok()?).ok());
        let earlier =
            earlier.filter(|json: &Json| json["tomoflow"].is_string()).unwrap_or_default();
        let journal = fs::read_to_string(root.join(JOURNAL)).unwrap_or_default();
        let journalled = journal.lines().filter_map(|line| serde_json::from_str(line).ok());
        let listed = ["outputs", "previous_outputs"].into_iter();
        let listed = listed.filter_map(|list| earlier[list].as_array()).flatten();
        let listed = listed.chain([&earlier["flow"]["resolved"]]);
        let listed = listed.filter_map(|file| {
            Some((file["path"].as_str()?.to_owned(), file["blake3"].as_str()?.to_owned()))
        });
        let ours = listed.chain(journalled).filter(|(name, _)| files::stays_inside(name)).collect();
        let (inputs, published) = Default::default();
        Ok(Self { shown, root, observer, earlier, ours, inputs, published, _lock })
    }

    /// Marks the folder as that of a run in progress.
    pub fn begin<'p>(
        &mut self,
        flow: &str,
        inputs: impl Iterator<Item = &'p PathBuf>,
        record: &Json,
    ) -> Result<()> {
        inputs.for_each(|input| self.protect(input));
        self.refuse_input(RECORD)?;
        if self.earlier["flow"]["name"] == flow {
            // The same flow will write the same names: say so before any work is done.
            let mut rewritten =
                self.ours.iter().filter(|(name, _)| !is_previous(name) && name != FLOW);
            rewritten.try_for_each(|(name, _)| self.refuse_input(name))?;
        }
        self.start_work(record).map_err(|error| unusable(self.shown, error))
    }

    fn start_work(&mut self, record: &Json) -> io::Result<()> {
        let staging = self.root.join(STAGING);
        if staging.exists() {
            fs::remove_dir_all(&staging)?;
        }
        fs::create_dir_all(staging)?;
        let unfinished = fs::read_to_string(self.root.join(ROSTER)).unwrap_or_default();
        if !unfinished.is_empty() {
            let (folder, nodes) = (self.shown.display(), unfinished.trim_end());
            let text = format!("the last run into {folder} crashed or was killed in\n{nodes}");
            self.observer.message(None, Level::Warning, &text);
        }
        crash::list_running_nodes_in(&self.root.join(ROSTER))?;
        self.journal(self.ours.iter().map(|(name, hash)| (name.as_str(), hash.as_str())))?;
        let untouched = self.earlier["checksum"] == checksum(&self.earlier);
        if untouched && self.earlier["status"] == "done" {
            self.shelve(RECORD, files::hash_file(&self.root.join(RECORD))?)?;
        } else if !untouched && self.root.join(RECORD).symlink_metadata().is_ok() {
            self.set_aside(RECORD)?;
        }
        self.write_record(record)
    }

    fn journal<'f>(&self, files: impl Iterator<Item = (&'f str, &'f str)>) -> io::Result<()> {
        let lines: String = files.map(|file| format!("\n{}", serde_json::json!(file))).collect();
        let mut journal =
            File::options().create(true).append(true).open(self.root.join(JOURNAL))?;
        journal.write_all(lines.as_bytes())
    }

    fn write_record(&self, record: &Json) -> io::Result<()> {
        let staged = self.root.join(STAGING).join(RECORD);
        let mut record = record.clone();
        record["checksum"] = checksum(&record).into();
        fs::write(&staged, format!("{record:#}\n"))?;
        fs::rename(staged, self.root.join(RECORD))
    }

    /// Writes the resolved flow. If it is the very file that is being run, that must not change.
    pub fn write_flow(&mut self, text: Option<&str>) -> Result<()> {
        let Some(text) = text else {
            let text = format!("{FLOW} is not written, as it would pass the limits of a flow");
            self.observer.message(None, Level::Warning, &text);
            return Ok(());
        };
        let hash = blake3::hash(text.as_bytes()).to_string();
        if !self.is_input(FLOW) {
            self.replace_flow(text, &hash).map_err(|error| unusable(self.shown, error))?;
        } else if !files::hash_file(&self.root.join(FLOW)).is_ok_and(|found| found == hash) {
            self.refuse_input(FLOW)?;
        }
        let file = Published { node: String::new(), bytes: text.len() as u64, hash };
        self.published.insert(FLOW.into(), file);
        Ok(())
    }

    fn replace_flow(&mut self, text: &str, hash: &str) -> io::Result<()> {
        // That of a run which failed is no result to keep.
        if self.earlier["status"] != "done" && self.hash_if_ours(FLOW).is_some() {
            fs::remove_file(self.root.join(FLOW))?;
        }
        let staged = self.staging().join(FLOW);
        fs::write(&staged, text)?;
        self.place(&staged, FLOW, hash)
    }

    /// Where nodes write, each in a folder of its own.
    pub fn staging(&self) -> PathBuf {
        self.root.join(STAGING)
    }

    /// Keeps a file that this run reads from being moved, replaced or removed.
    pub fn protect(&mut self, input: &Path) {
        self.inputs.extend(input.canonicalize());
    }

    fn is_input(&self, name: &str) -> bool {
        self.root.join(name).canonicalize().is_ok_and(|real| self.inputs.contains(&real))
    }

    fn refuse_input(&self, name: &str) -> Result<()> {
        ensure_input!(
            !self.is_input(name),
            "{} is an input of this run, and the results would overwrite it; choose another \
             folder with --out",
            self.shown.join(name).display()
        );
        Ok(())
    }

    /// The file's hash, if it is as an earlier run wrote it.
    fn hash_if_ours(&self, name: &str) -> Option<String> {
        let file = (name.to_owned(), files::hash_file(&self.root.join(name)).ok()?);
        self.ours.contains(&file).then_some(file.1)
    }

    /// Moves a file of ours to `previous-run/`. If that has the name already, it is from the last
    /// run that succeeded, and this one, from a run that failed since, is dropped.
    fn shelve(&mut self, name: &str, hash: String) -> io::Result<()> {
        let shelved = format!("{PREVIOUS}/{name}");
        let (from, to) = (self.root.join(name), self.root.join(&shelved));
        if to.symlink_metadata().is_ok() {
            return fs::remove_file(from);
        }
        self.journal([(shelved.as_str(), hash.as_str())].into_iter())?;
        self.ours.insert((shelved, hash));
        files::make_parent(&to)?;
        fs::rename(from, to)
    }

    /// Renames a file of the user's, from `velocity.csv` to `velocity.kept-1.csv`.
    fn set_aside(&self, name: &str) -> io::Result<()> {
        let ending = Path::new(name).extension().map(|ending| format!(".{}", ending.display()));
        let ending = ending.unwrap_or_default();
        let kept = (1_u64..)
            .map(|number| Path::new(name).with_extension(format!("kept-{number}{ending}")))
            .find(|kept| self.root.join(kept).symlink_metadata().is_err())
            .expect("a folder holds finitely many names");
        fs::rename(self.root.join(name), self.root.join(&kept))?;
        let (old, new) = (self.shown.join(name), self.shown.join(kept));
        let (old, new) = (old.display(), new.display());
        let text = format!("{old} was edited, or is not from tomoflow; it is kept as {new}");
        self.observer.message(None, Level::Warning, &text);
        Ok(())
    }

    /// Moves a finished node's files into place.
    pub fn publish(&mut self, step: &Step, staged: &Path, written: &[WrittenFile]) -> Result<()> {
        let name_of = |file: &WrittenFile| files::portable_name(&step.folder.join(&file.name));
        for name in written.iter().map(name_of) {
            let first = name.split('/').next().unwrap_or_default();
            ensure_input!(
                files::stays_inside(&name) && ![RECORD, FLOW, PREVIOUS, WORK].contains(&first),
                "it writes {name}, a name that tomoflow keeps for itself; choose another"
            );
            if let Some(Published { node, .. }) = self.published.get(&name) {
                return Err(bad_input!(
                    "it writes {name}, and so does node `{node}`; give one of them another name"
                ));
            }
            self.refuse_input(&name)?;
        }
        for file in written {
            let name = name_of(file);
            self.place(&staged.join(&file.name), &name, &file.hash)
                .with_context(|| format!("cannot write {}", self.shown.join(&name).display()))?;
            let (node, hash) = (step.id.clone(), file.hash.clone());
            self.published.insert(name, Published { node, bytes: file.bytes, hash });
        }
        Ok(())
    }

    fn place(&mut self, staged: &Path, name: &str, hash: &str) -> io::Result<()> {
        let path = self.root.join(name);
        if path.symlink_metadata().is_ok() {
            match self.hash_if_ours(name) {
                Some(earlier) => self.shelve(name, earlier)?,
                None if files::hash_file(&path).is_ok_and(|found| found == hash) => {}
                None => self.set_aside(name)?,
            }
        }
        self.journal([(name, hash)].into_iter())?;
        files::make_parent(&path)?;
        fs::rename(staged, path)
    }

    /// Removes what is left of earlier runs, or after a failure moves it to `previous-run/`.
    pub fn clear_earlier_run(&mut self, succeeded: bool) -> Result<()> {
        let names: BTreeSet<_> = self.ours.iter().map(|(name, _)| name.clone()).collect();
        for name in names {
            let stale = !self.published.contains_key(&name) && !self.is_input(&name);
            if !stale || (is_previous(&name) && !succeeded) {
                continue;
            }
            let Some(hash) = self.hash_if_ours(&name) else { continue };
            let path = self.root.join(&name);
            if succeeded { fs::remove_file(&path) } else { self.shelve(&name, hash) }
                .with_context(|| format!("cannot remove the earlier run's {}", path.display()))?;
            // Only a folder that is now empty goes.
            let folders = path.ancestors().skip(1).take_while(|folder| *folder != self.root);
            folders.map_while(|folder| fs::remove_dir(folder).ok()).for_each(drop);
        }
        if !succeeded && self.previous().next().is_some() {
            let place = self.shown.join(PREVIOUS);
            let text = format!("the earlier run's results are now in {}", place.display());
            self.observer.message(None, Level::Note, &text);
        }
        Ok(())
    }

    /// The files of this run.
    pub fn published(&self) -> &BTreeMap<String, Published> {
        &self.published
    }

    /// The names and hashes of our files in `previous-run/`.
    pub fn previous(&self) -> impl Iterator<Item = &(String, String)> {
        self.ours.iter().filter(|(name, _)| is_previous(name) && self.root.join(name).exists())
    }

    /// Writes the final run.json, which takes over from the journal.
    pub fn end(&self, record: &Json) -> Result<()> {
        self.write_record(record)
            .and_then(|()| fs::remove_dir_all(self.root.join(WORK)))
            .with_context(|| format!("cannot write {}", self.shown.join(RECORD).display()))
    }
}

/// run.json cannot list its own hash, so it holds that of its other fields.
fn checksum(record: &Json) -> String {
    let fields = record.as_object().into_iter().flatten().filter(|(name, _)| *name != "checksum");
    blake3::hash(serde_json::json!(fields.collect::<Vec<_>>()).to_string().as_bytes()).to_string()
}

fn is_previous(name: &str) -> bool {
    Path::new(name).starts_with(PREVIOUS)
}

fn unusable(folder: &Path, error: io::Error) -> anyhow::Error {
    bad_input!("cannot write results to {}: {error}; choose another --out", folder.display())
}

/// Locks the folder itself, where the system can. The lock ends with the process.
fn wait_for_lock(folder: &Path, observer: &dyn Observer) -> Result<Option<File>> {
    let Ok(handle) = File::open(folder) else { return Ok(None) };
    let mut told = false;
    while let Err(TryLockError::WouldBlock) = handle.try_lock() {
        if threads::cancelled() {
            return Err(FaultKind::Cancelled.error("cancelled"));
        }
        if !std::mem::replace(&mut told, true) {
            let text = format!("waiting for another run that writes to {}", folder.display());
            observer.message(None, Level::Note, &text);
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(Some(handle))
}
