//! The JSON Schema (draft 7) of a flow, with which editors complete and check keys.

use crate::Catalogue;
use crate::reference::{input_facts, param_facts};
use crate::spec::{Interface, RESERVED, SKIP_IF, Spec, TYPES, Type, UNTIL};
use serde_json::{Map, Value as Json, json};
use tomoflow_sdk::declare::{Declaration, ParamType};

/// The schema of a flow that uses these node types. Other types pass, as a flow may load plugins.
pub fn flow_schema(catalogue: &dyn Catalogue) -> Json {
    let nodes = catalogue.declarations();
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A tomoflow flow",
        "allOf": [link("flow")],
        "required": ["flow"],
        "definitions": {
            "flow": flow(),
            "plugin": plugin(),
            "param": param_declaration(),
            "node": node(&nodes),
            "flag": {"enum": [true, false, "yes", "no", "on", "off", "Yes", "No", "On", "Off", "YES", "NO", "ON", "OFF"]},
            "variable": {"type": ["string", "null"], "pattern": "^\\$[^$]"},
            "names": {"type": ["array", "string"], "items": {"type": "string"}},
            "reference": {"type": ["string", "array", "null"], "items": link("reference")},
            "condition": {"anyOf": [
                {"type": ["boolean", "string", "null"]}, {"type": "array", "items": link("condition")},
                {"type": "object", "required": ["value", "is"]},
            ]},
        },
    })
}

fn link(name: &str) -> Json {
    json!({"$ref": format!("#/definitions/{name}")})
}

fn record(properties: Json, required: &[&str]) -> Json {
    json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false})
}

fn named(help: &str, each: Json) -> Json {
    json!({"description": help, "type": ["object", "null"], "additionalProperties": each})
}

fn flow() -> Json {
    let (text, flag) = (json!({"type": "string"}), link("flag"));
    let input = record(json!({"type": text, "help": text, "optional": flag, "list": flag}), &[]);
    let names = |help: &str| json!({"description": help, "allOf": [link("names")]});
    let refusal = record(
        json!({"if": link("condition"), "unless": link("condition"), "reason": text}),
        &["reason"],
    );
    let properties = json!({
        "flow": {"description": "The version of the flow language.", "const": 1},
        "help": {"description": "What the flow does.", "type": "string"},
        "extends": {"description": "A flow to start from.", "type": "string"},
        "include": names("Parts whose nodes and parameters become this flow's."),
        "rename": named("New names for included nodes.", text.clone()),
        "override": named("Keys to change in included nodes and $parameters; null removes.", json!({"type": ["object", "string", "array", "null"]})),
        "defaults": named("New defaults of parameters.", json!({})),
        "set": named("Settings, as after --set.", json!({})),
        "common": names("The parameters that --params lists first."),
        "heading": {"description": "What --params lists this file's parameters under.", "type": "string"},
        "expose": named("For each node, parameters to offer as settings: KEY, or KEY as NAME.", link("names")),
        "refuse": {"description": "Settings that cannot work together.", "anyOf": [refusal, {"type": "array", "items": refusal}]},
        "plugins": {"description": "The plugins to load.", "type": "array", "items": link("plugin")},
        "params": named("What --set or an including flow may set.", link("param")),
        "params_of": names("Sub-flow nodes whose parameters become this flow's."),
        "inputs": named("The input ports of a sub-flow.", input),
        "nodes": named("The steps, in any order, and short names for references.", json!({"if": {"type": "object"}, "then": link("node"), "else": link("reference")})),
        "outputs": named("The output ports of a sub-flow.", link("reference")),
    });
    let mut schema = record(properties, &[]);
    schema["anyOf"] =
        ["nodes", "include", "extends"].iter().map(|key| json!({"required": [key]})).collect();
    schema
}

fn plugin() -> Json {
    let properties = json!({
        "name": {"type": "string"},
        "version": {"type": ["string", "number"]},
        "path": {"type": "string"},
        "replaces": {"type": ["array", "string"], "items": {"type": "string"}},
    });
    json!({"anyOf": [{"type": "string"}, record(properties, &["name"])]})
}

