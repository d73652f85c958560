//! Text as people save it: any encoding, line end, delimiter and decimal mark.

mod decode;
pub mod geoeas;
mod layout;
mod number;
mod sheet;
mod split;

pub use number::{is_missing, is_number};
pub use sheet::Sheet;
pub use split::{Delimiter, Row, is_hash_comment, split_line};

use std::{fmt::Display, fs::File, io::Read, path::Path};
use tomoflow_sdk::{Error, Result, bad_input, ensure_input};

/// The largest text file that is read.
pub const MOST_BYTES: u64 = 256 << 20;
/// The most fields in a row.
pub const MOST_COLUMNS: usize = 1000;
/// The most fields in a file.
pub const MOST_FIELDS: usize = 30_000_000;

/// A decoded file whose lines end in `\n`.
pub struct TextFile {
    /// The path, for messages.
    pub name: String,
    pub text: String,
    /// Whether the code page had to be guessed.
    pub is_legacy: bool,
}

impl TextFile {
    /// Reads and decodes a file.
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable = |cause| bad_input!("{name}: cannot be read: {cause}");
        let file = File::open(path).map_err(unreadable)?;
        let fits = |size: u64| {
            ensure_input!(
                size <= MOST_BYTES,
                "{name}: the file is larger than {} MiB, the limit for text; split it",
                MOST_BYTES >> 20
            );
            Ok(())
        };
        fits(file.metadata().map_err(unreadable)?.len())?;
        // A pipe states no size.
        let mut bytes = Vec::new();
        file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        fits(bytes.len() as u64)?;
        Self::decode(name, &bytes)
    }

    /// Decodes the bytes of a file.
    pub fn decode(name: String, bytes: &[u8]) -> Result<Self> {
        let (text, is_legacy) =
            decode::decode(bytes).map_err(|cause| bad_input!("{name}: {cause}"))?;
        ensure_input!(!text.trim().is_empty(), "{name}: the file is empty");
        Ok(Self { name, text, is_legacy })
    }

    /// Whether the name ends in this extension, in any letter case.
    pub fn has_extension(&self, extension: &str) -> bool {
        Path::new(&self.name).extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    /// The lines, numbered from 1.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.text.lines())
    }

    /// A fault on a line.
    pub fn error(&self, line: usize, message: impl Display) -> Error {
        bad_input!("{}:{line}: {message}", self.name)
    }

    /// Refuses a row that takes the file past the limits. `fields` counts those read so far.
    pub fn check_size(&self, row: &Row, fields: &mut usize) -> Result<()> {
        *fields += row.fields.len();
        if row.fields.len() > MOST_COLUMNS {
            Err(self.error(row.line, format!("more than {MOST_COLUMNS} columns, the limit")))
        } else if *fields > MOST_FIELDS {
            let message = format!("more than {MOST_FIELDS} values, the limit; split the file");
            Err(self.error(row.line, message))
        } else {
            Ok(())
        }
    }
}

/// A user's text in backticks, cut to a length that suits a message.
pub fn quoted(text: &str) -> String {
    let shown = text.chars().take(40).map(|letter| if letter.is_control() { ' ' } else { letter });
    let more = if text.chars().nth(40).is_some() { "…" } else { "" };
    format!("`{}{more}`", String::from_iter(shown))
}

/// Whether a spreadsheet would run this text or drop its first character. Such text is written
/// after an apostrophe, which the reader removes.
pub fn needs_apostrophe(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@', '\'']) || text.starts_with(['\t', '\r'])
}
