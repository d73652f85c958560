//! What a plugin's declarations must satisfy before any flow relies on them.

use anyhow::{Context, Result, ensure};
use serde_json::Value as Json;
use std::collections::HashSet;
use tomoflow_sdk::declare::{Declaration, Manifest, Param, ParamType};

/// Keys that mean something of their own in a flow's node.
const RESERVED: [&str; 7] = ["use", "flow", "if", "unless", "each", "repeat", "carry"];

pub(super) fn validate(manifest: &Manifest) -> Result<()> {
    let Manifest { name, version, nodes } = manifest;
    check_names("plugin", [name])?;
    semver::Version::parse(version)
        .with_context(|| format!("its version `{version}` is not of the form 1.2.3"))?;
    let mut seen = HashSet::new();
    for node in nodes {
        let node_type = &node.node_type;
        ensure!(
            node_type.contains('.') && node_type.split('.').all(is_name),
            "the node type `{node_type}` is not of the form `family.name`"
        );
        ensure!(seen.insert(node_type), "it declares the node `{node_type}` twice");
        check_node(node).with_context(|| format!("in its node `{node_type}`"))?;
    }
    Ok(())
}

fn is_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphanumeric())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
}

fn check_names<'a>(what: &str, names: impl IntoIterator<Item = &'a String>) -> Result<()> {
    let mut seen = HashSet::new();
    for name in names {
        ensure!(is_name(name), "the {what} name `{name}` is not letters, digits, `-` and `_`");
        ensure!(seen.insert(name), "the {what} name `{name}` is used twice");
    }
    Ok(())
}

fn check_node(node: &Declaration) -> Result<()> {
    let ports = node.inputs.iter().map(|port| &port.name);
    let keys = ports.chain(node.params.iter().map(|param| &param.name));
    for key in keys.clone() {
        ensure!(!RESERVED.contains(&key.as_str()), "the name `{key}` is reserved for flows");
    }
    check_names("input or parameter", keys)?;
    check_names("output", node.outputs.iter().map(|port| &port.name))?;
    node.params.iter().try_for_each(check_param)
}

fn check_param(param: &Param) -> Result<()> {
    let name = &param.name;
    let has_choices = param.param_type != ParamType::Choice || !param.choices.is_empty();
    ensure!(has_choices, "the parameter `{name}` has nothing to choose from");
    check_names("field", param.fields.iter().map(|field| &field.name))?;
    param.fields.iter().try_for_each(check_param)?;
    if let Some(default) = &param.default {
        ensure!(
            fits(param, default),
            "the parameter `{name}` does not allow its default, {default}"
        );
    }
    Ok(())
}

fn fits(param: &Param, value: &Json) -> bool {
    match value {
        Json::Array(items) if param.list || param.param_type == ParamType::Files => {
            items.iter().all(|item| item_fits(param, item))
        }
        _ => !param.list && item_fits(param, value),
    }
}

fn item_fits(param: &Param, item: &Json) -> bool {
    let in_range = |number: f64| {
        param.min.is_none_or(|min| number >= min)
            && param.above.is_none_or(|above| number > above)
            && param.max.is_none_or(|max| number <= max)
    };
    let field_fits = |(name, value): (&String, &Json)| {
        param.fields.iter().any(|field| field.name == *name && fits(field, value))
    };
    match param.param_type {
        ParamType::Boolean => item.is_boolean(),
        ParamType::Integer => item.as_i64().is_some_and(|integer| in_range(integer as f64)),
        ParamType::Number => item.as_f64().is_some_and(in_range),
        ParamType::Text | ParamType::Path | ParamType::Files => item.is_string(),
        ParamType::Choice => param.choices.iter().any(|choice| item == choice),
        ParamType::Group => item.as_object().is_some_and(|fields| fields.iter().all(field_fits)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::prelude::*;

    fn node(node_type: &str) -> Node {
        Node::new(node_type, "A node.", |_| Ok(outputs! {}))
    }

    #[test]
    fn each_flaw_is_named() {
        let (count, port) = (Param::integer("count", ""), Input::of::<f64>("count", ""));
        let flawed = [
            (node("plain"), "family.name"),
            (node("acme.first"), "twice"),
            (node("acme.b").param(Param::text("each", "")), "reserved"),
            (node("acme.b").param(Param::text("a.b", "")), "letters"),
            (node("acme.b").param(count.clone()).input(port), "`count` is used twice"),
            (node("acme.b").param(count.clone().default(1.5)), "default, 1.5"),
            (node("acme.b").param(count.clone().positive().default(0)), "default, 0"),
            (node("acme.b").param(Param::choice("norm", &["l1"], "").default("l2")), "default"),
            (node("acme.b").param(Param::group("box", "", [count.default("x")])), "default"),
        ];
        let plugin = |version| Plugin::new("acme", version).node(node("acme.first"));
        for (node, expected) in flawed {
            let error = validate(&plugin("1.0.0").node(node).manifest()).unwrap_err();
            assert!(format!("{error:#}").contains(expected), "{error:#}");
        }
        assert!(validate(&plugin("one").manifest()).is_err());
        assert!(validate(&plugin("1.0.0").manifest()).is_ok());
    }
}
