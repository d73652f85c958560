//! Finished nodes on disk, a file each, named by a hash of all that decides their results.
//!
//! An entry is `MAGIC`, a JSON [`Summary`], the outputs, the node's files, and a checksum keyed by
//! the entry's name. It is written under another name and then renamed, so runs that share a cache
//! need no lock, and one that is killed leaves no partial entry.

pub(crate) mod codec;

use crate::files;
use anyhow::{Context, Result};
use blake3::{Hash, Hasher};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use tomoflow_sdk::{Level, Record};

/// The last byte is the version of the format. An entry of another version is computed again.
const MAGIC: &[u8] = b"tomoflow cache\n\x01";
const SUBFOLDER: &str = "nodes";

/// Something that a node told the user.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Message {
    pub level: Level,
    pub text: String,
}

/// A file that a node wrote.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WrittenFile {
    pub name: String,
    pub bytes: u64,
    pub hash: String,
}

/// All that a run of a node leaves, but for its outputs and its files' contents.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub messages: Vec<Message>,
    /// The hashes of the files that it read and that no parameter names.
    pub depends_on: BTreeMap<PathBuf, Option<String>>,
    pub files: Vec<WrittenFile>,
}

/// A sound entry.
pub(crate) struct Entry {
    pub summary: Summary,
    /// The outputs that hold no handle.
    pub outputs: Record,
    /// The contents of `summary.files`.
    pub contents: Vec<Vec<u8>>,
}

/// How much a cache holds.
#[derive(Clone, Copy, Debug, Default)]
pub struct CacheUsage {
    pub entries: usize,
    pub bytes: u64,
}

/// A cache folder, which need not exist yet.
#[derive(Clone)]
pub struct Cache {
    folder: PathBuf,
}

impl Cache {
    /// The cache in `folder`.
    pub fn at(folder: PathBuf) -> Self {
        Self { folder }
    }

    /// Its folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn path_of(&self, key: &Hash) -> PathBuf {
        self.folder.join(SUBFOLDER).join(format!("{key}.tomoflow"))
    }

    /// The entry of a key, unless it is absent or damaged.
    pub(crate) fn load(&self, key: &Hash) -> Option<Entry> {
        let bytes = fs::read(self.path_of(key)).ok()?;
        let (body, checksum) = bytes.split_last_chunk::<{ blake3::OUT_LEN }>()?;
        if blake3::keyed_hash(key.as_bytes(), body) != *checksum {
            return None;
        }
        let mut reader = codec::Reader(body.strip_prefix(MAGIC)?);
        let summary: Summary = serde_json::from_slice(reader.bytes()?).ok()?;
        let outputs = reader.record(0)?;
        let contents = summary.files.iter().map(|file| {
            let contents = reader.take(file.bytes.try_into().ok()?)?;
            files::stays_inside(&file.name).then(|| contents.to_vec())
        });
        Some(Entry { contents: contents.collect::<Option<_>>()?, summary, outputs })
    }

    /// Stores a node's result. Its files are read from the folder `staged`.
    pub(crate) fn store(
        &self,
        key: &Hash,
        summary: &Summary,
        outputs: &Record,
        staged: &Path,
    ) -> io::Result<()> {
        let path = self.path_of(key);
        let unique = RandomState::new().hash_one(std::process::id());
        let partial = path.with_extension(format!("{unique:016x}.partial.tomoflow"));
        let data = outputs.iter().filter(|(_, value)| !value.holds_handle());
        let data = data.map(|(name, value)| (name.to_owned(), value.clone())).collect();
        let write = || {
            files::make_parent(&path)?;
            let hasher = Hasher::new_keyed(key.as_bytes());
            let summed = Checksummed { file: File::create_new(&partial)?, hasher };
            let mut out = BufWriter::with_capacity(1 << 16, summed);
            out.write_all(MAGIC)?;
            codec::write_bytes(&mut out, &serde_json::to_vec(summary)?)?;
            codec::write_record(&mut out, &data)?;
            for file in &summary.files {
                io::copy(&mut File::open(staged.join(&file.name))?.take(file.bytes), &mut out)?;
            }
            let Checksummed { mut file, hasher } = out.into_inner()?;
            file.write_all(hasher.finalize().as_bytes())?;
            drop(file);
            fs::rename(&partial, &path)
        };
        write().inspect_err(|_| drop(fs::remove_file(&partial)))
    }

    /// Removes the entry of a key, if there is one.
    pub(crate) fn remove(&self, key: &Hash) {
        let _ = fs::remove_file(self.path_of(key));
    }

    /// Entries, whole or partial, and nothing else that the folder may hold.
    fn own_files(&self) -> Result<Vec<fs::DirEntry>> {
        let ours = |entry: &fs::DirEntry| {
            let name = entry.file_name();
            let key = name.to_str().filter(|name| name.ends_with(".tomoflow"));
            key.and_then(|name| name.split('.').next())
                .is_some_and(|key| key.parse::<Hash>().is_ok())
        };
        match fs::read_dir(self.folder.join(SUBFOLDER)) {
            Ok(entries) => Ok(entries.flatten().filter(ours).collect()),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            Err(error) => Err(error)
                .with_context(|| format!("cannot read the cache {}", self.folder.display())),
        }
    }

    /// How much it holds.
    pub fn usage(&self) -> Result<CacheUsage> {
        let entries = self.own_files()?;
        let sizes = entries.iter().filter_map(|entry| Some(entry.metadata().ok()?.len()));
        Ok(CacheUsage { entries: entries.len(), bytes: sizes.sum() })
    }

    /// Removes every entry, and returns how much there was.
    pub fn clear(&self) -> Result<CacheUsage> {
        let usage = self.usage()?;
        for path in self.own_files()?.iter().map(fs::DirEntry::path) {
            if let Err(error) = fs::remove_file(&path)
                && error.kind() != ErrorKind::NotFound
            {
                return Err(error).with_context(|| format!("cannot remove {}", path.display()));
            }
        }
        Ok(usage)
    }
}

struct Checksummed {
    file: File,
    hasher: Hasher,
}

impl Write for Checksummed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
