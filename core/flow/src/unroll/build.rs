//! Turns a prepared node into steps: one, those of its sub-flow, or as many again for each round.

use super::prepare::{Prepared, Target};
use super::rounds::Rounds;
use super::wire::{Built, End, Known, Offer, Port, Wire};
use super::{Scope, Unroller};
use crate::conform::Conformer;
use crate::problem::{Checked, Place};
use crate::spec::{Interface, SKIP_IF, UNTIL, stand_ins};
use crate::yaml::{Entry, find};
use crate::{Source, Step};
use std::{collections::HashMap, path::PathBuf, rc::Rc};
use tomoflow_sdk::declare::{ANY_TYPE, Declaration, Input, Output};
use tomoflow_sdk::{FaultKind, PortType, Value};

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
        if node.on {
            self.check_lost_terms(node, known);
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
        let outer = self.until.len();
        let skips = node.on && !target.interface().has_key(SKIP_IF);
        if let Some((flag, at)) = connections.get(SKIP_IF).filter(|_| skips) {
            self.until.push(self.problems.keep(flag_of(flag, SKIP_IF, 0, at)).flatten()?);
        }
        let built = self.build_runs(&run, connections);
        self.until.truncate(outer);
        built
    }

    fn build_runs(&mut self, run: &Run, connections: Connections) -> Option<Built> {
        let Run { node, target, .. } = *run;
        match &node.rounds {
            Some(rounds) if node.on => self.run_rounds(run, rounds, connections).map(Built::Node),
            rounds => {
                let values = self.run(run, &connections)?;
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
        let (mut history, outer) = (Vec::new(), self.until.len());
        let mut may_end = false;
        for round in 0..rounds.count {
            let params = whole.params.iter().cloned().chain(rounds.params(round)).collect();
            let (id, first) = (format!("{}[{}]", whole.id, round + 1), self.steps.len());
            let Some(outputs) = self.run(&Run { id, params, ..*whole }, &connections) else {
                self.until.truncate(outer);
                return None;
            };
            last = outputs;
            for carry in &rounds.carried {
                let carried = (last[carry.output].clone(), carry.at.clone());
                connections.insert(carry.input.clone(), carried);
            }
            if let Some((output, at)) = &rounds.until {
                self.until.truncate(outer);
                let ending = flag_of(&last[*output], UNTIL, first, at);
                self.until.push(self.problems.keep(ending).flatten()?);
                may_end = true;
            }
            history.push((first, last.clone()));
        }
        self.until.truncate(outer);
        let (mut ports, at) = (Vec::new(), whole.node.at);
        for (index, (name, last)) in whole.target.interface().outputs.iter().zip(last).enumerate() {
            let each: Vec<_> = history.iter().map(|(first, all)| (*first, &all[index])).collect();
            let (all, last) = match may_end {
                true => (Wire::of_rounds(&each, false, at), Wire::of_rounds(&each, true, at)),
                false => (Wire::gather(each.iter().map(|(_, wire)| *wire), at), Ok(last)),
            };
            let all = self.problems.keep(all)?;
            let value =
                if rounds.carried.is_empty() { all.clone() } else { self.problems.keep(last)? };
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
            Target::Node(..) if run.off.is_some() => {
                self.note_paths(run, interface);
                Vec::new()
            }
            Target::Node(declaration, _) => self.add_step(run, declaration, interface, &inputs),
            Target::Flow(flow) => {
                let variables =
                    self.bind(flow, &run.params, &label, run.node.at, run.off.is_none())?;
                let (overrides, prefix) = (&*run.node.overrides, format!("{}/", run.id));
                let live = inputs.iter().filter(|(_, wire)| !matches!(wire, Wire::Off(_)));
                let connected = live.map(|(name, _)| name.clone()).collect();
                let (off, nodes_on) = (run.off, Default::default());
                self.flow(
                    &Scope { flow, variables, overrides, connected, nodes_on, prefix, off },
                    inputs,
                )
            }
        };
        Some(match run.off {
            Some(name) => vec![Wire::Off(name.into()); interface.outputs.len()],
            None => outputs,
        })
    }

    /// Of a node that is off, as a setting may turn it on in the resolved flow.
    fn note_paths(&mut self, run: &Run, interface: &Interface) {
        let mut conformer = Conformer::new(&self.types.names, &mut self.paths);
        for spec in &interface.params {
            // A value of a node that is off need not be valid.
            conformer.param(spec, find(&run.params, &spec.name), "", run.node.at).ok();
        }
    }

    fn connect(&mut self, input: &Input, run: &Run, connections: &Connections) -> Wire {
        let is_on =
            |port| connections.get(port).is_some_and(|(wire, _)| !matches!(wire, Wire::Off(_)));
        let input =
            &Input { optional: input.optional || stand_ins(input).any(is_on), ..input.clone() };
        let fitted = match connections.get(&input.name) {
            Some((wire, at)) if run.off.is_none() => wire.fit(input, &run.node.label(), at),
            None if run.off.is_none() && !input.optional => Err(run.node.at.problem(format!(
                "input `{0}` of {1} is not connected; add `{0}: NODE`, with an output of type `{2}`{3}",
                input.name,
                run.node.label(),
                input.port_type,
                stand_ins(input).map(|port| format!(", or connect `{port}`")).collect::<String>()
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
            until: self.until.clone(),
            folder: folder_of(&run.id),
            location: node.at.location(),
            ..Step::default()
        };
        let (mut conformer, mut valid) = (Conformer::new(&self.types.names, &mut self.paths), true);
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
        let wire = |output: &Output| {
            let source = Source::Port { step: self.steps.len(), port: output.name.clone() };
            let offers = vec![Rc::new(Offer::new(node.name, output, inputs))];
            Wire::One(Rc::new(End { source, offers }))
        };
        let outputs = declaration.outputs.iter().map(wire).collect();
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

/// The output that `until` or `skip_if` names, from the step `first` on. `None` after an earlier error.
fn flag_of(wire: &Wire, key: &str, first: usize, at: &Place) -> Checked<Option<Source>> {
    let is_flag = |offer: &Rc<Offer>| [bool::NAME, ANY_TYPE].contains(&&*offer.port_type);
    let why = match (wire, wire.offers().find(|offer| !is_flag(offer))) {
        (Wire::Broken, _) => return Ok(None),
        (_, Some(offer)) => format!("`{}` has the type `{}`", offer.name, offer.port_type),
        (Wire::One(end), _) if end.source.steps().iter().all(|&step| step >= first) => {
            return Ok(wire.source());
        }
        (Wire::One(_), _) => "no node of the round makes this one".into(),
        (Wire::List(_), _) => "this one is a list".into(),
        (Wire::Off(_) | Wire::Uncertain, _) => "this one is off".into(),
    };
    let whence = if key == UNTIL { " from each round" } else { "" };
    Err(at.problem(format!(
        "`{key}` needs an output of type `{}`{whence}, but {why}; name another",
        bool::NAME
    )))
}

/// The id up to its last round: `runs[2]/stages[1]/invert` writes to `runs/2/stages/1`.
fn folder_of(id: &str) -> PathBuf {
    let rounds = id.rsplit_once(']').map_or("", |(rounds, _)| rounds);
    rounds.split(['/', '[', ']']).filter(|part| !part.is_empty()).collect()
}