fn param_declaration() -> Json {
    let [text, number] = ["string", "number"].map(|kind| json!({"type": kind}));
    let flag = link("flag");
    let properties = json!({
        "type": {"enum": TYPES.map(|(name, _)| name)},
        "help": text, "heading": text, "unit": text, "family": text, "gives": text,
        "renamed_to": text,
        "requires": {"type": ["array", "string"], "items": text},
        "excludes": {"type": ["array", "string"], "items": text},
        "aliases": {"type": "object", "additionalProperties": text},
        "default": {},
        "optional": flag, "list": flag, "keep_order": flag,
        "min": number, "above": number, "max": number,
        "choices": {"type": "array"},
        "fields": named("The fields of a group.", link("param")),
    });
    record(properties, &[])
}

fn node(nodes: &[&Declaration]) -> Json {
    let names: Vec<_> = nodes.iter().map(|node| &node.node_type).collect();
    let mut schema = json!({
        "type": "object",
        "oneOf": [{"required": ["use"]}, {"required": ["flow"]}],
        "properties": {
            "use": {"description": "The node type.", "type": "string", "examples": names},
            "flow": {"description": "A sub-flow.", "anyOf": [{"type": "string"}, link("flow")]},
            "if": link("condition"),
            "unless": link("condition"),
            "each": {"description": "Parameters to sweep.", "anyOf": [{"type": "object"}, link("variable")]},
            "repeat": {"anyOf": [{"type": "integer", "minimum": 0}, link("variable")]},
            "skip_if": {"description": "An output that skips this node if it is true."},
            "until": {"description": "An output that ends the rounds once it is true."},
            "carry": named("For each input, the output of the round before.", json!({"type": "string"})),
        },
    });
    if !nodes.is_empty() {
        schema["allOf"] = nodes.iter().map(|node| keys_of(node)).collect();
    }
    schema
}

/// No key is required, as `each`, `carry` or a setting may supply it.
fn keys_of(node: &Declaration) -> Json {
    let mut keys: Map<_, _> =
        RESERVED.iter().chain(&[UNTIL, SKIP_IF]).map(|&key| (key.into(), json!({}))).collect();
    keys.insert("use".into(), json!({"description": node.help}));
    for input in &node.inputs {
        let help = format!("{} (input: {})", input.help, input_facts(input));
        keys.insert(input.name.clone(), json!({"description": help, "allOf": [link("reference")]}));
    }
    keys.extend(params(&Interface::of(node).params));
    json!({
        "if": {"properties": {"use": {"const": node.node_type}}, "required": ["use"]},
        "then": {"properties": keys, "additionalProperties": false},
    })
}

fn params(specs: &[Spec]) -> Map<String, Json> {
    let schema = |spec: &Spec| {
        let mut forms = vec![single(spec), link("variable")];
        if spec.list || spec.kind == Type::Basic(ParamType::Files) {
            forms.push(json!({"type": "array", "items": {"anyOf": forms}}));
        }
        let help = format!("{} ({})", spec.help, param_facts(spec));
        let mut schema = json!({"description": help, "anyOf": forms});
        if let Some(default) = &spec.default {
            schema["default"] = default.to_json();
        }
        schema
    };
    specs.iter().map(|spec| (spec.name.clone(), schema(spec))).collect()
}

fn single(spec: &Spec) -> Json {
    let Type::Basic(basic) = spec.kind else { return json!({}) };
    match basic {
        ParamType::Boolean => link("flag"),
        ParamType::Integer | ParamType::Number => {
            let mut schema = json!({"type": spec.kind.name()});
            let limits =
                [("minimum", spec.min), ("exclusiveMinimum", spec.above), ("maximum", spec.max)];
            for (key, limit) in limits.into_iter().filter(|(_, limit)| limit.is_some()) {
                schema[key] = limit.into();
            }
            schema
        }
        ParamType::Text | ParamType::Path | ParamType::Files => {
            json!({"type": ["string", "number", "boolean"]})
        }
        ParamType::Choice => {
            // An editor reads the choice `1` as a number.
            let typed = spec.choices.iter().filter_map(|choice| choice.parse::<Json>().ok());
            let words = spec.choices.iter().map(|choice| json!(choice));
            json!({"enum": words.chain(typed).collect::<Vec<_>>()})
        }
        ParamType::Group => record(params(&spec.fields).into(), &[]),
    }
}
