//! Nodes whose type is chosen by a parameter or a setting.
//!
//! A flow offers such a node the keys of a whole kind of part, and the chosen type takes those that
//! it has. What the flow itself supplied may be left over; what its user gave may not.

use super::prepare::{Link, Prepared, Target};
use super::settings::no_effect;
use super::wire::{Built, Known, Port, Wire};
use super::{Scope, Types, Unroller};
use crate::link::Reference;
use crate::problem::{Checked, Place, listed};
use crate::spec::Spec;
use crate::variables::{self, Variables};
use crate::yaml::Yaml;
use tomoflow_sdk::declare::{ANY_TYPE, Declaration};
use tomoflow_sdk::{PortType, inverse::Solution};

/// An optimiser that lacks one of these ports would solve another problem than the flow states.
const ESSENTIAL_TERMS: [&str; 2] = ["priors", "objective"];
/// It may lack one of these, as a method that does its own smoothing does, unless the user set it.
const OTHER_TERMS: [&str; 3] = ["regularisers", "misfit", "weight"];

impl Link {
    pub fn is_essential(&self) -> bool {
        ESSENTIAL_TERMS.contains(&&*self.input)
    }
}

/// Where the flow's user gave any part of a written value: in a setting, or in an outer flow.
pub fn given_at(written: &Yaml, variables: &Variables) -> Option<Place> {
    let mut found = None;
    written.walk(&mut |inner| {
        let given = match variables::name_of(inner).and_then(|name| variables.get(name)) {
            Some(value) => (!value.is_unset() && !value.at.is_default).then_some(&value.at),
            None => inner.at.origin.setting.map(|_| &inner.at),
        };
        found = found.take().or(given.cloned());
    });
    found
}

/// The type of a node's first output, which says what kind of part it is.
fn kind(node: &Declaration) -> Option<&str> {
    node.outputs.first().map(|output| &*output.port_type)
}

impl Types<'_> {
    fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        self.names.iter().map(|name| self.declared[name].0)
    }

    /// Whether any type has the key. If none has, it is a slip and not an offer.
    pub fn any_has(&self, key: &str) -> bool {
        self.declared.values().any(|(_, interface)| interface.has_key(key))
    }

    pub fn any_has_input(&self, key: &str) -> bool {
        self.nodes.iter().flat_map(|node| &node.inputs).any(|input| input.name == key)
    }

    /// Checks a parameter's node types against its `gives`.
    pub fn check_kind(&self, spec: &Spec, value: &Yaml) -> Checked<()> {
        let Some(wanted) = spec.gives.as_deref().filter(|_| !value.is_unset()) else {
            return Ok(());
        };
        for item in value.items()? {
            let Some((node, _)) = item.text().and_then(|name| self.declared.get(name)) else {
                continue;
            };
            if kind(node).is_some_and(|found| found == wanted || found == ANY_TYPE) {
                continue;
            }
            let prefix = spec.family_prefix();
            let fitting = self.declarations().filter(|other| kind(other) == Some(wanted));
            let fitting: Vec<_> =
                fitting.filter_map(|other| other.node_type.strip_prefix(&prefix)).collect();
            let remedy = match fitting.is_empty() {
                true => "name".into(),
                false => format!("choose from {}, or name", listed(&fitting)),
            };
            return Err(item.at.problem(format!(
                "`{}` needs a node that gives a `{wanted}`, but `{}` gives {}; {remedy} a plugin's \
                 node of that kind",
                spec.name,
                node.node_type,
                kind(node).map_or("nothing".into(), |found| format!("a `{found}`")),
            )));
        }
        Ok(())
    }

    /// Adds, as off, the outputs that a chosen type lacks and others of its kind have.
    pub fn add_absent_outputs(&self, node: &Prepared, built: &mut Built) {
        let (Some(_), Some(Target::Node(chosen, _)), Built::Node(ports)) =
            (&node.chosen, node.target, built)
        else {
            return;
        };
        let alike = self.declarations().filter(|other| kind(other) == kind(chosen));
        for name in alike.flat_map(|other| &other.outputs).map(|output| &output.name) {
            if ports.iter().all(|port| port.name != *name) {
                let value = Wire::Off(format!("{}.{name}", node.name));
                ports.push(Port { name: name.clone(), value, rounds: None });
            }
        }
    }
}

