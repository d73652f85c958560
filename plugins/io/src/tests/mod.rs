//! Tests that run the nodes as a flow would.

mod field;

use std::path::{Path, PathBuf};
use tomoflow_sdk::testing::TestHost;
use tomoflow_sdk::{Record, Result};

fn run_on(host: &TestHost, node: &str, path: &Path, settings: Record) -> Result<Record> {
    host.run(&crate::plugin(), node, settings.with("path", path.to_str().unwrap()))
}

/// A file of the field data, or `None` if they are not there.
fn field_data(name: &str) -> Option<PathBuf> {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    let folder = std::env::var_os("TOMOFLOW_TEST_DATA").map_or_else(beside, PathBuf::from);
    if !folder.is_dir() {
        assert!(std::env::var_os("CI").is_none(), "no test data in {}", folder.display());
        eprintln!("skipped: no test data in {}", folder.display());
        return None;
    }
    Some(folder.join(name))
}
