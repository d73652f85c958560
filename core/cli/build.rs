//! Embeds pipelines/**/*.yaml, so that an installed binary carries its flows.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn collect(folder: &Path, prefix: &str, flows: &mut Vec<(String, PathBuf)>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() {
            collect(&entry.path(), &format!("{name}/"), flows)?;
        } else if let Some(name) = name.strip_suffix(".yaml") {
            flows.push((name.to_owned(), entry.path()));
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=pipelines");
    let folder = |variable| PathBuf::from(env::var_os(variable).expect("cargo sets it"));
    let (pipelines, mut flows) = (folder("CARGO_MANIFEST_DIR").join("pipelines"), Vec::new());
    if pipelines.is_dir() {
        collect(&pipelines, "", &mut flows)?;
    }
    flows.sort();
    let rows: Vec<_> =
        flows.iter().map(|(name, path)| format!("({name:?}, include_str!({path:?}))")).collect();
    fs::write(folder("OUT_DIR").join("shipped.rs"), format!("&[{}]", rows.join(",\n")))
}
