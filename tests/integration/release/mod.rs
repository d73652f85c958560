//! What was written against release 0.1 still works. tests/fixtures/release-0.1 holds the record.

mod c_plugin;
mod cache;
mod flows;
mod nodes;
mod results;
mod rust_plugin;

use serde_json::Value as Json;
use std::fs;
use std::path::{Path, PathBuf};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/release-0.1").join(name)
}

fn fixture_text(name: &str) -> String {
    fs::read_to_string(fixture(name)).unwrap()
}

fn fixture_json(name: &str) -> Json {
    serde_json::from_str(&fixture_text(name)).unwrap()
}

/// The items of a list, which may be absent.
fn items(list: &Json) -> impl Iterator<Item = &Json> {
    list.as_array().into_iter().flatten()
}

fn texts(list: &Json) -> impl Iterator<Item = &str> {
    items(list).map(|item| item.as_str().unwrap())
}

/// Equality in which 2 and 2.0 are the same.
fn same(left: &Json, right: &Json) -> bool {
    match (left, right) {
        (Json::Number(left), Json::Number(right)) => left.as_f64() == right.as_f64(),
        (Json::Array(left), Json::Array(right)) => {
            left.len() == right.len() && left.iter().zip(right).all(|(a, b)| same(a, b))
        }
        // A group may have gained fields.
        (Json::Object(left), Json::Object(_)) => left.iter().all(|(key, a)| same(a, &right[key])),
        _ => left == right,
    }
}

#[track_caller]
fn assert_nothing_lost(losses: &[String]) {
    assert!(losses.is_empty(), "lost since release 0.1:\n- {}", losses.join("\n- "));
}