fn mentions(reference: &Reference, node: &str) -> bool {
    reference.names().iter().any(|name| name.node == node)
}

impl Unroller<'_> {
    /// Refuses a chosen type that has no port for a term of the objective that is connected.
    pub(super) fn check_lost_terms(&mut self, node: &Prepared, known: &Known) {
        for link in node.spare.iter().filter(|link| link.is_essential()) {
            let Ok(wire) = known.wire(&link.reference) else { continue };
            let Some(lost) = wire.offers().next() else { continue };
            let takes = self.types.declarations().filter(|other| {
                let Some(Target::Node(chosen, _)) = node.target else { return false };
                kind(other) == kind(chosen) && other.inputs.iter().any(|one| one.name == link.input)
            });
            let takes: Vec<_> = takes.map(|other| &*other.node_type).collect();
            self.problems.add(node.chosen.as_ref().unwrap_or(node.at).problem(format!(
                "{} has no input `{}`, so `{}` would be left out; turn that off, or choose a type \
                 that has the input: {}",
                node.label(),
                link.input,
                lost.name,
                listed(&takes)
            )));
        }
    }

    /// Refuses the settings of a node that was kept only for a sub-flow, if that left it unread.
    pub(super) fn report_unread(&mut self) {
        for (id, problem) in std::mem::take(&mut self.if_unread) {
            let Some(index) = self.steps.iter().position(|step| step.id == id) else { continue };
            let mut inputs = self.steps.iter().flat_map(|step| &step.inputs);
            if !inputs.any(|(_, source)| source.ports().iter().any(|(step, _)| *step == index)) {
                self.problems.add(problem);
            }
        }
    }

    /// Turns off the nodes that fed only ports which the chosen types lack.
    pub(super) fn drop_unwanted(&mut self, nodes: &mut [Prepared], scope: &Scope) {
        let outputs = scope.flow.outputs.iter();
        let outputs: Vec<_> =
            outputs.filter_map(|one| scope.flow.short_names.read(&one.value).ok()).collect();
        let mut suspects = Vec::new();
        for node in nodes.iter().filter(|node| node.on) {
            for link in node.spare.iter().filter(|link| !link.is_essential()) {
                let why = format!("{} has no input `{}`", node.label(), link.input);
                let names = link.reference.names();
                suspects.extend(names.iter().map(|name| (name.node.clone(), why.clone())));
                // That an appraisal reads a term does not make up for the optimiser's ignoring it.
                let is_optimiser = matches!(node.target, Some(Target::Node(chosen, _)) if kind(chosen) == Some(Solution::NAME));
                if is_optimiser && OTHER_TERMS.contains(&&*link.input) {
                    let terms =
                        nodes.iter().filter(|term| term.on && mentions(&link.reference, term.name));
                    terms
                        .flat_map(|term| &term.given)
                        .for_each(|at| self.problems.add(no_effect(at, &why)));
                }
            }
        }
        while let Some((name, why)) = suspects.pop() {
            if outputs.iter().any(|reference| mentions(reference, &name)) {
                continue;
            }
            let mut links = nodes.iter().filter(|node| node.on).flat_map(|node| &node.links);
            let is_linked = links.any(|link| mentions(&link.reference, &name));
            let Some(node) = nodes.iter_mut().find(|node| node.on && node.name == name) else {
                continue;
            };
            let refusal = |at: &Place| no_effect(at, &why);
            if is_linked {
                let id = format!("{}{name}", scope.prefix);
                self.if_unread.extend(node.given.iter().map(|at| (id.clone(), refusal(at))));
                continue;
            }
            node.on = false;
            node.given.iter().for_each(|at| self.problems.add(refusal(at)));
            let sources = node.links.iter().flat_map(|link| link.reference.names());
            suspects.extend(sources.map(|source| (source.node.clone(), why.clone())));
        }
    }
}
