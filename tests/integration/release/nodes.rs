//! Node types keep their ports, parameters and defaults.

use super::{assert_nothing_lost, fixture_json, items, same, texts};
use crate::support::Sandbox;
use serde_json::Value as Json;
use tomoflow_sdk::declare::UNLESS;

#[test]
fn every_node_accepts_and_gives_what_it_did() {
    let today = Sandbox::new().tomoflow(&["nodes", "--json"]).succeeds().stdout;
    let today: Json = serde_json::from_str(&today).unwrap();
    let mut losses = Vec::new();
    for old in items(&fixture_json("nodes.json")) {
        let node = old["type"].as_str().unwrap();
        let Some(new) = items(&today).find(|new| new["type"] == node) else {
            losses.push(format!("the node type {node}"));
            continue;
        };
        compare_keys(&format!("{node}: input"), &old["inputs"], &new["inputs"], &mut losses);
        compare_keys(&format!("{node}: parameter"), &old["params"], &new["params"], &mut losses);
        // A reference to a node means its first output.
        let (first, now) = (&old["outputs"][0]["name"], &new["outputs"][0]["name"]);
        if !first.is_null() && first != now {
            losses.push(format!("{node}: the first output was {first}, and is {now}"));
        }
        for output in items(&old["outputs"]) {
            let (name, kind) = (&output["name"], &output["type"]);
            let kept = named(&new["outputs"], name).is_some_and(|new| {
                new["type"] == *kind && is_subset(&new["lacks"], &output["lacks"])
            });
            if !kept {
                losses.push(format!("{node}: the output {name} of type {kind}, or an ability"));
            }
        }
    }
    assert_nothing_lost(&losses);
}

fn named<'a>(list: &'a Json, name: &Json) -> Option<&'a Json> {
    items(list).find(|item| item["name"] == *name)
}

fn is_subset(part: &Json, whole: &Json) -> bool {
    items(part).all(|item| items(whole).any(|other| other == item))
}

/// A port's needs, without the ports that may stand in for it: those only let it accept more.
fn abilities(needs: &Json) -> Json {
    texts(needs).filter(|need| !need.starts_with(UNLESS)).collect()
}

fn is_required(key: &Json) -> bool {
    key["optional"] != true && key["default"].is_null()
}

/// Input ports, parameters or a group's fields may come to accept more, but never less.
fn compare_keys(label: &str, old: &Json, new: &Json, losses: &mut Vec<String>) {
    for key in items(new).filter(|key| is_required(key)) {
        if !named(old, &key["name"]).is_some_and(is_required) {
            losses.push(format!("{label} {} has become required", key["name"]));
        }
    }
    for old in items(old) {
        let label = format!("{label} {}", old["name"]);
        let Some(new) = named(new, &old["name"]) else {
            losses.push(format!("{label} is gone"));
            continue;
        };
        let limit = |key: &Json, name: &str, none: f64| key[name].as_f64().unwrap_or(none);
        let lowest = |key| limit(key, "min", f64::MIN).max(limit(key, "above", f64::MIN).next_up());
        let kept = [
            ("type", new["type"] == old["type"]),
            ("list", (new["list"] == true) == (old["list"] == true)),
            ("unit", old["unit"].is_null() || new["unit"] == old["unit"]),
            ("default", same(&old["default"], &new["default"])),
            ("choices", is_subset(&old["choices"], &new["choices"])),
            ("needs", is_subset(&abilities(&new["needs"]), &old["needs"])),
            ("min", lowest(new) <= lowest(old)),
            ("max", limit(new, "max", f64::MAX) >= limit(old, "max", f64::MAX)),
        ];
        for (fact, _) in kept.iter().filter(|(_, kept)| !kept) {
            losses.push(format!("{label}: `{fact}` was {}, and is {}", old[fact], new[fact]));
        }
        compare_keys(&format!("{label}, field"), &old["fields"], &new["fields"], losses);
    }
}
