//! Unrolls a flow into steps, checking as it goes.
//!
//! In each flow or sub-flow, nodes are first [prepared](prepare) (what each is, whether it is on,
//! what it refers to), then [ordered](order), then [built](build). What is off takes the same path
//! and makes no steps, so its spelling is checked too.

mod build;
mod choice;
mod order;
mod prepare;
mod rounds;
mod settings;
mod wire;

use crate::conform::Conformer;
use crate::definition::Definition;
use crate::problem::{Place, Problem, Problems};
use crate::spec::{Interface, Spec};
use crate::variables::Variables;
use crate::yaml::{Entry, Kind, Yaml, find};
use crate::{Catalogue, Plan, Step, limits};
use settings::{Override, Settings};
use std::collections::HashMap;
use tomoflow_sdk::{Error, Result, declare::Declaration};
use wire::{Built, Known, Reference, Wire};

/// The node types, by name.
struct Types<'a> {
    catalogue: &'a dyn Catalogue,
    names: Vec<&'a str>,
    declared: HashMap<&'a str, (&'a Declaration, Interface)>,
}

struct Unroller<'a> {
    types: &'a Types<'a>,
    settings: Settings,
    steps: Vec<Step>,
    /// Nodes and rounds so far, whether on or off.
    visited: usize,
    problems: Problems,
    /// A step's id, and what is wrong if no other step reads it.
    if_unread: Vec<(String, Problem)>,
    /// A panic in a node's check, which is not the user's fault.
    panic: Option<Error>,
}

/// One use of a flow.
struct Scope<'a> {
    flow: &'a Definition,
    variables: Variables,
    overrides: &'a [Override],
    /// The flow's inputs that have a source.
    connected: Vec<String>,
    /// What step ids start with, such as `stages[2]/`.
    prefix: String,
    /// The name of the outer node that is off, if one is.
    off: Option<&'a str>,
}

pub fn plan(
    flow: &Definition,
    settings: &[(String, String)],
    catalogue: &dyn Catalogue,
) -> Result<Plan> {
    let nodes = catalogue.declarations();
    let types = Types {
        catalogue,
        names: nodes.iter().map(|node| &*node.node_type).collect(),
        declared: nodes
            .iter()
            .map(|&node| (&*node.node_type, (node, Interface::of(node))))
            .collect(),
    };
    let mut problems = Problems::default();
    let (settings, given, overrides) = Settings::read(settings, flow, &mut problems);
    let mut unroller = Unroller {
        types: &types,
        settings,
        steps: Vec::new(),
        visited: 0,
        problems,
        if_unread: Vec::new(),
        panic: None,
    };
    let mut params = serde_json::Map::new();
    if let Some(variables) = unroller.bind_top(flow, &given) {
        for name in flow.interface.param_names() {
            let value =
                variables.get(name).map(|value| value.structured().unwrap_or(value.clone()));
            params.insert(name.into(), value.map(|value| value.to_json()).into());
        }
        let unconnected = |name: &str| (name.to_owned(), Wire::Off(name.into()));
        let inputs = flow.interface.input_names().map(unconnected).collect();
        let scope = Scope {
            flow,
            variables,
            overrides: &overrides,
            connected: Vec::new(),
            prefix: String::new(),
            off: None,
        };
        unroller.flow(&scope, inputs);
        if unroller.problems.is_empty() {
            unroller.report_unread();
        }
    }
    let Unroller { settings, steps, mut problems, panic, .. } = unroller;
    if let Some(panic) = panic {
        return Err(panic);
    }
    if problems.is_empty() {
        settings.report_ignored(&mut problems);
    }
    problems.or(Some(Plan { params, steps, ..Plan::default() }))
}

