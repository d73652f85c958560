//! CSV that spreadsheets show, and our reader reads, as it was.

use crate::text::needs_apostrophe;
use std::ops::Range;

/// A CSV file in the making. Each field is followed by a comma until its row is ended.
pub struct Csv(String);

impl Csv {
    /// A file that holds its header.
    pub fn new<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let mut csv = Self(String::new());
        names.into_iter().for_each(|name| csv.text(name));
        csv.end_row();
        csv
    }

    /// The shortest digits that read back as this number; nothing for NaN.
    pub fn number(&mut self, value: f64) {
        if !value.is_nan() {
            let mut buffer = ryu::Buffer::new();
            let digits = buffer.format(value);
            self.0.push_str(digits.strip_suffix(".0").unwrap_or(digits));
        }
        self.0.push(',');
    }

    /// Text that no spreadsheet takes for a formula, and no reader for a comment.
    pub fn text(&mut self, text: &str) {
        let apostrophe = if needs_apostrophe(text) { "'" } else { "" };
        let needs_quotes = text.contains([',', ';', '"', '\t', '\n', '\r'])
            || text.starts_with(['#', '%', '/'])
            || text.trim() != text;
        if needs_quotes {
            self.0.extend(["\"", apostrophe, &text.replace('"', "\"\""), "\","]);
        } else {
            self.0.extend([apostrophe, text, ","]);
        }
    }

    /// Where the next field will start.
    pub fn position(&self) -> usize {
        self.0.len()
    }

    /// Writes earlier fields again, which is quicker than finding their digits.
    pub fn repeat(&mut self, fields: Range<usize>) {
        self.0.extend_from_within(fields);
    }

    pub fn end_row(&mut self) {
        self.0.pop();
        self.0.push('\n');
    }

    pub fn finish(self) -> String {
        self.0
    }
}
