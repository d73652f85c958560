//! A plan as a diagram.

use crate::Plan;

/// The plan in Graphviz's DOT language.
pub fn dot(plan: &Plan) -> String {
    let escape = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"");
    let mut text = format!("digraph \"{}\" {{\n  node [shape=box];\n", escape(&plan.name));
    for (index, step) in plan.steps.iter().enumerate() {
        text += &format!(
            "  n{index} [label=\"{}\\n{}\"];\n",
            escape(&step.id),
            escape(&step.node_type)
        );
    }
    for (from, to, label) in edges(plan) {
        text += &format!("  n{from} -> n{to} [label=\"{}\"];\n", escape(&label));
    }
    text + "}\n"
}

/// The plan as a Mermaid flowchart.
pub fn mermaid(plan: &Plan) -> String {
    let escape = |text: &str| {
        text.replace('#', "#35;").replace('"', "#quot;").replace('<', "#lt;").replace('>', "#gt;")
    };
    let mut text = String::from("flowchart TD\n");
    for (index, step) in plan.steps.iter().enumerate() {
        text += &format!("  n{index}[\"{}<br/>{}\"]\n", escape(&step.id), escape(&step.node_type));
    }
    for (from, to, label) in edges(plan) {
        text += &format!("  n{from} -->|\"{}\"| n{to}\n", escape(&label));
    }
    text
}

/// The step that gives, the step that takes, and the ports' names.
fn edges(plan: &Plan) -> Vec<(usize, usize, String)> {
    let mut edges = Vec::new();
    for (to, step) in plan.steps.iter().enumerate() {
        for (input, source) in &step.inputs {
            edges.extend(source.ports().into_iter().map(|(from, port)| {
                (from, to, if port == input { port.into() } else { format!("{port} as {input}") })
            }));
        }
    }
    edges
}
