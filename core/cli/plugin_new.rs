//! `tomoflow plugin new`.

use crate::arguments::Language;
use anyhow::{Result, bail};
use std::path::Path;

pub fn run(folder: &Path, _language: Language) -> Result<()> {
    bail!("this build cannot write {}", folder.display())
}
