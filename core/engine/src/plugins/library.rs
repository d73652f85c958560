//! Opens one plugin, linked in or in a shared library.

#![allow(unsafe_code)]

use super::manifest;
use crate::{crash, files, threads::HOST};
use anyhow::{Context, Result, anyhow, ensure};
use std::collections::BTreeSet;
use std::env::consts::DLL_EXTENSION;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::SystemTime;
use std::{fmt, fs};
use tomoflow_sdk::abi::TfEntry;
use tomoflow_sdk::boundary::PluginLink;
use tomoflow_sdk::{bad_input, declare::Declaration, ensure_input};

const ENTRY: &[u8] = b"tomoflow_plugin_entry\0";

/// Stands for the running executable, which is too large to hash at each start. Any rebuild
/// changes it. If the executable cannot be found, no other process has the same one.
static EXECUTABLE: LazyLock<String> = LazyLock::new(|| {
    let stamp = files::stamp(Path::new("/proc/self/exe"))
        .or_else(|| files::stamp(&std::env::current_exe().ok()?))
        .unwrap_or_else(|| format!("{:?} {}", SystemTime::now(), std::process::id()));
    blake3::hash(stamp.as_bytes()).to_string()
});

/// A larger library that a plugin needs is known by its size and times, not by its hash.
const MOST_HASHED_BYTES: u64 = 64 << 20;

/// The files that were loaded before any plugin's library.
static OWN_CODE: LazyLock<BTreeSet<PathBuf>> = LazyLock::new(loaded_code);

/// The plugins' libraries that have been loaded.
static PLUGIN_CODE: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// A plugin whose manifest has been checked.
pub struct LoadedPlugin {
    link: PluginLink,
    library: Option<PathBuf>,
    fingerprint: String,
    helpers: String,
}

impl LoadedPlugin {
    pub(super) fn linked(entry: TfEntry) -> Result<Self> {
        let link = enter(entry).context("a standard plugin is broken")?;
        Ok(Self { link, library: None, fingerprint: EXECUTABLE.clone(), helpers: String::new() })
    }

    pub(super) fn shared(file: &Path, fingerprint: String) -> Result<Self> {
        LazyLock::force(&OWN_CODE);
        let loading = format!("the loading of {}", file.display());
        let link = crash::watch(&loading, || entry_point(file).and_then(enter));
        let link = link.map_err(|error| unusable(file, error))?;
        Ok(Self { link, library: Some(file.to_owned()), fingerprint, helpers: helpers(file) })
    }

    pub(super) fn link(&self) -> &PluginLink {
        &self.link
    }

    /// The name in its manifest.
    pub fn name(&self) -> &str {
        &self.link.manifest().name
    }

    /// Its semantic version.
    pub fn version(&self) -> &str {
        &self.link.manifest().version
    }

    /// Its node types.
    pub fn declarations(&self) -> &[Declaration] {
        &self.link.manifest().nodes
    }

    /// Its shared library, unless it is linked in.
    pub fn library(&self) -> Option<&Path> {
        self.library.as_deref()
    }

    /// Changes whenever its code does, or that of a library that was loaded with it.
    pub fn cache_key(&self) -> String {
        format!("{}{}", self.fingerprint, self.helpers)
    }

    /// Changes whenever its own code does. For a shared library it is the file's hash.
    pub fn fingerprint(&self) -> &str {
        &self.fingerprint
    }
}

impl fmt::Display for LoadedPlugin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = self.library().map_or("built in".into(), Path::to_string_lossy);
        write!(formatter, "plugin `{}` {} ({place})", self.name(), self.version())
    }
}

/// The files whose code is in this process. Only Linux lists them.
fn loaded_code() -> BTreeSet<PathBuf> {
    let maps = fs::read("/proc/self/maps").unwrap_or_default();
    let file = |line: &str| {
        let is_code = line.split(' ').nth(1)?.contains('x');
        line.find('/').filter(|_| is_code).map(|start| PathBuf::from(&line[start..]))
    };
    String::from_utf8_lossy(&maps).lines().filter_map(file).collect()
}

/// Stands for the libraries that plugins have brought in so far, as `plugin` may share any.
fn helpers(plugin: &Path) -> String {
    let mut plugins = PLUGIN_CODE.lock().unwrap_or_else(PoisonError::into_inner);
    plugins.extend(plugin.canonicalize());
    let identity = |file: &PathBuf| match fs::metadata(file).ok()?.len() {
        ..=MOST_HASHED_BYTES => Some(blake3::hash(&fs::read(file).ok()?).to_string()),
        _ => files::stamp(file),
    };
    let loaded = loaded_code();
    loaded
        .difference(&OWN_CODE)
        .filter(|file| !plugins.contains(*file))
        .filter_map(identity)
        .collect()
}

