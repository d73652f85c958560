//! `tomoflow plugin check`.

use crate::arguments::PluginFlags;
use anyhow::{Result, bail};
use std::path::Path;

pub fn run(library: &Path, _flags: &PluginFlags) -> Result<()> {
    bail!("this build cannot check {}", library.display())
}