impl Unroller<'_> {
    fn bind_top(&mut self, flow: &Definition, given: &[Entry]) -> Option<Variables> {
        if let Some(input) = flow.interface.inputs.iter().find(|input| !input.optional) {
            self.problems.add(flow.at.problem(format!(
                "the flow needs the input `{}`, so it cannot run alone; include it with `flow:`",
                input.name
            )));
            return None;
        }
        let is_missing = |spec: &&Spec| spec.is_required() && find(given, &spec.name).is_none();
        let missing: Vec<_> = flow.interface.params.iter().filter(is_missing).collect();
        for Spec { name, at, .. } in &missing {
            let message = format!("the parameter `{name}` is required; add --set {name}=VALUE");
            self.problems.add(at.problem(message));
        }
        missing.is_empty().then(|| self.bind(flow, given, "the flow", &flow.at, true))?
    }

    /// The values of a flow's parameters. In a flow that is off, wrong ones are just unset.
    fn bind(
        &mut self,
        flow: &Definition,
        given: &[Entry],
        owner: &str,
        at: &Place,
        on: bool,
    ) -> Option<Variables> {
        let (mut variables, mut valid) = (Variables::default(), true);
        for spec in &flow.interface.params {
            let default = spec.default.clone().map(|mut default| {
                default.at.is_default = true;
                variables.fill(&default)
            });
            let value = default.transpose().and_then(|default| {
                let spec = Spec { default, ..spec.clone() };
                let mut conformer = Conformer::new(&self.types.names);
                let value = conformer.param(&spec, find(given, &spec.name), owner, at)?;
                self.types.check_kind(&spec, &value).map(|()| value)
            });
            let value = if on { self.problems.keep(value) } else { value.ok() };
            valid &= value.is_some();
            variables.set(spec, value.unwrap_or_else(|| Yaml::new(Kind::Unset, at)));
        }
        (!on || (valid && self.requirements_hold(flow, &variables))).then_some(variables)
    }

    fn requirements_hold(&mut self, flow: &Definition, variables: &Variables) -> bool {
        let set = |name: &str| variables.get(name).filter(|value| prepare::is_set(value));
        let mut hold = true;
        for Spec { name, requires, excludes, .. } in &flow.interface.params {
            let Some(value) = set(name) else { continue };
            for other in requires.iter().filter(|other| set(other).is_none()) {
                let message = format!("`{name}` needs `{other}` too; set both, or neither");
                self.problems.add(value.at.problem(message));
                hold = false;
            }
            for other in excludes.iter().filter(|other| set(other).is_some()) {
                let message = format!("`{name}` and `{other}` cannot both be set; remove one");
                self.problems.add(value.at.problem(message));
                hold = false;
            }
        }
        hold
    }

    /// Adds a flow's steps, and gives its outputs in order.
    fn flow(&mut self, scope: &Scope, inputs: Vec<(String, Wire)>) -> Vec<Wire> {
        settings::check_targets(scope.overrides, scope.flow, &mut self.problems);
        let mut nodes: Vec<_> =
            scope.flow.nodes.iter().map(|node| self.prepare(node, scope)).collect();
        self.drop_unwanted(&mut nodes, scope);
        let mut known = Known::new(scope.flow, inputs);
        for index in order::sorted(&nodes, &mut self.problems) {
            if self.is_stopped() {
                break;
            }
            let node = &nodes[index];
            let mut built = self.build(node, scope, &known).unwrap_or(Built::Broken);
            self.types.add_absent_outputs(node, &mut built);
            known.add(node.name, built);
        }
        let output = |entry: &Entry| {
            let wire = Reference::read(&entry.value).and_then(|reference| known.wire(&reference));
            self.problems.keep(wire).unwrap_or(Wire::Broken)
        };
        scope.flow.outputs.iter().map(output).collect()
    }

    /// Counts one node or round, and says whether to go on.
    fn visit(&mut self, at: &Place) -> bool {
        self.visited += 1;
        if self.visited == limits::STEPS + 1 {
            self.problems.add(rounds::too_many(at));
        }
        !self.is_stopped()
    }

    fn is_stopped(&self) -> bool {
        self.visited > limits::STEPS || self.problems.is_full()
    }
}
