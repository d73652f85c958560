//! Where something was written, what is wrong with it, and what the writer may have meant.

use crate::{Location, limits};
use std::{fmt, path::PathBuf, sync::Arc};
use tomoflow_sdk::{Result, bad_input};

/// A flow file or a `--set` flag.
#[derive(Debug, Default)]
pub struct Origin {
    pub name: String,
    /// What the paths written here are relative to.
    pub folder: PathBuf,
    /// The flag's position among the settings.
    pub setting: Option<usize>,
    /// Whether it is inside the binary.
    pub is_shipped: bool,
}

/// A line of an [`Origin`]. Values keep theirs as they pass through parameters.
#[derive(Clone, Debug, Default)]
pub struct Place {
    pub origin: Arc<Origin>,
    pub line: usize,
    /// Tells apart the values of one origin, which may share a line.
    pub item: usize,
    /// Whether the value here is the default of a flow's parameter.
    pub is_default: bool,
}

impl Place {
    pub fn new(name: impl Into<String>, folder: PathBuf, setting: Option<usize>) -> Self {
        let origin = Origin { name: name.into(), folder, setting, is_shipped: false };
        Self { origin: Arc::new(origin), ..Self::default() }
    }

    pub fn shipped(name: &str) -> Self {
        let origin =
            Origin { name: name.into(), folder: ".".into(), setting: None, is_shipped: true };
        Self { origin: Arc::new(origin), ..Self::default() }
    }

    /// Another line of the same file. A flag has no lines.
    pub fn on_line(&self, line: usize) -> Self {
        let line = if self.origin.setting.is_some() { 0 } else { line };
        Self { line, ..self.clone() }
    }

    pub fn location(&self) -> Location {
        Location { file: self.origin.name.clone(), line: self.line }
    }

    pub fn problem(&self, message: impl fmt::Display) -> Problem {
        Problem(format!("{self}: {message}"))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.location().fmt(formatter)
    }
}

/// One error, as `file:line: cause; remedy`.
#[derive(Debug, PartialEq)]
pub struct Problem(String);

pub type Checked<T> = std::result::Result<T, Problem>;

/// The errors so far. Each round of a sweep finds the same ones, so repeats are dropped.
#[derive(Default)]
pub struct Problems(Vec<Problem>);

impl Problems {
    pub fn add(&mut self, problem: Problem) {
        if !self.is_full() && !self.0.contains(&problem) {
            self.0.push(problem);
        }
    }

    /// The value, or nothing once its problem is recorded.
    pub fn keep<T>(&mut self, checked: Checked<T>) -> Option<T> {
        checked.map_err(|problem| self.add(problem)).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether looking further is of no use.
    pub fn is_full(&self) -> bool {
        self.0.len() > limits::PROBLEMS
    }

    /// The value if nothing is wrong, or else one error with a line for each problem.
    pub fn or<T>(self, value: Option<T>) -> Result<T> {
        if let (Some(value), true) = (value, self.is_empty()) {
            return Ok(value);
        }
        let mut lines: Vec<_> = self.0.iter().take(limits::PROBLEMS).map(|one| &*one.0).collect();
        if self.is_full() {
            lines.push("there are more errors; mend these first");
        }
        Err(bad_input!("{}", lines.join("\n")))
    }
}

/// The candidate that `name` is most likely a slip for, if any is close.
pub fn nearest<'a, S: AsRef<str> + ?Sized + 'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a S>,
) -> Option<&'a str> {
    let fold = |text: &str| shortened(text).to_lowercase().replace('_', "-");
    let name = fold(name);
    let allowed = (name.chars().count() / 3).max(1);
    let rank = |candidate: &'a str| {
        let folded = fold(candidate);
        let distance = strsim::osa_distance(&name, &folded);
        let contains = name.len().min(folded.len()) >= 3
            && (folded.contains(&name) || name.starts_with(&folded));
        (distance <= allowed || contains).then_some((distance, candidate))
    };
    let ranked = candidates.into_iter().filter_map(|candidate| rank(candidate.as_ref()));
    ranked.min_by_key(|(distance, _)| *distance).map(|(_, candidate)| candidate)
}

/// The remedy for an unknown name: the nearest valid one, or else all of them.
pub fn suggest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let candidates: Vec<_> = candidates.into_iter().collect();
    match nearest(name, candidates.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if candidates.is_empty() => "there are none".into(),
        None => format!("choose from {}", listed(&candidates)),
    }
}

/// Names in backticks, cut short if there are very many.
pub fn listed(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 30;
    let shown: Vec<_> =
        names.iter().take(SHOWN).map(|name| format!("`{}`", name.as_ref())).collect();
    shown.join(", ") + if names.len() > SHOWN { ", ..." } else { "" }
}

/// A user's text, short enough for a message.
pub fn shortened(text: &str) -> String {
    match text.char_indices().nth(200) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
