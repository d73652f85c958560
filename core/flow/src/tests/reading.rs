//! Files as they are really saved, the limits, and text that is no flow at all.

use super::*;
use crate::limits;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const CLEAN: &str = "flow: 1\nnodes:\n  a:\n    use: model.make\n    title: Königssee\n";

#[test]
fn encodings_and_line_ends_read_like_the_clean_file() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{CLEAN}");
    let variants: [Vec<u8>; 9] = [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace(": ", ":\t").into(),
        format!("{CLEAN}\t\n---\n\u{1a}").into(),
    ];
    for bytes in variants {
        let plan = Folder::new().plan(bytes, &[]).unwrap();
        assert_eq!(params(&plan, "a")["title"], "Königssee");
        assert_eq!(plan.steps[0].location.line, 3);
    }
}

#[test]
fn broken_yaml_gets_its_line_and_a_remedy() {
    let load = |text: &str| Folder::new().load(text);
    assert_says(load(&CLEAN.replace("    title", "\ttitle")), &["test.yaml:5", "a tab"]);
    assert_says(load("flow: 1\nnodes:\n\ta: {use: model.make}"), &["test.yaml:3", "a tab"]);
    assert_says(load(&CLEAN.replace("  ", "\u{a0}\u{a0}")), &["test.yaml:3", "special space"]);
    assert_says(load("flow: 1\nnodes: {a: {use: x, b: c.d[]}}"), &["\"node.port[]\""]);
    assert_says(load("flow: 1\nnodes: {a: \n"), &["not valid YAML"]);
    assert_says(load(&format!("{CLEAN}---\n{CLEAN}")), &["test.yaml:7", "second YAML document"]);
    assert_says(load(&format!("{CLEAN}    title: b")), &["test.yaml:6", "first on line 5"]);
    assert_says(load("flow: 1\nnodes: !include more.yaml"), &["no tag `!include`"]);
    assert_says(load("flow: 2\nsteps: {}"), &["reads version 1"]);
    assert_says(load("nodes: {}"), &["start the file with `flow: 1`"]);
    assert_says(load(&CLEAN.replace("flow: ", "flow:\u{a0}")), &["test.yaml:1", "no-break"]);
    assert_says(load(&format!("```yaml\n{CLEAN}```")), &["test.yaml:1", "Markdown fence"]);
    assert_says(load(""), &["not a flow"]);
    assert_says(load("ELF\0\0\u{1}"), &["not a text file"]);
}

#[test]
fn numbers_and_nulls_are_those_of_yaml() {
    let flow = "nodes:\n  a:\n    use: model.make\n    size:\n    seed: 0x1F\n    depths: [0o17]";
    assert_eq!(params(&plan(flow, &[]), "a"), json!({"size": 1.0, "seed": 31, "depths": [15.0]}));
    refuses(&flow.replace("0x1F", "0x-1"), &[], &["a whole number"]);
}

#[test]
fn anchors_and_merge_keys_work() {
    let flow = "nodes:
  a: &base {use: model.make, size: 2, seed: &seed 3}
  b: {size: 4, <<: *base, depths: [*seed]}";
    assert_eq!(params(&plan(flow, &[]), "b"), json!({"size": 4.0, "seed": 3, "depths": [3.0]}));
}

#[test]
fn an_alias_means_the_latest_anchor_of_its_name() {
    let flow = "nodes:
  a: {use: model.make, size: &größe 1, seed: &n 2, title: R &n *n}
  b: {use: model.make, size: *größe, seed: &n 3, title: 'R &n *n'}  # &n
  c: {use: model.make, seed: *n, size: &later 4}";
    let plan = plan(flow, &[]);
    assert_eq!(params(&plan, "a")["title"], "R &n *n");
    assert_eq!(params(&plan, "b"), json!({"size": 1.0, "seed": 3, "title": "R &n *n"}));
    assert_eq!(params(&plan, "c"), json!({"size": 4.0, "seed": 3}));
}

#[test]
fn a_scalar_keeps_its_spelling_and_its_line() {
    for title in ["1.10", "007", "0x1F", "no", "True", "1e3", "Why?", "a:b", "'null'", "!!str null"]
    {
        let plan =
            plan(&format!("nodes:\n\t# Note\n  a: {{use: model.make, title: {title}}}"), &[]);
        assert_eq!(params(&plan, "a")["title"], title.replace("!!str ", "").trim_matches('\''));
    }
    let flow = "nodes:\n  a:\n    use: model.make\n    depths:\n      - 1\n\n      - x";
    refuses(flow, &[], &["test.yaml:8: ", "`x`"]);
    refuses(&flow.replace("depths:", "size: |"), &[], &["test.yaml:5: "]);
}

