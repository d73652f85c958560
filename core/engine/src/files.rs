//! The contents of files, and whether they have changed.

use std::fs::{self, File};
use std::io;
use std::path::{Component, Path, PathBuf};

/// Up to this size a file is hashed again, as two writes in one clock tick leave one stamp.
const LARGEST_REHASHED: u64 = 16 << 20;

/// The BLAKE3 hash of a file, in hexadecimal.
pub fn hash_file(path: &Path) -> io::Result<String> {
    // Reading a pipe would empty it, or never end.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_string())
}

/// What the file system knows of a file. Writing or replacing the file changes it.
pub fn stamp(path: &Path) -> Option<String> {
    let about = fs::metadata(path).ok()?;
    #[cfg(unix)]
    let identity = {
        use std::os::unix::fs::MetadataExt;
        (about.ino(), about.ctime(), about.ctime_nsec())
    };
    #[cfg(not(unix))]
    let identity = about.created().ok();
    Some(format!("{} {:?} {identity:?}", about.len(), about.modified().ok()))
}

/// A file as it was before a node read it.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub path: PathBuf,
    /// `None` if the file cannot be read: a result may depend on a file's absence.
    pub hash: Option<String>,
    stamp: Option<String>,
}

impl Snapshot {
    pub fn take(path: &Path) -> Self {
        Self { stamp: stamp(path), hash: hash_file(path).ok(), path: path.to_owned() }
    }

    pub fn still_holds(&self) -> bool {
        let large = || fs::metadata(&self.path).is_ok_and(|about| about.len() > LARGEST_REHASHED);
        stamp(&self.path) == self.stamp && (large() || hash_file(&self.path).ok() == self.hash)
    }
}

/// Whether `name` stays inside any folder that it is joined to.
pub fn stays_inside(name: &str) -> bool {
    !name.is_empty()
        && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

/// A relative path with `/` between its parts, on every system.
pub fn portable_name(path: &Path) -> String {
    path.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
}

/// The names of all files under `root`, sorted.
pub fn names_under(root: &Path) -> io::Result<Vec<String>> {
    let (mut names, mut folders) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(root.join(&folder))? {
            let entry = entry?;
            let path = folder.join(entry.file_name());
            if entry.file_type()?.is_dir() {
                folders.push(path);
            } else {
                names.push(portable_name(&path));
            }
        }
    }
    names.sort();
    Ok(names)
}

/// Makes the folder that `path` lies in.
pub fn make_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}
