//! Tests that run the nodes as a flow would.

mod delimited;
mod drawings;
mod field;
mod formats;
mod fuzz;
mod grid;
mod layers;
mod layouts;
mod npy;
mod properties;
mod reflectors;
mod sgt;
mod tables;
mod wells;
mod writers;

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use tomoflow_sdk::declare::ParamType;
use tomoflow_sdk::testing::TestHost;
use tomoflow_sdk::{FaultKind, Level, Record, Result, Table};

fn run_on(host: &TestHost, node: &str, path: &Path, settings: Record) -> Result<Record> {
    host.run(&crate::plugin(), node, settings.with("path", path.to_str().unwrap()))
}

/// A file of the field data. Tests that need one are ignored unless they are asked for.
fn field_data(name: &str) -> PathBuf {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    let folder = std::env::var_os("TOMOFLOW_TEST_DATA").map_or_else(beside, PathBuf::from);
    assert!(folder.is_dir(), "no {}; set TOMOFLOW_TEST_DATA", folder.display());
    folder.join(name)
}

/// The outputs of a reader on a file of these bytes, and its warnings.
fn read(node: &str, name: &str, bytes: &[u8], settings: Record) -> Result<(Record, String)> {
    let (folder, host) = (tempfile::tempdir()?, TestHost::new());
    let path = folder.path().join(name);
    std::fs::write(&path, bytes)?;
    let outputs = run_on(&host, node, &path, settings)?;
    Ok((outputs, host.messages(Level::Warning).join("\n")))
}

fn picks_with(text: impl AsRef<[u8]>, settings: Record) -> Result<Table> {
    read("io.picks", "line.txt", text.as_ref(), settings)?.0.get("picks")
}

fn picks(text: impl AsRef<[u8]>) -> Result<Table> {
    picks_with(text, Record::new())
}

fn table(columns: &[(&str, &[f64])]) -> Table {
    let add = |table: Table, (name, values): &(&str, &[f64])| table.with(name, values.to_vec());
    columns.iter().try_fold(Table::new(), add).unwrap()
}

/// Asserts that the user is told of bad input, in a message with all these parts.
#[track_caller]
fn assert_refused<T: Debug>(result: Result<T>, parts: &[&str]) {
    let fault = result.expect_err("the input should be refused");
    let message = format!("{fault:#}");
    assert_eq!(FaultKind::of(&fault), FaultKind::BadInput, "{message}");
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

/// Runs a writer, and returns the folder of its files.
fn write(node: &str, arguments: Record) -> Result<tempfile::TempDir> {
    let folder = tempfile::tempdir()?;
    TestHost::writing_to(folder.path()).run(&crate::plugin(), node, arguments)?;
    Ok(folder)
}

#[test]
fn every_node_has_an_example_and_each_readers_runs_cleanly() {
    for node in crate::plugin().manifest().nodes {
        let example = &node.examples[0];
        let Some(path) = example.params.get("path") else { continue };
        // The engine expands `files` to a list, so `plugin check` tries those readers.
        if node.params.iter().any(|param| param.param_type == ParamType::Files) {
            continue;
        }
        let (folder, host) = (tempfile::tempdir().unwrap(), TestHost::new());
        for (name, text) in &example.files {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let path = folder.path().join(path.as_str().unwrap());
        let add = |all: Record, (name, value): (&String, _)| {
            all.with(name, tomoflow_sdk::Value::from(value))
        };
        let settings = example.params.iter().fold(Record::new(), add);
        let outputs = run_on(&host, &node.node_type, &path, settings).unwrap();
        assert_eq!(outputs.iter().len(), node.outputs.len());
        assert_eq!(host.messages(Level::Warning), [""; 0]);
    }
}