fn unusable(file: &Path, error: anyhow::Error) -> anyhow::Error {
    bad_input!("cannot use {} as a plugin: {error:#}", file.display())
}

fn enter(entry: TfEntry) -> Result<PluginLink> {
    // SAFETY: plugins are trusted to follow the ABI, and no library is unloaded.
    let link = unsafe { PluginLink::open(entry, &HOST) }?;
    manifest::validate(link.manifest())?;
    Ok(link)
}

fn entry_point(file: &Path) -> Result<TfEntry> {
    let library = open(file).map_err(|error| anyhow!("the system cannot load it ({error})"))?;
    // Values and thread-local destructors point into a library for as long as the process lives.
    let library = Box::leak(Box::new(library));
    // SAFETY: the ABI gives the symbol this type.
    let entry = unsafe { library.get::<TfEntry>(ENTRY) };
    entry.map(|entry| *entry).map_err(|_| {
        anyhow!("it does not export `tomoflow_plugin_entry`; take it off the plugin path")
    })
}

/// Binds every symbol now: a missing one would otherwise end the process in the middle of a run.
#[cfg(unix)]
fn open(file: &Path) -> Result<libloading::Library, libloading::Error> {
    use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
    // SAFETY: the user named this library, and so trusts its initialisers.
    unsafe { Library::open(Some(file), RTLD_NOW | RTLD_LOCAL) }.map(Into::into)
}

#[cfg(not(unix))]
fn open(file: &Path) -> Result<libloading::Library, libloading::Error> {
    // SAFETY: the user named this library, and so trusts its initialisers.
    unsafe { libloading::Library::new(file) }
}

/// The library `path`, or those directly in the folder `path`, by their real names.
pub(super) fn libraries_at(path: &Path) -> Result<Vec<PathBuf>> {
    let unreadable = |error| {
        bad_input!(
            "cannot read the plugin path {}: {error}; correct it in --plugin-path, \
             $TOMOFLOW_PLUGIN_PATH or the flow's `plugins`",
            path.display()
        )
    };
    let real = path.canonicalize().map_err(unreadable)?;
    if !real.is_dir() {
        ensure_input!(real.is_file(), "the plugin path {} is no file or folder", path.display());
        return Ok(vec![real]);
    }
    let mut libraries = Vec::new();
    for entry in fs::read_dir(real).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        let file = entry.path();
        if !hidden && !file.is_dir() && file.extension().is_some_and(|end| end == DLL_EXTENSION) {
            libraries.push(file);
        }
    }
    libraries.sort();
    // A folder of helpers alone is a mistake, which loading one reports.
    let plugins: Vec<_> = libraries.iter().filter(|file| !is_helper(file)).cloned().collect();
    Ok(if plugins.is_empty() { libraries } else { plugins })
}

/// Whether a file is a whole library that does not so much as name the entry point.
fn is_helper(file: &Path) -> bool {
    fs::read(file).is_ok_and(|bytes| {
        elf_length(&bytes).is_some_and(|length| length <= bytes.len() as u64)
            && !bytes.windows(ENTRY.len()).any(|name| name == ENTRY)
    })
}

/// The hash of a library that is whole.
pub(super) fn fingerprint(file: &Path) -> Result<String> {
    let hash = || {
        let bytes = fs::read(file)?;
        let whole = elf_length(&bytes).is_none_or(|length| length <= bytes.len() as u64);
        ensure!(whole, "the file is cut short; copy or build it again");
        Ok(blake3::hash(&bytes).to_string())
    };
    hash().map_err(|error| unusable(file, error))
}

/// Where the section table of a 64-bit little-endian ELF file ends. The system's loader maps a
/// file that is cut short without looking, and the process dies.
fn elf_length(bytes: &[u8]) -> Option<u64> {
    let header =
        bytes.first_chunk::<64>().filter(|header| header.starts_with(b"\x7fELF\x02\x01"))?;
    let short = |at: usize| u64::from(u16::from_le_bytes([header[at], header[at + 1]]));
    Some(u64::from_le_bytes(*header[40..].first_chunk()?).saturating_add(short(58) * short(60)))
}
