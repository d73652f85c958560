//! What all tabs share: the picks, the settings, and the section that follows them.

mod tasks;

use crate::flows::Run;
use crate::folder::Folder;
use crate::picks::{Pick, Picks};
use crate::section::Section;
use crate::settings::{self, Values};
use crate::start::Record;
use crate::traces::Traces;
use crate::{Options, lock, shell};
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::{Value as Json, json};
use std::fmt;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use tomoflow_sdk::ensure_input;

/// A request that another tab has got ahead of.
#[derive(Debug)]
pub struct Conflict(&'static str);

impl fmt::Display for Conflict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.0)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Edit {
    /// The number that the tab drew for itself, and the last revision that it had seen.
    tab: u32,
    seen: usize,
    picks: Vec<Pick>,
}

/// The runs that the settings give.
struct Runs {
    section: Run,
    /// The arguments of the command that writes the results.
    results: Vec<String>,
}

struct State {
    /// It rises with each edit and each change of the settings.
    revision: usize,
    picks: Picks,
    /// The revision and the tab that last changed each pick.
    changed: Vec<(usize, u32)>,
    record: Record,
    runs: Runs,
    /// The last section that could be made, and how many have been.
    section: Option<Arc<Section>>,
    sections: usize,
    /// The last layers that the present settings gave.
    layers: Option<String>,
    /// The revision of the last inversion that ended, and its error if it failed.
    inverted: (usize, Option<String>),
    /// The last message of the inversion that is running.
    progress: String,
    notices: Vec<String>,
    report: Option<Vec<u8>>,
}

pub struct Session {
    pub traces: Traces,
    /// What no edit changes, as JSON.
    pub survey: String,
    options: Options,
    folder: Folder,
    state: Mutex<State>,
    revised: Condvar,
    /// Held while the picker runs or the results are written.
    task: Mutex<()>,
    /// Held while new settings are checked, which no edit waits for.
    checking: Mutex<()>,
}

impl Runs {
    fn new(options: &Options, folder: &Folder, values: &Values) -> Result<Self> {
        let settings = settings::merged(&options.settings, settings::SECTION, values)?;
        let results = Run::results(options, &settings, &folder.picks())?;
        Ok(Self {
            section: Run::section(options, &settings, &folder.picks())?,
            results: results.arguments(options, &folder.path, &options.cache_flags),
        })
    }
}

impl Session {
    pub fn new(
        options: Options,
        folder: Folder,
        record: Record,
        picks: Picks,
        traces: Traces,
        survey: String,
        notices: Vec<String>,
    ) -> Result<Self> {
        let state = Mutex::new(State {
            revision: 1,
            changed: vec![(1, 0); picks.rows.len()],
            picks,
            runs: Runs::new(&options, &folder, &record.settings)
                .with_context(|| format!("with the settings in {}", folder.record().display()))?,
            record,
            section: None,
            sections: 0,
            layers: None,
            inverted: (0, None),
            progress: String::new(),
            notices,
            report: None,
        });
        let (revised, task, checking) = Default::default();
        Ok(Self { traces, survey, options, folder, state, revised, task, checking })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    fn command(&self, state: &State) -> String {
        shell::command_line(
            &[std::slice::from_ref(&self.options.program.1), &state.runs.results].concat(),
        )
    }

    /// The picks that have changed since a revision, and all else that can change.
    pub fn state_since(&self, seen: usize) -> Json {
        let state = self.state();
        let picks = state.picks.rows.iter().filter(|pick| state.changed[pick.0].0 > seen);
        json!({
            "revision": state.revision,
            "picks": picks.collect::<Vec<_>>(),
            "flags": state.picks.flags,
            "settings": state.record.settings,
            "command": self.command(&state),
            "sections": state.sections,
            "inverted": state.inverted.0,
            "failure": state.inverted.1,
            "progress": state.progress,
            "notices": state.notices,
        })
    }

    pub fn section(&self) -> Option<Arc<Section>> {
        self.state().section.clone()
    }

    pub fn report(&self) -> Option<Vec<u8>> {
        self.state().report.clone()
    }

    fn revise(&self, state: &mut State) -> Json {
        state.revision += 1;
        self.revised.notify_all();
        json!({ "revision": state.revision })
    }

    /// Makes and saves the whole edit, or none of it.
    pub fn edit(&self, Edit { tab, seen, picks }: &Edit) -> Result<Json> {
        let state = &mut *self.state();
        picks.iter().try_for_each(|pick| state.picks.check(pick))?;
        let is_unseen = |&(revision, by): &(usize, u32)| revision > *seen && by != *tab;
        ensure!(
            !picks.iter().any(|pick| is_unseen(&state.changed[pick.0])),
            Conflict("another tab has just changed the same pick, and its edit stands")
        );
        let (expected, earlier) = (state.picks.text(), state.picks.set(picks));
        let kept = self.folder.save_picks(&state.picks.text(), &expected);
        let kept = kept.inspect_err(|_| drop(state.picks.set(&earlier)))?;
        state.notices.extend(kept.map(|kept| {
            format!(
                "Another program changed the saved picks. Its version is kept as {}.",
                kept.display()
            )
        }));
        picks.iter().for_each(|pick| state.changed[pick.0] = (state.revision + 1, *tab));
        Ok(self.revise(state))
    }

    /// Changes some settings of the section, if the flow takes them.
    pub fn change_settings(&self, values: &Values) -> Result<Json> {
        let _checking = lock(&self.checking);
        let mut record = self.state().record.clone();
        record.settings.extend(values.clone());
        let runs = Runs::new(&self.options, &self.folder, &record.settings)?;
        for (name, _) in values.iter().filter(|(_, value)| !value.is_null()) {
            ensure_input!(
                runs.section.sets(name),
                "`{name}` would have no effect with the other settings"
            );
        }
        let state = &mut *self.state();
        record.save(&self.folder)?;
        (state.record, state.runs, state.layers) = (record, runs, None);
        Ok(self.revise(state))
    }
}
