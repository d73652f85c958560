//! The user's own folders, where each system expects them.

use std::path::PathBuf;

/// A relative value is passed over: it would mean the working directory.
fn from_variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute())
}

fn per_user(variable: &str, on_macos: &str, elsewhere: &str) -> Option<PathBuf> {
    let usual = || match std::env::consts::OS {
        "windows" => from_variable("LOCALAPPDATA"),
        "macos" => Some(from_variable("HOME")?.join(on_macos)),
        _ => Some(from_variable("HOME")?.join(elsewhere)),
    };
    Some(from_variable(variable).or_else(usual)?.join("tomoflow"))
}

/// The default cache, if the user has a home.
pub fn cache() -> Option<PathBuf> {
    per_user("XDG_CACHE_HOME", "Library/Caches", ".cache")
}

/// The folder whose plugins are always loaded, if the user has a home.
pub fn plugins() -> Option<PathBuf> {
    Some(per_user("XDG_DATA_HOME", "Library/Application Support", ".local/share")?.join("plugins"))
}
