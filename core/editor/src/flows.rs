//! The runs that the editor makes, and which of the user's settings each one gets.

use crate::settings::{Values, value_of};
use crate::{Options, Setting};
use anyhow::Result;
use std::path::Path;
use tomoflow_flow::Flow;

const SECTION: &str = "records-to-model";
const PICKS: &str = "parts/editor-picks";

/// These make the first picks. The saved ones are in metres and seconds, and corrected already.
const OF_FIRST_PICKS: [&str; 9] = [
    "picks",
    "manual_picks",
    "reader",
    "time_unit",
    "columns",
    "column_names",
    "elevation_column",
    "z_direction",
    "correct_triggers",
];
/// These take time and leave the model as it is, so they wait until the results are written.
const OF_RESULTS: [&str; 7] =
    ["appraise", "singular_values", "kernels", "checkerboard", "bootstrap", "gathers", "rays"];

/// A flow and its settings.
#[derive(Clone)]
pub struct Run {
    flow: &'static str,
    settings: Vec<Setting>,
}

fn setting(name: &str, value: &str) -> Setting {
    (name.into(), value.into())
}

/// A path as a setting. A leading `~` would mean the home folder.
pub fn file_setting(name: &str, path: &Path) -> Setting {
    let path = if path.starts_with("~") { &Path::new(".").join(path) } else { path };
    setting(name, &path.to_string_lossy())
}

/// The settings with a file of saved picks, under this name, in place of the first ones.
fn with_saved(settings: &[Setting], name: &str, file: &Path) -> Vec<Setting> {
    let mut settings = settings.to_vec();
    settings.retain(|(name, _)| {
        !OF_FIRST_PICKS.contains(&name.as_str()) && !name.starts_with("picking.corrected.")
    });
    settings.push(file_setting(name, file));
    // The topography may still be in feet.
    if value_of(&settings, "length_unit").is_some() {
        settings.push(setting("picking.corrected.length_unit", "m"));
    }
    settings
}

impl Run {
    /// Refuses what `tomoflow check records-to-model` refuses, and gives the flow's parameters.
    pub fn check(options: &Options) -> Result<Values> {
        Ok(Flow::load(SECTION, options.shipped)?
            .plan(&options.settings, &*options.catalogue)?
            .params)
    }

    /// A run with those of the settings that take effect in it.
    fn new(options: &Options, flow: &'static str, settings: &[Setting]) -> Result<Self> {
        let settings =
            Flow::load(flow, options.shipped)?.effective(settings, &*options.catalogue)?;
        Ok(Self { flow, settings })
    }

    fn of_picks(options: &Options, settings: &[Setting], more: &[Setting]) -> Result<Self> {
        let inner =
            |(name, value): &Setting| setting(name.strip_prefix("picking.").unwrap_or(name), value);
        let kept = settings.iter().filter(|(name, _)| name != "gathers");
        Self::new(options, PICKS, &kept.chain(more).map(inner).collect::<Vec<_>>())
    }

    /// Writes the example's records as traces.sgy.
    pub fn example() -> Self {
        Self { flow: "traces", settings: vec![setting("segy", "true")] }
    }

    /// Writes the traces, and the picker's picks or the user's.
    pub fn first_picks(options: &Options) -> Result<Self> {
        Self::of_picks(options, &options.settings, &[])
    }

    /// Writes the traces, and the saved picks as they are.
    pub fn resumed(options: &Options, saved: &Path) -> Result<Self> {
        let settings = with_saved(&options.settings, "picks", saved);
        Self::of_picks(options, &settings, &[setting("assigned.picks", "corrected")])
    }

    /// Picks again round the manual picks of a file.
    pub fn picker(options: &Options, settings: &[Setting], saved: &Path) -> Result<Self> {
        let settings = with_saved(settings, "manual_picks", saved);
        Self::of_picks(options, &settings, &[setting("traces", "false")])
    }

    /// Inverts the saved picks, and writes all the results.
    pub fn results(options: &Options, settings: &[Setting], saved: &Path) -> Result<Self> {
        Self::new(options, SECTION, &with_saved(settings, "picks", saved))
    }

    /// The same model, with its rays and with no more than the page shows.
    pub fn section(options: &Options, settings: &[Setting], saved: &Path) -> Result<Self> {
        let mut settings = with_saved(settings, "picks", saved);
        settings.retain(|(name, _)| !OF_RESULTS.contains(&name.as_str()));
        settings.extend([setting("rays", "true"), setting("gathers", "0")]);
        Self::new(options, SECTION, &settings)
    }

    pub fn sets(&self, name: &str) -> bool {
        value_of(&self.settings, name).is_some()
    }

    /// This run of layers, made quicker: it starts from a model, and makes no tomogram to compare.
    pub fn starting_from(&self, model: &Path) -> Self {
        let mut settings = self.settings.clone();
        settings.retain(|(name, _)| !["layers", "start"].contains(&name.as_str()));
        settings.extend([file_setting("start", model), setting("layered.tomogram.if", "false")]);
        Self { flow: self.flow, settings }
    }

    /// This run on a copy of its picks, which no edit changes while it is read.
    pub fn reading(&self, copy: &Path) -> Self {
        let moved = |(name, value): &Setting| match name.as_str() {
            "picks" | "manual_picks" => file_setting(name, copy),
            _ => setting(name, value),
        };
        Self { flow: self.flow, settings: self.settings.iter().map(moved).collect() }
    }

    /// The words of the command, after the program's name.
    pub fn arguments(&self, options: &Options, out: &Path, cache_flags: &[String]) -> Vec<String> {
        let settings = self
            .settings
            .iter()
            .flat_map(|(name, value)| ["--set".into(), format!("{name}={value}")]);
        let mut words: Vec<_> =
            ["run", self.flow].map(String::from).into_iter().chain(settings).collect();
        words.extend(options.flags.iter().chain(cache_flags).cloned());
        words.push(format!("--out={}", out.display()));
        words
    }
}
