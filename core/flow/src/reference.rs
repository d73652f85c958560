//! Help on nodes and parameters, made from their declarations.

use crate::spec::{Interface, Spec, stand_ins};
use serde_json::Value as Json;
use std::collections::BTreeMap;
use tomoflow_sdk::declare::{Declaration, Input, Output};

const WIDTH: usize = 96;

/// The node's type and the first sentence of its help, on one line.
pub fn summary_line(node: &Declaration) -> String {
    let help = one_line(&node.help);
    let summary = help.find(". ").map_or(&*help, |end| &help[..=end]);
    format!("{:<26} {summary}", node.node_type)
}

/// All that a node declares, for the terminal.
pub fn text(node: &Declaration) -> String {
    let mut text = format!("{}\n\n{}", node.node_type, wrapped(&node.help, 2));
    let inputs = node.inputs.iter().map(|port| item(&port.name, &input_facts(port), &port.help, 2));
    let outputs =
        node.outputs.iter().map(|port| item(&port.name, &output_facts(port), &port.help, 2));
    let sections: [(_, String); 3] = [
        ("Inputs", inputs.collect()),
        ("Parameters", params_text(&Interface::of(node).params, 2)),
        ("Outputs", outputs.collect()),
    ];
    for (title, body) in sections.iter().filter(|(_, body)| !body.is_empty()) {
        text += &format!("\n{title}:\n{body}");
    }
    text
}

/// The node reference: a section for each family, and a table for each node.
pub fn markdown(nodes: &[&Declaration]) -> String {
    let mut families: BTreeMap<&str, Vec<&Declaration>> = BTreeMap::new();
    for node in nodes {
        families
            .entry(node.node_type.split('.').next().unwrap_or_default())
            .or_default()
            .push(node);
    }
    let mut sections = Vec::new();
    for (family, mut members) in families {
        members.sort_by_key(|node| &node.node_type);
        sections.push(format!("## {family}\n"));
        sections.extend(members.into_iter().map(node_markdown));
    }
    sections.join("\n")
}

fn node_markdown(node: &Declaration) -> String {
    let inputs =
        node.inputs.iter().map(|port| row(&port.name, "input", &input_facts(port), &port.help));
    let outputs =
        node.outputs.iter().map(|port| row(&port.name, "output", &output_facts(port), &port.help));
    let rows: String =
        inputs.chain([param_rows(&Interface::of(node).params, "")]).chain(outputs).collect();
    let header = "\n| Name | Role | Type | Meaning |\n| --- | --- | --- | --- |\n";
    let header = if rows.is_empty() { "" } else { header };
    format!("### `{}`\n\n{}\n{header}{rows}", node.node_type, escaped(node.help.trim()))
}

fn param_rows(params: &[Spec], prefix: &str) -> String {
    let rows = params.iter().map(|param| {
        let name = format!("{prefix}{}", param.name);
        row(&name, "parameter", &param_facts(param), &param.help)
            + &param_rows(&param.fields, &format!("{name}."))
    });
    rows.collect()
}

fn row(name: &str, role: &str, facts: &str, help: &str) -> String {
    let cell = |text: &str| escaped(&one_line(text)).replace('|', "\\|");
    format!("| `{name}` | {role} | {} | {} |\n", cell(facts), cell(help))
}

/// Outside code spans, `<` would start a tag and `*` emphasis.
fn escaped(text: &str) -> String {
    let spans = text.split('`').enumerate().map(|(index, span)| match index % 2 {
        0 => span.replace('<', "&lt;").replace('*', "\\*"),
        _ => span.to_owned(),
    });
    spans.collect::<Vec<_>>().join("`")
}

