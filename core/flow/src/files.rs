//! Finds the files that `path` and `files` parameters name.

use std::path::{Component, Path, PathBuf};

/// The absolute form of a path written in `folder`, with `~/` expanded.
pub fn absolute(written: &str, folder: &Path) -> PathBuf {
    let (base, rest) = split_base(written, folder);
    let path = base.join(rest);
    std::path::absolute(&path).unwrap_or(path)
}

/// A path or a glob written in `folder`, as one that means the same in any folder.
pub fn anchored(written: &str, folder: &Path) -> String {
    let path = absolute(written, folder);
    if is_glob(written, &path) { pattern(written, folder) } else { path }.to_string_lossy().into()
}

fn is_glob(written: &str, path: &Path) -> bool {
    !path.exists() && written.contains(['*', '?', '['])
}

fn pattern(written: &str, folder: &Path) -> PathBuf {
    let (base, rest) = split_base(written, folder);
    Path::new(&glob::Pattern::escape(&base.to_string_lossy())).join(rest)
}

fn split_base<'a>(written: &'a str, folder: &Path) -> (PathBuf, &'a str) {
    let in_home = written.strip_prefix("~/").or((written == "~").then_some(""));
    match (in_home, std::env::home_dir()) {
        (Some(rest), Some(home)) => (home, rest),
        _ => (std::path::absolute(folder).unwrap_or_else(|_| folder.into()), written),
    }
}

/// An existing file, or the cause and the remedy.
pub fn one(written: &str, folder: &Path) -> Result<PathBuf, String> {
    let path = absolute(written, folder);
    match path.metadata() {
        Ok(found) if found.is_file() => Ok(path),
        Ok(found) if found.is_dir() => Err(format!("{} is a folder; name a file", path.display())),
        Ok(_) => Err(format!("{} is a pipe or a device; save it as a file", path.display())),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Err(missing(&path)),
        Err(error) => Err(format!("cannot read {}: {error}", path.display())),
    }
}

fn missing(path: &Path) -> String {
    let siblings = path.parent().and_then(|parent| parent.read_dir().ok()).into_iter().flatten();
    let names: Vec<_> =
        siblings.flatten().flat_map(|file| file.file_name().into_string()).collect();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let remedy = match crate::nearest(&name, &names) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => "a path is relative to its flow, or after --set to the working directory".into(),
    };
    format!("there is no file {}; {remedy}", path.display())
}

/// A file, the files in a folder, or those that match a glob.
pub fn many(written: &str, folder: &Path) -> Result<Vec<PathBuf>, String> {
    let path = absolute(written, folder);
    let shown = path.display();
    let unreadable = |error: &dyn std::fmt::Display| format!("cannot read {shown}: {error}");
    let found: Result<Vec<_>, _> = if path.is_dir() {
        let listing = path.read_dir().map_err(|error| unreadable(&error))?;
        listing
            .map(|file| file.map(|file| file.path()).map_err(|error| unreadable(&error)))
            .collect()
    } else if is_glob(written, &path) {
        let matches = glob::glob(&pattern(written, folder).to_string_lossy())
            .map_err(|error| format!("`{written}` is not a valid pattern: {}", error.msg))?;
        matches.map(|file| file.map_err(|error| unreadable(&error))).collect()
    } else {
        return Ok(vec![one(written, folder)?]);
    };
    // A hidden folder that the user wrote out is fine.
    let hidden = |part: Component| {
        matches!(part, Component::Normal(name) if name.as_encoded_bytes().starts_with(b"."))
            && !path.components().any(|written| written == part)
    };
    let mut found = found?;
    found.retain(|file| file.is_file() && !file.components().any(hidden));
    if found.is_empty() {
        return Err(format!("no files are found at {shown}; check the folder or the pattern"));
    }
    Ok(found)
}

/// A key that sorts `shot2` before `shot10`.
pub fn natural_key(path: &str) -> (Vec<(usize, Vec<u8>)>, String) {
    let runs =
        path.as_bytes().chunk_by(|left, right| left.is_ascii_digit() == right.is_ascii_digit());
    let key = |run: &[u8]| {
        if !run[0].is_ascii_digit() {
            return (usize::MAX, run.to_ascii_lowercase());
        }
        let digits: Vec<u8> = run.iter().copied().skip_while(|&digit| digit == b'0').collect();
        (digits.len(), digits)
    };
    (runs.map(key).collect(), path.to_owned())
}
