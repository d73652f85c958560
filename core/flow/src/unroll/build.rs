//! Turns a prepared node into steps: one, those of its sub-flow, or as many again for each round.

use super::prepare::{Prepared, Target};
use super::rounds::Rounds;
use super::wire::{Built, End, Known, Port, Wire};
use super::{Scope, Unroller};
use crate::Step;
use crate::conform::Conformer;
use crate::problem::Place;
use crate::spec::Interface;
use crate::yaml::{Entry, find};
use std::{collections::HashMap, path::PathBuf, rc::Rc};
use tomoflow_sdk::declare::{Declaration, Input};
use tomoflow_sdk::{FaultKind, Value};

/// What is connected to each input, and where that is written.
type Connections = HashMap<String, (Wire, Place)>;

/// One run of a node or a sub-flow.
struct Run<'a> {
    node: &'a Prepared<'a>,
    target: Target<'a>,
    id: String,
    params: Vec<Entry>,
    /// The name of the node that is off, if this run is only for its spelling.
    off: Option<&'a str>,
}

impl Unroller<'_> {
    /// `None` after an error.
    pub(super) fn build(&mut self, node: &Prepared, scope: &Scope, known: &Known) -> Option<Built> {
        let mut connections = Connections::new();
        for link in &node.links {
            let wire = self.problems.keep(known.wire(&link.reference)).unwrap_or(Wire::Broken);
            connections.insert(link.input.clone(), (wire, link.at.clone()));
        }
        if !node.sound {
            return None;
        }
        let Some(target) = node.target else { return Some(Built::Off) };
        let is_idle = !node.on || node.rounds.as_ref().is_some_and(|rounds| rounds.count == 0);
        let run = Run {
            node,
            target,
            id: format!("{}{}", scope.prefix, node.name),
            params: node.params.clone(),
            off: is_idle.then(|| scope.off.unwrap_or(node.name)),
        };
        match &node.rounds {
            Some(rounds) if node.on => self.run_rounds(&run, rounds, connections).map(Built::Node),
            rounds => {
                let values = self.run(&run, &connections)?;
                let port = |(name, value): (&String, Wire)| Port {
                    name: name.clone(),
                    rounds: rounds.as_ref().map(|_| value.clone()),
                    value,
                };
                Some(Built::Node(target.interface().outputs.iter().zip(values).map(port).collect()))
            }
        }
    }

    fn run_rounds(
        &mut self,
        whole: &Run,
        rounds: &Rounds,
        mut connections: Connections,
    ) -> Option<Vec<Port>> {
        let mut last = Vec::new();
        if rounds.count == 0 {
            last = self.run(whole, &connections)?;
            for carry in &rounds.carried {
                if let Some((wire, _)) = connections.get(&carry.input) {
                    last[carry.output] = wire.clone();
                }
            }
        }
        let mut history = Vec::new();
        for round in 0..rounds.count {
            let params = whole.params.iter().cloned().chain(rounds.params(round)).collect();
            let id = format!("{}[{}]", whole.id, round + 1);
            last = self.run(&Run { id, params, ..*whole }, &connections)?;
            for carry in &rounds.carried {
                let carried = (last[carry.output].clone(), carry.at.clone());
                connections.insert(carry.input.clone(), carried);
            }
            history.push(last.clone());
        }
        let mut ports = Vec::new();
        for (index, (name, last)) in whole.target.interface().outputs.iter().zip(last).enumerate() {
            let all = Wire::gather(history.iter().map(|outputs| &outputs[index]), whole.node.at);
            let all = self.problems.keep(all)?;
            let value = if rounds.carried.is_empty() { all.clone() } else { last };
            ports.push(Port { name: name.clone(), value, rounds: Some(all) });
        }
        Some(ports)
    }

    /// Gives the outputs in their declared order.
    fn run(&mut self, run: &Run, connections: &Connections) -> Option<Vec<Wire>> {
        if !self.visit(run.node.at) {
            return None;
        }
        let (interface, label) = (run.target.interface(), run.node.label());
        let connect = |input: &Input| (input.name.clone(), self.connect(input, run, connections));
        let inputs: Vec<_> = interface.inputs.iter().map(connect).collect();
        let outputs = match run.target {
            Target::Node(..) if run.off.is_some() => Vec::new(),
            Target::Node(declaration, _) => self.add_step(run, declaration, interface, &inputs),
            Target::Flow(flow) => {
                let variables =
                    self.bind(flow, &run.params, &label, run.node.at, run.off.is_none())?;
                let (overrides, prefix) = (&*run.node.overrides, format!("{}/", run.id));
                let live = inputs.iter().filter(|(_, wire)| !matches!(wire, Wire::Off(_)));
                let connected = live.map(|(name, _)| name.clone()).collect();
                self.flow(
                    &Scope { flow, variables, overrides, connected, prefix, off: run.off },
                    inputs,
                )
            }
        };
        Some(match run.off {
            Some(name) => vec![Wire::Off(name.into()); interface.outputs.len()],
            None => outputs,
        })
    }

    fn connect(&mut self, input: &Input, run: &Run, connections: &Connections) -> Wire {
        let fitted = match connections.get(&input.name) {
            Some((wire, at)) if run.off.is_none() => wire.fit(input, &run.node.label(), at),
            None if run.off.is_none() && !input.optional => Err(run.node.at.problem(format!(
                "input `{0}` of {1} is not connected; add `{0}: NODE`, with an output of type `{2}`",
                input.name,
                run.node.label(),
                input.port_type
            ))),
            _ => Ok(Wire::Off(input.name.clone())),
        };
        self.problems.keep(fitted).unwrap_or(Wire::Broken)
    }

    fn add_step(
        &mut self,
        run: &Run,
        declaration: &Declaration,
        interface: &Interface,
        inputs: &[(String, Wire)],
    ) -> Vec<Wire> {
        let (node, label) = (run.node, run.node.label());
        let mut step = Step {
            id: run.id.clone(),
            node_type: declaration.node_type.clone(),
            inputs: (inputs.iter().filter_map(|(name, wire)| Some((name.clone(), wire.source()?))))
                .collect(),
            folder: folder_of(&run.id),
            location: node.at.location(),
            ..Step::default()
        };
        let (mut conformer, mut valid) = (Conformer::new(&self.types.names), true);
        for spec in &interface.params {
            let given = find(&run.params, &spec.name);
            // A value from afar is reported where it was written, so say where the node is too.
            let owner = match given {
                Some(value) if value.at.origin.name != node.at.origin.name => {
                    format!("{label} at {}", node.at)
                }
                _ => label.clone(),
            };
            match self.problems.keep(conformer.param(spec, given, &owner, node.at)) {
                Some(value) if value.is_unset() => {}
                Some(value) => drop(step.params.insert(spec.name.clone(), value.to_json())),
                None => valid = false,
            }
        }
        step.files = conformer.files;
        let flags: Vec<_> =
            run.params.iter().flat_map(|one| self.settings.apply(&one.value)).collect();
        if valid {
            self.let_node_check(&step, node, &flags);
        }
        let end = |output| End { step: self.steps.len(), node: node.name.into(), output };
        let ends = declaration.outputs.iter().cloned().map(end);
        let outputs = ends.map(|end| Wire::One(Rc::new(end))).collect();
        self.steps.push(step);
        outputs
    }

    fn let_node_check(&mut self, step: &Step, node: &Prepared, flags: &[String]) {
        let params = step.params.iter().map(|(name, value)| (name.clone(), Value::from(value)));
        let Err(error) = self.types.catalogue.check(&step.node_type, &params.collect()) else {
            return;
        };
        if FaultKind::of(&error) == FaultKind::Panicked {
            self.panic.get_or_insert(error.context(format!("{}: {}", node.at, node.label())));
            return;
        }
        let flags =
            if flags.is_empty() { String::new() } else { format!(", with {}", flags.join(" ")) };
        self.problems.add(node.at.problem(format!("{}{flags}: {error:#}", node.label())));
    }
}

/// The id up to its last round: `runs[2]/stages[1]/invert` writes to `runs/2/stages/1`.
fn folder_of(id: &str) -> PathBuf {
    let rounds = id.rsplit_once(']').map_or("", |(rounds, _)| rounds);
    rounds.split(['/', '[', ']']).filter(|part| !part.is_empty()).collect()
}
