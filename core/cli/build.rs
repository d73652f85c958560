//! Embeds the flows and the plugin scaffolds, so that an installed binary carries them.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Files, each under the name by which the binary knows it.
type Files = Vec<(String, PathBuf)>;

/// The folders of the SDK's crates that a Rust plugin is built with.
const VENDORED: [(&str, &str); 4] =
    [("abi", "src"), ("abi", "include"), ("sdk", "src"), ("geo", "src")];

fn collect(folder: &Path, prefix: &str) -> io::Result<Files> {
    let mut files = Files::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() {
            files.extend(collect(&entry.path(), &format!("{name}/"))?);
        } else {
            files.push((name, entry.path()));
        }
    }
    Ok(files)
}

/// The files under a folder that have this ending, named without it.
fn ending_in(ending: &str, folder: &Path, prefix: &str) -> io::Result<Files> {
    println!("cargo::rerun-if-changed={}", folder.display());
    let files = collect(folder, prefix)?.into_iter();
    Ok(files.filter_map(|(name, path)| Some((name.strip_suffix(ending)?.into(), path))).collect())
}

/// A checkout has the crates themselves. A package has the copies that cargo makes of the links
/// in scaffold/vendor.
fn sdk_sources(root: &Path, vendor: &Path) -> io::Result<Files> {
    let mut files = Files::new();
    for (name, part) in VENDORED {
        let original = root.join("core").join(name).join(part);
        let copy = format!("tomoflow-{name}/{part}");
        let folder = if original.is_dir() { original } else { vendor.join(&copy) };
        files.extend(ending_in("", &folder, &format!("vendor/{copy}/"))?);
    }
    files.retain(|(name, _)| name.ends_with(".rs") || name.ends_with(".h"));
    for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
        files.push((format!("vendor/{licence}"), root.join(licence)));
    }
    // Cargo keeps from it the tested versions of the SDK's dependencies, and drops the rest.
    files.push(("Cargo.lock".into(), root.join("Cargo.lock")));
    Ok(files)
}

fn main() -> io::Result<()> {
    let folder = |variable| PathBuf::from(env::var_os(variable).expect("cargo sets it"));
    let embed = |list: &str, mut files: Files| {
        files.sort();
        let row = |(name, path): &_| format!("({name:?}, include_str!({path:?}))");
        let rows: Vec<_> = files.iter().map(row).collect();
        fs::write(folder("OUT_DIR").join(list), format!("&[{}]", rows.join(",\n")))
    };
    let root = folder("CARGO_MANIFEST_DIR");
    let [rust, c, vendor] =
        ["rust", "c", "vendor"].map(|name| root.join("core/cli/scaffold").join(name));
    embed("shipped.rs", ending_in(".yaml", &root.join("pipelines"), "")?)?;
    embed("scaffold_c.rs", ending_in(".in", &c, "")?)?;
    let manifests = ending_in(".in", &vendor, "vendor/")?;
    embed("scaffold_rust.rs", [ending_in(".in", &rust, "")?, manifests].concat())?;
    embed("sdk_sources.rs", sdk_sources(&root, &vendor)?)
}
