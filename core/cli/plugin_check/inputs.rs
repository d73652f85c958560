//! The values that fill an example's ports: the outputs of the flow parts/test-bench, and an
//! objective, a misfit and a step rule.

use super::example::Scratch;
use super::simple_parts;
use crate::commands::SHIPPED;
use anyhow::{Context, Result, ensure};
use serde_json::Value as Json;
use std::collections::HashMap;
use std::fs;
use tomoflow_engine::Registry;
use tomoflow_flow::{Flow, Plan, Source};
use tomoflow_sdk::declare::{Declaration, Input};
use tomoflow_sdk::driver::StepRule;
use tomoflow_sdk::misfit::Misfit;
use tomoflow_sdk::objective::{LeastSquares, ObjectiveHandle};
use tomoflow_sdk::{Array, FromValue, PortType, Record, Value};

const FLOW: &str = "parts/test-bench";
/// A flow holds no files, and arrays come only from files.
const ARRAY: [(&str, &str); 2] = [
    ("array.rsf", "n1=4 d1=8 n2=4 d2=16 data_format=ascii_float in=array.txt\n"),
    ("array.txt", "500 900 1400 2000 520 980 1500 2100 480 850 1450 2050 510 920 1380 1990\n"),
];

/// An output of the flow.
struct FlowOutput {
    name: &'static str,
    port_type: String,
    source: Source,
}

pub struct TestInputs {
    registry: Registry,
    /// Without the standard plugins the flow has no plan, and no outputs.
    plan: Result<Plan>,
    outputs: Vec<FlowOutput>,
    /// The outputs of the steps that have been needed so far.
    made: HashMap<usize, Record>,
    scratch: Scratch,
}

impl TestInputs {
    pub fn new(registry: Registry) -> Result<Self> {
        let scratch = Scratch::new()?;
        for (name, contents) in ARRAY {
            fs::write(scratch.path().join(name), contents)?;
        }
        let array = scratch.path().join(ARRAY[0].0).to_string_lossy().into();
        let plan = Flow::load(FLOW, SHIPPED)?.plan(&[("array".into(), array)], &registry);
        let outputs = plan.as_ref().map_or(Ok(Vec::new()), |plan| outputs(plan, &registry))?;
        Ok(Self { registry, plan, outputs, made: HashMap::new(), scratch })
    }

    /// A value for each required port, and for each optional one that an output is named after.
    pub fn inputs_for(&mut self, node: &Declaration) -> Result<Record> {
        let mut inputs = Record::new();
        for port in &node.inputs {
            let Some(value) = self.value_for(port).context("the test bench failed")? else {
                let Input { name, port_type, optional, .. } = port;
                let cause = self.plan.as_ref().map_or(" without the standard plugins", |_| "");
                ensure!(
                    *optional,
                    "the test bench has no `{port_type}` for the port `{name}`{cause}"
                );
                continue;
            };
            inputs.set(&port.name, if port.list { Value::List(vec![value]) } else { value });
        }
        Ok(inputs)
    }

    /// The test line's slowness, or nothing.
    pub fn slowness(&mut self) -> Vec<f64> {
        let velocity = self.outputs.iter().find(|output| output.port_type == "velocity");
        let values = velocity.map(|output| output.source.clone()).and_then(|source| {
            self.value_of(&source).ok()?.to::<Record>().ok()?.get::<Array>("values").ok()
        });
        values.iter().flat_map(|values| values.iter()).map(|velocity| velocity.recip()).collect()
    }

    fn value_for(&mut self, port: &Input) -> Result<Option<Value>> {
        if let Some(source) = self.source_for(port) {
            return self.value_of(&source).map(Some);
        }
        Ok(match port.port_type.as_str() {
            _ if port.optional => None,
            Misfit::NAME => Some(simple_parts::misfit().into()),
            StepRule::NAME => Some(simple_parts::step_rule().into()),
            ObjectiveHandle::NAME if self.plan.is_ok() => {
                let (data, forward) = (self.output("observations")?, self.output("forward")?);
                Some(ObjectiveHandle::new(LeastSquares::new(data, forward, None)?).into())
            }
            _ => None,
        })
    }

    fn output<T: FromValue>(&mut self, name: &str) -> Result<T> {
        let output = self.outputs.iter().find(|output| output.name == name);
        let source = output.with_context(|| format!("it has no output `{name}`"))?.source.clone();
        self.value_of(&source)?.to()
    }

    fn source_for(&self, port: &Input) -> Option<Source> {
        let mut fitting = self.outputs.iter().filter(|output| output.port_type == port.port_type);
        let named = fitting.clone().find(|output| output.name == port.name);
        let chosen = named.or_else(|| fitting.next().filter(|_| !port.optional));
        chosen.map(|output| output.source.clone())
    }

    fn value_of(&mut self, source: &Source) -> Result<Value> {
        let (index, port) = match source {
            Source::Port { step, port } => (*step, port),
            Source::List(items) => {
                let values = items.iter().map(|item| self.value_of(item));
                return values.collect::<Result<_>>().map(Value::List);
            }
            Source::Rounds { .. } => unreachable!("the test bench has no repeats"),
        };
        if !self.made.contains_key(&index) {
            let step = self.plan.as_ref().expect("sources come from a plan").steps[index].clone();
            let mut arguments: Record = Value::from(&Json::Object(step.params)).to()?;
            for (name, source) in &step.inputs {
                arguments.set(name, self.value_of(source)?);
            }
            let made = self.registry.run_node(&step.node_type, arguments, vec![], &self.scratch);
            self.made.insert(index, made.with_context(|| format!("in its node `{}`", step.id))?);
        }
        Ok(self.made[&index].field(port).clone())
    }
}

/// Reads the lines `name: node.port` that end the flow. A plan does not keep them.
fn outputs(plan: &Plan, registry: &Registry) -> Result<Vec<FlowOutput>> {
    let text = SHIPPED.iter().find(|(name, _)| *name == FLOW).map_or("", |(_, text)| text);
    let lines = text.lines().skip_while(|line| *line != "outputs:").skip(1).map(str::trim);
    let output = |line: &'static str| {
        let (name, reference) = line.split_once(": ")?;
        let (id, port) = reference.split_once('.').unzip();
        let step = plan.steps.iter().position(|step| step.id == id.unwrap_or(reference))?;
        let (_, node) = registry.find(&plan.steps[step].node_type).ok()?;
        let port =
            node.outputs.iter().find(|output| port.is_none_or(|port| output.name == port))?;
        let source = Source::Port { step, port: port.name.clone() };
        Some(FlowOutput { name, port_type: port.port_type.clone(), source })
    };
    lines
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .map(|line| output(line).with_context(|| format!("{FLOW} has the bad output `{line}`")))
        .collect()
}
