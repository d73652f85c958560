//! Standard output and standard error. Neither panics when its reader has gone.

use anyhow::{Context, Result};
use std::io::{self, ErrorKind, Write};

/// The text with each control code spelt out, so that a file cannot drive the user's terminal.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.replace("\r\n", "\n").chars() {
        let reorders = matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders || (letter.is_control() && !matches!(letter, '\n' | '\t')) {
            shown.extend(letter.escape_unicode());
        } else {
            shown.push(letter);
        }
    }
    shown
}

/// Writes a line to standard error.
pub fn tell(line: &str) {
    // There is nowhere left to report a failure.
    let _ = io::stderr().write_all(format!("{}\n", printable(line)).as_bytes());
}

/// Writes a command's result to standard output.
pub fn print(text: &str) -> Result<()> {
    write(&printable(text))
}

/// As [`print`], for JSON, which has escapes of its own.
pub fn print_json(json: &serde_json::Value) -> Result<()> {
    write(&format!("{json:#}"))
}

fn write(text: &str) -> Result<()> {
    match io::stdout().write_all(format!("{}\n", text.trim_end()).as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// "1 node", or "3 nodes".
pub fn count(number: usize, one: &str, many: &str) -> String {
    format!("{number} {}", if number == 1 { one } else { many })
}
