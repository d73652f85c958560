//! `tomoflow plugin new`: a small working plugin, with all that it needs from this project.

use crate::arguments::Language;
use crate::{plugins, terminal};
use anyhow::Result;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::Path;
use std::{fs, io};
use tomoflow_engine::{PluginSearch, Registry};
use tomoflow_sdk::{abi::C_HEADERS, bad_input, ensure_input};

/// Paths in the new folder, and their contents.
type Files = &'static [(&'static str, &'static str)];

const RUST_TEMPLATES: Files = include!(concat!(env!("OUT_DIR"), "/scaffold_rust.rs"));
const C_TEMPLATES: Files = include!(concat!(env!("OUT_DIR"), "/scaffold_c.rs"));
const SDK_SOURCES: Files = include!(concat!(env!("OUT_DIR"), "/sdk_sources.rs"));

const LONGEST_NAME: usize = 64;

pub fn run(folder: &Path, language: Language) -> Result<()> {
    let name = name_of(folder)?;
    check_is_free(&name)?;
    check_is_empty(folder)?;
    let symbol = name.replace('-', "_");
    let library = format!("{DLL_PREFIX}{symbol}{DLL_SUFFIX}");
    let (templates, copies, build, built) = match language {
        Language::Rust => (RUST_TEMPLATES, SDK_SOURCES, "cargo build --release", "target/release"),
        Language::C => (C_TEMPLATES, C_HEADERS, "make", "."),
    };
    let fill = |template: &str| {
        template
            .replace("{{name}}", &name)
            .replace("{{symbol}}", &symbol)
            .replace("{{library}}", &library)
            .replace("{{version}}", env!("CARGO_PKG_VERSION"))
            .replace("{{rust_version}}", env!("CARGO_PKG_RUST_VERSION"))
    };
    for &(file, template) in templates {
        // `cargo package` would leave out a hidden template.
        let file = if file == "gitignore" { ".gitignore" } else { file };
        write(&folder.join(file), &fill(template))?;
    }
    for (file, contents) in copies {
        write(&folder.join(file), contents)?;
    }
    terminal::print(&format!(
        "Wrote the plugin `{name}`. Next:\n\n  cd {}\n  {build}\n  \
         tomoflow plugin check {built}/{library}\n  tomoflow run flow.yaml",
        for_shell(folder)
    ))
}

/// The folder's own name, which must serve as a node family, a crate and a C identifier.
fn name_of(folder: &Path) -> Result<String> {
    let whole = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
    let name = whole.file_name().unwrap_or(folder.as_os_str()).to_string_lossy();
    let allowed = |letter| matches!(letter, 'a'..='z' | '0'..='9' | '-' | '_');
    ensure_input!(
        name.starts_with(|first: char| first.is_ascii_lowercase())
            && name.chars().all(allowed)
            && name.len() <= LONGEST_NAME,
        "`{name}` cannot name a plugin; start with a lower-case letter, and use at most \
         {LONGEST_NAME} lower-case letters, digits, `-` and `_`, as in `acme-prior`"
    );
    Ok(name.into())
}

fn check_is_free(name: &str) -> Result<()> {
    let search = PluginSearch { linked: plugins::STANDARD.to_vec(), ..PluginSearch::default() };
    let family = format!("{name}.");
    let taken = Registry::load(&search)?.plugins().iter().any(|plugin| {
        let mut nodes = plugin.declarations().iter();
        plugin.name() == name || nodes.any(|node| node.node_type.starts_with(&family))
    });
    ensure_input!(!taken, "standard nodes use the name `{name}`; try `acme-{name}`");
    Ok(())
}

fn check_is_empty(folder: &Path) -> Result<()> {
    let cause = match fs::read_dir(folder).map(|mut entries| entries.next()) {
        Ok(None) => return Ok(()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
        Ok(Some(_)) => "the folder holds files".into(),
        Err(_) if folder.is_file() => "it is a file".into(),
        Err(error) => error.to_string(),
    };
    Err(bad_input!("cannot start a plugin in {}: {cause}; name a new folder", folder.display()))
}

fn write(path: &Path, contents: &str) -> Result<()> {
    (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| fs::write(path, contents))
        .map_err(|error| bad_input!("cannot write {}: {error}", path.display()))
}

/// The path as one word of a command.
fn for_shell(path: &Path) -> String {
    let text = path.to_string_lossy();
    let plain = text.chars().all(|letter| letter.is_alphanumeric() || "-_./".contains(letter));
    if plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
