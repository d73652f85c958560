//! Cache entries that the release wrote are still found and read.

use super::fixture_text;
use crate::support::{Finished, Sandbox};
use blake3::Hash;
use serde_json::json;
use std::env::consts::DLL_EXTENSION;
use std::{fs, process::Command};

/// Stores a released entry under a key, with the checksum that goes with that key.
fn store(sandbox: &Sandbox, name: &str, key: Hash) {
    let digits: Vec<_> = fixture_text(&format!("cache/{name}.hex")).replace('\n', "").into();
    let byte = |pair| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap();
    let mut entry: Vec<_> = digits.chunks(2).map(byte).collect();
    entry.extend(blake3::keyed_hash(key.as_bytes(), &entry).as_bytes());
    sandbox.write(&format!("cache/nodes/{key}.tomoflow"), entry);
}

/// A standard node's key changes with each build of tomoflow, so the entry goes under today's.
#[test]
fn a_released_entry_is_read() {
    let sandbox = Sandbox::new();
    let layout = "layout: {use: survey.spread}";
    sandbox.flow(&[layout]);
    sandbox.tomoflow(&["run", "flow.yaml"]).succeeds();
    let [entry] = sandbox.list("cache/nodes").try_into().unwrap();
    store(&sandbox, "table", entry.trim_end_matches(".tomoflow").parse().unwrap());

    sandbox.flow(&[layout, "write: {use: io.write-table, table: layout, name: pairs}"]);
    sandbox.tomoflow(&["run", "flow.yaml"]).succeeds();
    assert_eq!(sandbox.computed("out/flow"), ["write"], "the released entry was not read");
    assert_eq!(sandbox.csv("out/flow/pairs.csv").numbers("rx"), [0.0, 2.0, 4.0, 0.0, 2.0, 4.0]);
}

#[test]
fn the_node_of_a_shared_library_keeps_its_key() {
    let (sandbox, library) = (Sandbox::new(), format!("bare.{DLL_EXTENSION}"));
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-DVERSION=1", "-DNAME=\"acme\"", "-DNODE=\"acme.answer\""]);
    compiler.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/bare.c"));
    Finished::from(compiler.arg("-o").arg(sandbox.path(&library)).output().unwrap()).succeeds();
    let code = blake3::hash(&fs::read(sandbox.path(&library)).unwrap()).to_string();
    // The type, the plugin, and the parameters, files, inputs and warnings.
    let call = json!(["acme.answer", ["acme", code], {}, [], [], []]);
    store(&sandbox, "answer", blake3::hash(call.to_string().as_bytes()));

    sandbox.flow(&["one: {use: acme.answer}"]);
    sandbox.tomoflow(&["run", "flow.yaml", "--plugin-path", &library]).succeeds();
    assert_eq!(sandbox.computed("out/flow"), [""; 0], "the released entry was not found");
}