/// A flow's parameters: those that most people need, and then the others under their headings.
pub(crate) fn settings_text(params: &[Spec], common: &[String]) -> String {
    let first = common.iter().filter_map(|name| params.iter().find(|param| param.name == *name));
    let mut groups = vec![("Most often set", first.cloned().collect::<Vec<_>>())];
    let (loose, headed): (Vec<_>, Vec<_>) = (params.iter())
        .filter(|param| !common.contains(&param.name))
        .partition(|param| param.heading.is_empty());
    for param in headed {
        match groups.iter_mut().find(|(heading, _)| *heading == param.heading) {
            Some((_, members)) => members.push(param.clone()),
            None => groups.push((&param.heading, vec![param.clone()])),
        }
    }
    if groups.iter().all(|(_, members)| members.is_empty()) {
        return params_text(params, 2);
    }
    groups.push(("Other settings", loose.into_iter().cloned().collect()));
    groups.retain(|(_, members)| !members.is_empty());
    let text =
        |(heading, members): &(_, Vec<_>)| format!("{heading}:\n{}", params_text(members, 2));
    groups.iter().map(text).collect::<Vec<_>>().join("\n")
}

fn params_text(params: &[Spec], indent: usize) -> String {
    let items = params.iter().map(|param| {
        item(&param.name, &param_facts(param), &param.help, indent)
            + &params_text(&param.fields, indent + 4)
    });
    items.collect()
}

fn item(name: &str, facts: &str, help: &str, indent: usize) -> String {
    format!("{:indent$}{name}: {facts}\n{}", "", wrapped(help, indent + 4))
}

/// Such as `number (s), above 0, default 0.001`.
pub(crate) fn param_facts(param: &Spec) -> String {
    if let Some(name) = &param.renamed_to {
        return format!("as {name}");
    }
    let mut kind = match &param.family {
        Some(family) => format!("node of the family {family}"),
        None if param.choices.is_empty() => param.kind.name().into(),
        None => param.choices.join(" | "),
    };
    if let Some(unit) = &param.unit {
        kind += &format!(" ({unit})");
    }
    let presence = match param.default.as_ref().map(|default| default.to_json()) {
        Some(Json::String(text)) if !text.is_empty() => format!("default {text}"),
        Some(default) => format!("default {default}"),
        None if param.optional => "optional".into(),
        None => "required".into(),
    };
    joined([
        list_of(&kind, param.list),
        param.range(),
        presence,
        abilities("requires", &param.requires),
        abilities("excludes", &param.excludes),
    ])
}

pub(crate) fn input_facts(input: &Input) -> String {
    let needs: Vec<_> = input.needs.iter().filter(|need| !need.starts_with('@')).cloned().collect();
    let others: Vec<_> = stand_ins(input).map(|port| format!("`{port}`")).collect();
    let presence = match (input.optional, others.is_empty()) {
        (true, _) => "optional".into(),
        (false, true) => String::new(),
        (false, false) => format!("required without {}", others.join(" or ")),
    };
    joined([list_of(&input.port_type, input.list), abilities("needs", &needs), presence])
}

fn output_facts(output: &Output) -> String {
    let shown = |ability: &String| match ability.strip_prefix('@') {
        Some(port) => format!("what `{port}` lacks"),
        None => ability.clone(),
    };
    let lacks: Vec<_> = output.lacks.iter().map(shown).collect();
    joined([output.port_type.clone(), abilities("lacks", &lacks)])
}

fn abilities(verb: &str, names: &[String]) -> String {
    if names.is_empty() { String::new() } else { format!("{verb} {}", names.join(" and ")) }
}

fn list_of(kind: &str, list: bool) -> String {
    if list { format!("list of {kind}") } else { kind.into() }
}

fn joined(facts: impl IntoIterator<Item = String>) -> String {
    facts.into_iter().filter(|fact| !fact.is_empty()).collect::<Vec<_>>().join(", ")
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn wrapped(text: &str, indent: usize) -> String {
    let paragraph = |paragraph: &str| {
        let mut lines: Vec<String> = Vec::new();
        for word in paragraph.split_whitespace() {
            match lines.last_mut() {
                Some(line) if line.chars().count() + word.chars().count() < WIDTH => {
                    *line += &format!(" {word}");
                }
                _ => lines.push(format!("{:indent$}{word}", "")),
            }
        }
        lines.into_iter().map(|line| line + "\n").collect::<String>()
    };
    text.trim().split("\n\n").map(paragraph).collect::<Vec<_>>().join("\n")
}
