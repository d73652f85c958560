//! Diagrams, the node reference and the schema.

use super::*;
use crate::{graph, nearest, reference, schema};

#[test]
fn diagrams_show_steps_and_ports() {
    let flow = "nodes: {a: {use: model.make, each: {seed: [1]}}, b: {use: model.mean, models: a}}";
    let plan = Plan { name: "a\"b".into(), ..plan(flow, &[]) };
    let (dot, mermaid) = (graph::dot(&plan), graph::mermaid(&plan));
    assert!(dot.starts_with(r#"digraph "a\"b" {"#) && dot.contains(r#""a[1]\nmodel.make""#));
    assert!(dot.contains(r#"n0 -> n1 [label="model as models"];"#));
    assert!(mermaid.contains(r#"n0 -->|"model as models"| n1"#));
}

#[test]
fn the_reference_comes_from_the_declarations() {
    let catalogue = fake();
    let nodes = catalogue.declarations();
    assert!(reference::summary_line(nodes[0]).ends_with(" Does a thing."));
    let text = reference::text(nodes[0]);
    assert!(text.contains("  size: number (m), above 0, default 1\n      Cell size | edge.\n"));
    let markdown = reference::markdown(&nodes);
    assert!(markdown.starts_with("## acme\n\n### `acme.chain`\n\nDoes a thing. Then &lt;more>."));
    assert!(markdown.contains("| Cell size \\| edge. |") && markdown.contains("| `bodies.z` |"));
    assert!(markdown.contains("| `forward` | input | map, needs derivative |"));
    let part = Flow::load("parts/example", SHIPPED).unwrap();
    assert_eq!(part.describe_params(&catalogue).unwrap(), "  size: number, default 2\n");
}

#[test]
fn the_schema_closes_each_node_type_and_admits_parameters() {
    let schema = schema::flow_schema(&fake());
    let make = &schema["definitions"]["node"]["allOf"][0];
    assert_eq!(make["if"]["properties"]["use"]["const"], "model.make");
    assert_eq!(make["then"]["additionalProperties"], false);
    assert_eq!(
        make["then"]["properties"]["size"]["anyOf"],
        json!([{"type": "number", "exclusiveMinimum": 0.0}, {"$ref": "#/definitions/variable"}])
    );
}

#[test]
fn only_a_close_name_is_suggested() {
    let names = ["iterations", "relative_error", "regularise.laplacian"];
    assert_eq!(nearest("Iteratoins", names), Some("iterations"));
    assert_eq!(nearest("relative-error", names), Some("relative_error"));
    assert_eq!(nearest("laplacian", names), Some("regularise.laplacian"));
    assert_eq!(nearest("picks", names), None);
}