#[test]
fn input_past_a_limit_is_refused() {
    refuses(&"#".repeat(limits::FILE_BYTES), &[], &["over 4 MiB"]);
    refuses(&format!("a: {}", "[".repeat(100_000)), &[], &["nest over 64 deep"]);
    refuses(&format!("a:\n{}1", "- ".repeat(100_000)), &[], &["nest over 64 deep"]);
    let chain =
        |line: fn(usize, usize) -> String| (1..40).map(|n| line(n, n - 1)).collect::<String>();
    let aliases = chain(|n, last| format!("a{n}: &a{n} [*a{last}, *a{last}]\n"));
    refuses(&format!("a0: &a0 x\n{aliases}"), &[], &["expands to over"]);
    let doubled =
        chain(|n, last| format!("  a{n}: {{type: any, default: [$a{last}, $a{last}]}}\n"));
    let nodes = "nodes: {a: {use: model.make, depths: $a39}}";
    let flow = format!("params:\n  a0: {{type: any, default: 1}}\n{doubled}{nodes}");
    refuses(&flow, &[], &["expands to over"]);
    let sweep = "nodes: {a: {use: model.make, each: {size: {count: 1e12}}}}";
    refuses(sweep, &[], &["over 100000 steps"]);
}

#[test]
fn includes_are_limited_in_depth_and_in_all() {
    let folder = Folder::new();
    folder.write("0.yaml", "flow: 1\nnodes: {a: {use: forward.rough}}");
    for level in 1..=limits::INCLUDE_DEPTH {
        let node = format!("{{flow: {}.yaml}}", level - 1);
        let flow = format!("flow: 1\nnodes: {{a: {node}, b: {node}, c: {node}}}");
        folder.write(&format!("{level}.yaml"), flow);
    }
    assert_says(folder.load("flow: 1\nnodes: {a: {flow: 16.yaml}}"), &["nest over 16 deep"]);
    assert_says(folder.plan("flow: 1\nnodes: {a: {flow: 15.yaml}}", &[]), &["over 100000 steps"]);
}

const RICH: &str = "flow: 1
include: [ parts/example ]
rename: { made: first }
override: { first: { seed: $n } }
expose: { b: [ size as cell , title ] }
defaults: { cell: 2 , size: 4 }
params: { n: { type: integer, default: 2 } , p: { type: any, optional: true } }
nodes:
  a: &a { use: model.make , size: $p , bodies: [ { x: $n } ] , unless: $p }
  b: { use: model.make , each: { seed: { count: $n , from: 1 } } }
  c: { use: model.refine , start: a or d , repeat: $n , carry: { start: model } }
  f: { use: model.improve , start: g , repeat: 2 , carry: { start: model } , until: done }
  g: a or made
  d: { flow: parts/example , size: 3 }
  e: { use: report.show , models: [ b , 'c.model[]' ] , extra: c.grid }";

/// A plan reads only from earlier steps; anything else is the user's error.
fn assert_sound(result: Result<Plan>) {
    match result {
        Ok(plan) => {
            let again = Folder::new().plan(plan.resolved.as_ref().unwrap(), &[]).unwrap();
            assert_eq!(work(&again), work(&plan));
            for (index, step) in plan.steps.iter().enumerate() {
                assert!(
                    step.inputs
                        .iter()
                        .all(|(_, source)| source.steps().iter().all(|&from| from < index))
                );
            }
        }
        Err(error) => {
            assert_eq!(FaultKind::of(&error), FaultKind::BadInput);
            assert!(!error.to_string().is_empty());
        }
    }
}

#[test]
fn the_flow_that_is_mutated_is_valid() {
    assert_eq!(Folder::new().plan(RICH, &[]).unwrap().steps.len(), 10);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_bytes_panic(bytes in prop::collection::vec(any::<u8>(), 0..60)) {
        assert_sound(Folder::new().plan(bytes, &[]));
    }

    #[test]
    fn no_punctuation_panics(text in r#"[-a1é:,&*!|>'"%$<?#{}\[\]\n\t ]{0,40}"#) {
        assert_sound(Folder::new().plan(format!("flow: 1\nnodes: {text}"), &[]));
    }

    #[test]
    fn no_swap_of_words_panics(swaps in prop::collection::vec(any::<(usize, usize)>(), 1..3)) {
        let mut words: Vec<_> = RICH.split(' ').collect();
        let count = words.len();
        for (to, from) in swaps {
            words[to % count] = words[from % count];
        }
        assert_sound(Folder::new().plan(words.join(" "), &[]));
    }

    #[test]
    fn no_setting_panics(
        name in r"n|p|cell|title|[a-g]\.(made\.)?(use|if|each|repeat|carry|size|start|models|bodies|)",
        value in r"[a-e0-2$é.,:{}\[\] ]{0,4}",
    ) {
        assert_sound(Folder::new().plan(RICH, &[&format!("{name}={value}")]));
    }
}
