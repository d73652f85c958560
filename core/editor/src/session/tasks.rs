//! The session's runs: the section that follows the picks, the picker, and the results.

use super::{Conflict, Session};
use crate::flows::Run;
use crate::lock;
use crate::runner::{execute, run_uncached};
use crate::section::Section;
use crate::settings::{self, Values};
use crate::sheet::Sheet;
use anyhow::{Context, Result, ensure};
use serde_json::{Value as Json, json};
use std::fs;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, MutexGuard};
use std::time::{Duration, Instant};
use tempfile::TempDir;

/// How often the idle editor looks whether it has been stopped.
const POLL: Duration = Duration::from_millis(100);

impl Session {
    fn task(&self) -> Result<MutexGuard<'_, ()>> {
        let busy = Conflict("the picker is running, or the results are being written");
        self.task.try_lock().map_err(|_| anyhow::Error::msg(busy))
    }

    /// Runs a flow on a copy of some picks, and gives the folder of its results.
    fn run_on(
        &self,
        run: &Run,
        picks: &str,
        on_line: &(dyn Fn(&str) + Sync),
        is_stale: &dyn Fn() -> bool,
    ) -> Result<TempDir> {
        let out = self.folder.scratch()?;
        let copy = out.path().join("edited-picks.csv");
        fs::write(&copy, picks).with_context(|| format!("cannot write {}", copy.display()))?;
        run_uncached(&self.options, &run.reading(&copy), out.path(), on_line, is_stale)?;
        Ok(out)
    }

    /// The picker's new picks. The page makes an edit of them, which can be undone.
    pub fn pick_again(&self, values: &Values) -> Result<Json> {
        let _task = self.task()?;
        let settings = settings::merged(&self.options.settings, settings::PICKER, values)?;
        let run = Run::picker(&self.options, &settings, &self.folder.picks())?;
        let picks = self.state().picks.text();
        let out = self.run_on(&run, &picks, &|_| {}, &|| false)?;
        let table = Sheet::read(&out.path().join("picks.csv"))?;
        ensure!(
            table.rows() == self.traces.count(),
            "the records have changed: start the editor again"
        );
        let picks = &mut self.state().picks;
        Ok(json!({ "picks": picks.rows_of(&table, false), "flags": picks.flags }))
    }

    /// Runs the command that the page shows.
    pub fn write_results(&self) -> Result<Json> {
        let _task = self.task()?;
        let arguments = self.state().runs.results.clone();
        execute(&self.options, &arguments, &|_| {}, &|| false)?;
        self.state().report = fs::read(self.folder.path.join("report.html")).ok();
        Ok(json!({ "folder": self.folder.path }))
    }

    /// Inverts the latest picks whenever they or the settings change. A stale run is ended at once.
    pub fn refresh_until_stopped(&self) {
        while !self.options.stop.load(SeqCst) {
            let mut state = self.state();
            let revision = state.revision;
            if state.inverted.0 == revision {
                drop(self.revised.wait_timeout(state, POLL));
                continue;
            }
            let (run, picks) = (state.runs.section.clone(), state.picks.text());
            let layers = state.layers.clone();
            state.progress.clear();
            drop(state);
            // Layers take several inversions, so the last ones are first adjusted and shown. Whatever
            // makes that fail is reported by the whole run.
            if let Some(layers) = layers {
                let _ = self.adjust(&run, &layers, &picks, revision);
            }
            let failure = self.invert(&run, &picks, revision).err();
            let mut state = self.state();
            if state.revision == revision {
                state.inverted = (revision, failure.map(|error| format!("{error:#}")));
            }
        }
    }

    fn adjust(&self, run: &Run, layers: &str, picks: &str, revision: usize) -> Result<()> {
        let scratch = self.folder.scratch()?;
        let start = scratch.path().join("v.in");
        fs::write(&start, layers)?;
        self.invert(&run.starting_from(&start), picks, revision)
    }

    fn invert(&self, run: &Run, picks: &str, revision: usize) -> Result<()> {
        let (clock, is_stale) = (Instant::now(), || self.state().revision != revision);
        let out =
            self.run_on(run, picks, &|line| self.state().progress = line.into(), &is_stale)?;
        let seconds = clock.elapsed().as_secs_f64();
        let section = Section::read(out.path(), self.traces.count(), seconds)?;
        let mut state = self.state();
        if state.revision == revision {
            state.layers.clone_from(&section.layers);
        }
        (state.section, state.sections) = (Some(Arc::new(section)), state.sections + 1);
        Ok(())
    }

    /// Waits for the other runs to end, and says how to go on.
    pub fn close(&self) {
        let (_task, state) = (lock(&self.task), self.state());
        self.folder.clear_scratch();
        let (file, command) = (self.folder.picks(), self.command(&state));
        (self.options.tell)(&format!(
            "The picks are in {}. For the results, run:\n{command}",
            file.display()
        ));
    }
}
