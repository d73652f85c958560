//! The contents of files, and whether they have changed.

use blake3::hazmat::{self, ChainingValue, HasherExt, Mode};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};
use tomoflow_sdk::host::parallel_map;

/// Up to this size a file is hashed again, as two writes in one clock tick leave one stamp.
const LARGEST_REHASHED: u64 = 16 << 20;
/// A longer file is hashed on all threads, in pieces. A power of two makes each a BLAKE3 subtree.
const PIECE: u64 = 4 << 20;

/// The BLAKE3 hash of a file, in hexadecimal.
pub fn hash_file(path: &Path) -> io::Result<String> {
    // Reading a pipe would empty it, or never end.
    let about = fs::metadata(path)?;
    if !about.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if about.len() <= PIECE {
        return Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_string());
    }
    let count = about.len().div_ceil(PIECE) as usize;
    let pieces = parallel_map(count, |piece| hash_piece(path, piece as u64 * PIECE));
    let [left, right] = halves(&pieces.into_iter().collect::<io::Result<Vec<_>>>()?);
    Ok(hazmat::merge_subtrees_root(&left, &right, Mode::Hash).to_string())
}

fn hash_piece(path: &Path, start: u64) -> io::Result<ChainingValue> {
    let (mut file, mut hasher) = (File::open(path)?, blake3::Hasher::new());
    file.seek(SeekFrom::Start(start))?;
    if hasher.set_input_offset(start).update_reader(file.take(PIECE))?.count() == 0 {
        return Err(io::Error::other("it shrank while it was read"));
    }
    Ok(hasher.finalize_non_root())
}

/// The two subtrees over two or more pieces. The left has the largest power of two that leaves some.
fn halves(pieces: &[ChainingValue]) -> [ChainingValue; 2] {
    let (left, right) = pieces.split_at(pieces.len().next_power_of_two() / 2);
    [left, right].map(|half| match half {
        [only] => *only,
        _ => {
            let [left, right] = halves(half);
            hazmat::merge_subtrees_non_root(&left, &right, Mode::Hash)
        }
    })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_hashed_in_pieces_has_its_plain_hash() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let bytes: Vec<u8> = (0..5 * PIECE).map(|at| (at % 251) as u8).collect();
        for size in [PIECE, PIECE + 1, 2 * PIECE, 3 * PIECE - 7, 5 * PIECE] {
            let bytes = &bytes[..size as usize];
            fs::write(&file, bytes).unwrap();
            assert_eq!(hash_file(file.path()).unwrap(), blake3::hash(bytes).to_string(), "{size}");
        }
    }
}
