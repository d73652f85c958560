//! From the command line to a session: the first picks, or the saved ones.

use crate::flows::{Run, file_setting};
use crate::folder::Folder;
use crate::picks::{FIXED, Picks};
use crate::runner::run_uncached;
use crate::session::Session;
use crate::settings::{self, Values, value_of};
use crate::sheet::Sheet;
use crate::traces::Traces;
use crate::{Options, Setting};
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use std::fs;
use std::path::Path;
use tomoflow_sdk::{bad_input, ensure_input};

const FORMAT: u64 = 1;
/// These change the traces under picks that stay.
const OF_TRACES: [&str; 6] =
    ["delay", "negate_delay", "interval", "pretrigger", "wave", "component"];

/// editor.json: what the picks belong to, and the settings that were made on the page.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Record {
    format: u64,
    /// The BLAKE3 hashes of the records, and of the picks that the editor started from.
    records: Vec<String>,
    first_picks: Option<String>,
    command_line: Vec<Setting>,
    pub settings: Values,
}

impl Record {
    fn read(path: &Path) -> Result<Option<Self>> {
        let Ok(bytes) = fs::read(path) else { return Ok(None) };
        let record =
            serde_json::from_slice(&bytes).ok().filter(|record: &Self| record.format == FORMAT);
        record.map(Some).ok_or_else(|| {
            bad_input!(
                "{} is damaged, or from a later tomoflow; remove it, and the picks are still resumed",
                path.display()
            )
        })
    }

    pub fn save(&self, folder: &Folder) -> Result<()> {
        folder.replace(&folder.record(), &format!("{:#}\n", json!(self)))
    }
}

pub fn open(mut options: Options) -> Result<Session> {
    let params = Run::check(&options)?;
    let is_example = value_of(&options.settings, "records").is_none();
    let usual = || Path::new("out").join(if is_example { "edit-example" } else { "edit" });
    let folder = Folder::take(options.out.clone().unwrap_or_else(usual))?;
    if is_example {
        let place = folder.path.join("example");
        run_uncached(&options, &Run::example(), &place, &|_| {}, &|| false)?;
        options.settings.push(file_setting("records", &place.join("traces.sgy")));
    }
    let (saved, tell) = (folder.picks(), options.tell);
    let resumes = saved.exists();
    let earlier = if resumes { Record::read(&folder.record())? } else { None };
    let first_picks = first_picks(&params, &saved, resumes, earlier.as_ref())?;

    let scratch = folder.scratch()?;
    let run = if resumes { Run::resumed(&options, &saved) } else { Run::first_picks(&options) }?;
    run_uncached(&options, &run, scratch.path(), &tell, &|| false)?;
    let file = |name: &str| scratch.path().join(name);
    let records = record_hashes(&file("run.json"))?;
    ensure_input!(
        earlier
            .as_ref()
            .is_none_or(|earlier| records.iter().any(|hash| earlier.records.contains(hash))),
        "{} holds the picks of other records; choose another --out for these",
        saved.display()
    );

    let (table, headers) = (Sheet::read(&file("picks.csv"))?, Sheet::read(&file("headers.csv"))?);
    let picks = Picks::new(&table, resumes || value_of(&options.settings, "picks").is_some());
    let (text, mut notices) = (picks.text(), Vec::new());
    if let Some(kept) = folder.save_picks(&text, &text)? {
        notices.push(format!(
            "The traces, their positions or the saved file have changed since the last edit. The \
             file as it was is kept as {}.",
            kept.display()
        ));
    }
    let command_line = options.settings.clone();
    let mut record =
        Record { format: FORMAT, records, first_picks, command_line, settings: Values::new() };
    if let Some(earlier) = earlier {
        let is_new =
            |name: &str| value_of(&earlier.command_line, name) != value_of(&options.settings, name);
        notices.extend(OF_TRACES.into_iter().filter(|name| is_new(name)).map(|name| {
            format!("`{name}` has changed, but the saved picks keep their times: check them, or start anew with another --out.")
        }));
        record.settings = earlier.settings.into_iter().filter(|(name, _)| !is_new(name)).collect();
    }
    notices.iter().for_each(|notice| tell(&format!("warning: {notice}")));
    record.save(&folder)?;
    tell(&format!(
        "{} {}",
        if resumes { "Resuming from" } else { "Saving every edit to" },
        saved.display()
    ));

    let survey = json!({
        "records": value_of(&options.settings, "records"),
        "file": saved,
        "directory": std::env::current_dir().unwrap_or_default().to_string_lossy(),
        "given": options.settings.iter().cloned().collect::<Json>(),
        "fields": { "section": settings::SECTION, "picker": settings::PICKER },
        "positions": table.json(&FIXED),
        "sampling": headers.json(&["delay", "interval", "samples"]),
    });
    let traces = Traces::open(&file("traces.npy"), table.rows())?;
    let _ = scratch.keep();
    Session::new(options, folder, record, picks, traces, survey.to_string(), notices)
}

/// The hash of the picks to start from. It refuses a file that an edit would change, or that
/// resuming would pass over.
fn first_picks(
    params: &Values,
    saved: &Path,
    resumes: bool,
    earlier: Option<&Record>,
) -> Result<Option<String>> {
    let known = earlier.and_then(|earlier| earlier.first_picks.clone());
    let named = |name| Some((name, Path::new(params.get(name)?.as_str()?)));
    let Some((name, path)) = named("picks").or_else(|| named("manual_picks")) else {
        return Ok(known);
    };
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let hash = Some(blake3::hash(&bytes).to_string());
    let is_saved = path.canonicalize().ok() == saved.canonicalize().ok();
    ensure_input!(
        !resumes || (hash == known && !is_saved),
        "{} holds edits already. Leave out `{name}` to go on with them, or choose another --out to \
         start from {}",
        saved.display(),
        path.display()
    );
    Ok(hash)
}

fn record_hashes(run: &Path) -> Result<Vec<String>> {
    let run: Json = serde_json::from_slice(&fs::read(run)?)?;
    let list = |json: &Json| json.as_array().cloned().unwrap_or_default();
    let (paths, inputs) = (list(&run["flow"]["params"]["records"]), list(&run["inputs"]));
    let records = inputs.iter().filter(|input| paths.contains(&input["path"]));
    Ok(records.filter_map(|input| Some(input["blake3"].as_str()?.into())).collect())
}
