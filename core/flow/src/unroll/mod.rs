//! Unrolls a flow into steps, checking as it goes.
//!
//! In each flow or sub-flow, nodes are first [prepared](prepare) (what each is, whether it is on,
//! what it refers to), then [ordered](order), then [built](build). What is off takes the same path
//! and makes no steps, so its spelling is checked too.

mod bind;
mod build;
mod choice;
mod conditions;
mod order;
mod prepare;
mod rounds;
mod settings;
mod wire;

use crate::definition::Definition;
use crate::problem::{Place, Problem, Problems};
use crate::resolve::{self, Paths};
use crate::spec::Interface;
use crate::variables::Variables;
use crate::yaml::Entry;
use crate::{Catalogue, Plan, Source, Step, limits};
use settings::{Override, Settings};
use std::{cell::RefCell, collections::HashMap};
use tomoflow_sdk::{Error, Result, declare::Declaration};
use wire::{Built, Known, Wire};

/// The node types, by name.
struct Types<'a> {
    catalogue: &'a dyn Catalogue,
    nodes: Vec<&'a Declaration>,
    names: Vec<&'a str>,
    declared: HashMap<&'a str, (&'a Declaration, Interface)>,
}

struct Unroller<'a> {
    types: &'a Types<'a>,
    settings: Settings,
    steps: Vec<Step>,
    /// What ends the repeats that are being unrolled, before their present rounds.
    until: Vec<Source>,
    /// Nodes and rounds so far, whether on or off.
    visited: usize,
    problems: Problems,
    /// A step's id, and what is wrong if no other step reads it.
    if_unread: Vec<(String, Problem)>,
    paths: Paths,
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
    /// Whether each node that a condition has named is on.
    nodes_on: RefCell<HashMap<String, bool>>,
    /// What step ids start with, such as `stages[2]/`.
    prefix: String,
    /// The name of the outer node that is off, if one is.
    off: Option<&'a str>,
}

pub fn plan(
    flow: &Definition,
    flags: &[(String, String)],
    catalogue: &dyn Catalogue,
) -> Result<Plan> {
    let (types, all) = (Types::new(catalogue), settings::gather(flow, flags));
    let (mut unroller, given, overrides) = Unroller::new(&types, flow, &all);
    let mut params = serde_json::Map::new();
    if let Some(variables) = unroller.bind_top(flow, &given) {
        params = unroller.recorded_params(flow, &variables);
        unroller.top(flow, variables, &overrides, None);
        if unroller.problems.is_empty() {
            unroller.report_unread();
        }
    }
    let Unroller { settings, steps, mut problems, panic, paths, .. } = unroller;
    if let Some(panic) = panic {
        return Err(panic);
    }
    if problems.is_empty() {
        settings.report_ignored(&mut problems);
    }
    let plan = problems.or(Some(Plan { params, steps, ..Plan::default() }))?;
    Ok(Plan { resolved: resolve::text(flow, &all, &paths).ok(), ..plan })
}

/// The flags that name something in the flow, and that reach a node which runs.
pub fn effective(
    flow: &Definition,
    flags: &[(String, String)],
    catalogue: &dyn Catalogue,
) -> Result<Vec<(String, String)>> {
    let mut flags = flags.to_vec();
    flags.retain(|(name, _)| settings::is_known(name.trim(), flow));
    let (types, all) = (Types::new(catalogue), settings::gather(flow, &flags));
    let (mut unroller, given, overrides) = Unroller::new(&types, flow, &all);
    if let Some(variables) = unroller.bind_top(flow, &given) {
        unroller.top(flow, variables, &overrides, None);
    }
    let mut applied = unroller.settings.applied().into_iter().skip(all.len() - flags.len());
    flags.retain(|_| applied.next() == Some(true));
    unroller.problems.or(Some(flags))
}

/// The flow is unrolled as if it were off, which needs no settings and shows which values are paths.
pub fn resolved(flow: &Definition, catalogue: &dyn Catalogue) -> Result<String> {
    let (types, all) = (Types::new(catalogue), settings::gather(flow, &[]));
    let (mut unroller, given, overrides) = Unroller::new(&types, flow, &all);
    if let Some(variables) = unroller.bind(flow, &given, "the flow", &flow.at, false) {
        unroller.top(flow, variables, &overrides, Some(""));
    }
    let Unroller { mut problems, paths, .. } = unroller;
    let text = problems.is_empty().then(|| resolve::text(flow, &all, &paths));
    let text = text.and_then(|text| problems.keep(text));
    problems.or(text)
}

impl<'a> Types<'a> {
    fn new(catalogue: &'a dyn Catalogue) -> Self {
        let nodes = catalogue.declarations();
        let names: Vec<_> = nodes.iter().map(|node| &*node.node_type).collect();
        let declared = nodes.iter().map(|&node| (&*node.node_type, (node, Interface::of(node))));
        Self { catalogue, names, declared: declared.collect(), nodes }
    }
}

impl<'a> Unroller<'a> {
    /// Also gives the settings of the flow's parameters, and those of nodes.
    fn new(
        types: &'a Types<'a>,
        flow: &Definition,
        settings: &[Entry],
    ) -> (Self, Vec<Entry>, Vec<Override>) {
        let mut problems = Problems::default();
        let (settings, given, overrides) = Settings::read(settings, flow, &mut problems);
        let (steps, until, if_unread, paths) = Default::default();
        let unroller = Self {
            types,
            settings,
            steps,
            until,
            visited: 0,
            problems,
            if_unread,
            paths,
            panic: None,
        };
        (unroller, given, overrides)
    }

    fn top(
        &mut self,
        flow: &Definition,
        variables: Variables,
        overrides: &[Override],
        off: Option<&str>,
    ) {
        let unconnected = |name: &str| (name.to_owned(), Wire::Off(name.into()));
        let inputs = flow.interface.input_names().map(unconnected).collect();
        let (connected, nodes_on, prefix) = Default::default();
        self.flow(&Scope { flow, variables, overrides, connected, nodes_on, prefix, off }, inputs);
    }

    /// Adds a flow's steps, and gives its outputs in order.
    fn flow(&mut self, scope: &Scope, inputs: Vec<(String, Wire)>) -> Vec<Wire> {
        settings::check_targets(scope.overrides, scope.flow, &mut self.problems);
        for refusal in &scope.flow.refusals {
            let checked = self.check_refusal(refusal, scope);
            if self.problems.keep(checked).is_none() {
                return vec![Wire::Broken; scope.flow.outputs.len()];
            }
        }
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
        let wire = |entry: &Entry| known.wire(&scope.flow.short_names.read(&entry.value)?);
        for short in &scope.flow.short_names.written {
            let node_type =
                short.value.text().filter(|text| self.types.declared.contains_key(text));
            self.problems.keep(wire(short).map_err(|problem| match node_type {
                Some(name) => short.at.problem(format!(
                    "node `{}` must be a mapping; write `{{use: {name}}}`",
                    short.key
                )),
                None => problem,
            }));
        }
        let output = |entry: &Entry| self.problems.keep(wire(entry)).unwrap_or(Wire::Broken);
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
