//! The nodes that write files.

mod csv;
mod rsf;
mod vtk;

pub mod array;
pub mod drawing;
pub mod picks;
pub mod rays;
pub mod segy;
pub mod table;
pub mod traces;
pub mod velocity;

use std::path::{Component, Path};
use tomoflow_sdk::{Call, Param, Result, ensure_input};

/// Bare 32-bit floats in this machine's byte order.
pub fn native_floats(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as f32).to_ne_bytes()).collect()
}

pub fn name_param() -> Param {
    Param::text("name", "The file's name in the run's folder; the extension is added.")
}

/// The `name` parameter, without any of these extensions.
pub fn stem(call: &Call, extensions: &[&str]) -> Result<String> {
    let name: String = call.get("name")?;
    let stem = match name.rsplit_once('.') {
        Some((stem, extension)) if extensions.contains(&extension) => stem,
        _ => &name,
    };
    let is_inside = Path::new(stem).components().all(|part| matches!(part, Component::Normal(_)));
    let is_plain = !stem.contains(|letter: char| letter == '"' || letter.is_control());
    ensure_input!(
        is_inside && is_plain && !stem.is_empty() && !stem.ends_with('/'),
        "`{name}` is no name for an output file: give a relative path without `..` or quotes"
    );
    Ok(stem.to_owned())
}
