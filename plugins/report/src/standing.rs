//! What a run's warnings leave of its result. Every report is headed by it.

use crate::units::counted;
use serde_json::{Map, Value as Json, json};

pub struct Standing {
    /// What is in doubt: `times` for a warning that starts "doubtful times:".
    doubts: Vec<String>,
    warnings: usize,
    /// Whether an optimiser has warned of a poor fit.
    pub is_under_fitted: bool,
}

/// What a warning doubts, if it says that the result may be wrong.
pub fn doubted(warning: &str) -> Option<&str> {
    Some(warning.strip_prefix("doubtful ")?.split_once(':')?.0)
}

impl Standing {
    pub fn new(warnings: &[String]) -> Self {
        let mut doubts = Vec::new();
        for subject in warnings.iter().filter_map(|warning| doubted(warning)).map(String::from) {
            if !doubts.contains(&subject) {
                doubts.push(subject);
            }
        }
        let is_under_fitted = warnings.iter().any(|warning| warning.starts_with("under-fitting:"));
        Self { doubts, warnings: warnings.len(), is_under_fitted }
    }

    pub fn is_doubtful(&self) -> bool {
        !self.doubts.is_empty()
    }

    pub fn is_clear(&self) -> bool {
        self.warnings == 0
    }

    /// One word, for scripts and for the page's style.
    pub fn verdict(&self) -> &'static str {
        match () {
            () if self.is_doubtful() => "doubtful",
            () if self.is_clear() => "clear",
            () => "warnings",
        }
    }

    pub fn headline(&self) -> String {
        let warnings = match self.warnings {
            1 => "warning".into(),
            count => counted(count, "warning"),
        };
        match &self.doubts[..] {
            [] if self.is_clear() => "No step that led to this result gave a warning.".into(),
            [] if self.is_under_fitted => {
                format!("The model does not fit the data to their errors. Read the {warnings}.")
            }
            [] => format!("Read the {warnings} before you use this result."),
            doubts => format!(
                "Do not rely on this result: there is doubt about the {}. Read the {warnings}.",
                doubts.join(" and the ")
            ),
        }
    }

    /// Adds its keys to summary.json.
    pub fn add_to(&self, summary: &mut Map<String, Json>) {
        summary.insert("verdict".into(), json!(self.verdict()));
        summary.insert("headline".into(), json!(self.headline()));
        summary.insert("doubts".into(), json!(self.doubts));
    }
}

#[cfg(test)]
mod tests {
    use super::Standing;

    #[test]
    fn the_worst_warning_decides() {
        let of = |all: &[&str]| Standing::new(&Vec::from_iter(all.iter().map(|&one| one.into())));
        assert_eq!(of(&[]).verdict(), "clear");
        assert_eq!(of(&["a.csv: doubtful times: a name"]).verdict(), "warnings");
        assert!(of(&["under-fitting: chi² is 9"]).headline().contains("does not fit"));
        let doubted = of(&["doubtful fit: a group", "under-fitting: 9", "doubtful times: late"]);
        assert_eq!(doubted.verdict(), "doubtful");
        assert!(doubted.headline().contains("about the fit and the times. Read the 3 warnings"));
    }
}
