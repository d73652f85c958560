//! The picks, a row for each trace, and the file that holds them.

use crate::sheet::Sheet;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use tomoflow_sdk::ensure_input;

/// The version of the file, in its column `picks_format`.
const FORMAT: u32 = 1;
/// The columns that no edit changes.
pub const FIXED: [&str; 8] = ["shot", "channel", "sx", "sy", "sz", "rx", "ry", "rz"];
/// Ends the flag of a pick that a person has rejected.
const REJECTED: &str = "rejected";
/// In seconds. No record is longer.
const LATEST: f64 = 1e5;

/// One trace's pick as the page sends it: the row, `t`, `err`, `valid`, `manual`, `correction`, and
/// the place of its flag in the list of flags. So the page can write no text to the file.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Pick(pub usize, Option<f64>, Option<f64>, bool, bool, f64, usize);

pub struct Picks {
    pub rows: Vec<Pick>,
    /// Every flag so far, as a flow writes it.
    pub flags: Vec<String>,
    /// Each row's fixed columns, and its whole line. An edit formats only the lines that it changes.
    starts: Vec<String>,
    lines: Vec<String>,
}

impl Picks {
    /// From the table of `pick.assign`. If it has no column `manual`, the picks are a person's or
    /// not as `are_manual` says.
    pub fn new(sheet: &Sheet, are_manual: bool) -> Self {
        let fixed = FIXED.map(|name| sheet.texts(name));
        let start = |row: usize| fixed.each_ref().map(|column| column[row]).join(",");
        let (starts, flags) =
            ((0..sheet.rows()).map(start).collect(), ["", "manual"].map(String::from));
        let mut picks = Self { rows: Vec::new(), flags: flags.into(), starts, lines: Vec::new() };
        picks.rows = picks.rows_of(sheet, are_manual);
        picks.lines = picks.rows.iter().map(|pick| picks.line(pick)).collect();
        picks
    }

    /// The picks of such a table. Its flags join the list.
    pub fn rows_of(&mut self, sheet: &Sheet, are_manual: bool) -> Vec<Pick> {
        let [times, errors, valid, marks, corrections] =
            ["t", "err", "valid", "manual", "correction"].map(|name| sheet.numbers(name));
        let (flags, are_manual) = (sheet.texts("flag"), are_manual && !sheet.has("manual"));
        let known = |value: f64| value.is_finite().then_some(value);
        let pick = |row: usize| {
            let (time, valid) = (known(times[row]), valid[row] == 1.0);
            let flag = match flags[row].strip_suffix(REJECTED).unwrap_or(flags[row]).trim_end() {
                "" if are_manual && time.is_some() => "imported",
                flag => flag,
            };
            let place = self.flags.iter().position(|known| known == flag).unwrap_or_else(|| {
                self.flags.push(flag.into());
                self.flags.len() - 1
            });
            let manual = marks[row] == 1.0 || (are_manual && time.is_some());
            let error = known(errors[row]).filter(|&error| error > 0.0);
            Pick(row, time, error, valid, manual, known(corrections[row]).unwrap_or(0.0), place)
        };
        (0..sheet.rows()).map(pick).collect()
    }

    fn line(&self, &Pick(row, time, error, valid, manual, correction, flag): &Pick) -> String {
        let [time, error] =
            [time, error].map(|value| value.map_or(String::new(), |value| value.to_string()));
        let mut flag = self.flags[flag].clone();
        if manual && !valid {
            flag = format!("{flag} {REJECTED}").trim_start().into();
        }
        if !flag.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == ' ') {
            flag = format!("\"{}\"", flag.replace('"', "\"\""));
        }
        let (start, valid, manual) = (&self.starts[row], u8::from(valid), u8::from(manual));
        format!(
            "{start},{time},{error},{valid},{flag},{manual},{correction},{},{FORMAT}\n",
            row + 1
        )
    }

    pub fn check(&self, &Pick(row, time, error, valid, _, correction, flag): &Pick) -> Result<()> {
        ensure_input!(
            row < self.rows.len() && flag < self.flags.len(),
            "there is no such trace or flag"
        );
        ensure_input!(
            [time, error, Some(correction)].into_iter().flatten().all(|time| time.abs() <= LATEST)
                && error.is_none_or(|error| error > 0.0)
                && (time.is_some() || !valid),
            "a valid pick needs a time, and its error must be above 0"
        );
        Ok(())
    }

    /// Sets some checked picks, and returns the change that takes that back.
    pub fn set(&mut self, changes: &[Pick]) -> Vec<Pick> {
        let earlier = changes.iter().map(|pick| self.rows[pick.0]).collect();
        for pick in changes {
            (self.rows[pick.0], self.lines[pick.0]) = (*pick, self.line(pick));
        }
        earlier
    }

    /// The file.
    pub fn text(&self) -> String {
        let names = "t,err,valid,flag,manual,correction,trace,picks_format";
        format!("{},{names}\n{}", FIXED.join(","), self.lines.concat())
    }
}
