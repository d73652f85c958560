//! `tomoflow plugin check`: runs the examples that a library's nodes declare, and tests the results.

mod derivatives;
mod digest;
mod example;
mod inputs;
mod linear;
mod objectives;
mod parts;
mod point;
mod report;
mod shares;
mod simple_parts;
mod solvers;

use crate::arguments::PluginFlags;
use crate::terminal::{count, print};
use anyhow::{Result, ensure};
use example::PreparedExample;
use inputs::TestInputs;
use report::Report;
use std::path::Path;
use tomoflow_engine::{PluginSearch, Registry, on_test_threads, watch};
use tomoflow_sdk::declare::{Declaration, Example};
use tomoflow_sdk::{Record, ensure_input};

pub fn run(library: &Path, flags: &PluginFlags) -> Result<()> {
    ensure_input!(
        library.is_file(),
        "{} is {}; name the plugin's shared library, a .{} file",
        library.display(),
        if library.is_dir() { "a folder" } else { "not a file" },
        std::env::consts::DLL_EXTENSION
    );
    // In a registry of its own, the library cannot clash with the plugins that make its inputs.
    let registry =
        Registry::load(&PluginSearch { paths: vec![library.into()], ..Default::default() })?;
    let mut test_inputs = TestInputs::new(crate::plugins::load(flags, Vec::new())?)?;
    let mut report = Report::default();
    for plugin in registry.plugins() {
        let nodes = count(plugin.declarations().len(), "node", "nodes");
        report.test(&plugin.to_string(), Ok(format!("ABI, and the declarations of {nodes}")))?;
        for node in plugin.declarations() {
            check_node(&registry, node, &mut test_inputs, &mut report)?;
        }
    }
    let Report { passed, failed, untested } = report;
    print(&format!("\n{passed} passed, {failed} failed, {untested} not tested"))?;
    ensure!(failed == 0, "{} failed {}", library.display(), count(failed, "test", "tests"));
    Ok(())
}

fn check_node(
    registry: &Registry,
    node: &Declaration,
    test_inputs: &mut TestInputs,
    report: &mut Report,
) -> Result<()> {
    let node_type = &node.node_type;
    if node.examples.is_empty() {
        return report.skip(node_type, "it declares no example");
    }
    let inputs = match test_inputs.inputs_for(node) {
        Ok(inputs) => inputs,
        Err(reason) => return report.skip(node_type, &format!("{reason:#}")),
    };
    let (plugin, _) = registry.find(node_type)?;
    for (index, example) in node.examples.iter().enumerate() {
        let subject = match node.examples.len() {
            1 => node_type.clone(),
            _ => format!("{node_type}, example {}", index + 1),
        };
        let case = Case { registry, node, example, inputs: &inputs, subject: &subject };
        watch(&format!("the example of {node_type}, from {plugin}"), || {
            case.check(test_inputs, report)
        })?;
    }
    Ok(())
}

/// One example of one node.
struct Case<'a> {
    registry: &'a Registry,
    node: &'a Declaration,
    example: &'a Example,
    inputs: &'a Record,
    subject: &'a str,
}

impl Case<'_> {
    fn check(&self, test_inputs: &mut TestInputs, report: &mut Report) -> Result<()> {
        let slowness = test_inputs.slowness();
        on_test_threads(true, || {
            let ran = PreparedExample::prepare(self.registry, self.node, self.example, self.inputs)
                .and_then(|example| Ok((example.run(&slowness)?, example)));
            let (first, example) = match ran {
                Ok(ran) => ran,
                Err(error) => return report.test(self.subject, Err(error.context("the example"))),
            };
            report.test(self.subject, Ok("the example runs".into()))?;
            for (path, part) in &first.parts {
                part.test(&format!("{}, `{path}`", self.subject), report)?;
            }
            let repeated = || -> Result<String> {
                let first = first.digest();
                first.must_match(&example.run(&slowness)?.digest(), "from one run to the next")?;
                let alone =
                    on_test_threads(false, || example.run(&slowness).map(|run| run.digest()));
                first.must_match(&alone??, "between 1 and 2 threads")?;
                Ok("repeatable, twice and on 1 and 2 threads".into())
            };
            report.test(self.subject, repeated())
        })?
    }
}
