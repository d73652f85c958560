//! Gives each parameter of a flow its value: the one that is set, or its default.

use super::Unroller;
use super::conditions::is_set;
use crate::conform::Conformer;
use crate::definition::Definition;
use crate::problem::{Checked, Place};
use crate::spec::Spec;
use crate::variables::Variables;
use crate::yaml::{Entry, Kind, Yaml, find};
use serde_json::{Map, Value as Json};

/// A former name comes first, as an including flow passes the current one down even when unset.
fn given_for<'a>(spec: &Spec, flow: &Definition, given: &'a [Entry]) -> Option<&'a Yaml> {
    let is_former = |other: &&Spec| other.renamed_to.as_ref() == Some(&spec.name);
    let former = flow.interface.params.iter().filter(is_former);
    let mut values = former.filter_map(|former| find(given, &former.name));
    values.find(|value| !value.is_unset()).or(find(given, &spec.name))
}

impl Unroller<'_> {
    pub(super) fn bind_top(&mut self, flow: &Definition, given: &[Entry]) -> Option<Variables> {
        if let Some(input) = flow.interface.inputs.iter().find(|input| !input.optional) {
            self.problems.add(flow.at.problem(format!(
                "the flow needs the input `{}`, so it cannot run alone; include it with `flow:`",
                input.name
            )));
            return None;
        }
        let is_missing =
            |spec: &&Spec| spec.is_required() && given_for(spec, flow, given).is_none();
        let missing: Vec<_> = flow.interface.params.iter().filter(is_missing).collect();
        for Spec { name, at, .. } in &missing {
            let message = format!("the parameter `{name}` is required; add --set {name}=VALUE");
            self.problems.add(at.problem(message));
        }
        missing.is_empty().then(|| self.bind(flow, given, "the flow", &flow.at, true))?
    }

    /// The values of a flow's parameters. In a flow that is off, wrong ones are just unset.
    pub(super) fn bind(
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
                self.value_of(spec, default, given_for(spec, flow, given), owner, at)
            });
            let value = if on { self.problems.keep(value) } else { value.ok() };
            valid &= value.is_some();
            variables.set(spec, value.unwrap_or_else(|| Yaml::new(Kind::Unset, at)));
        }
        (!on || (valid && self.requirements_hold(flow, &variables))).then_some(variables)
    }

    fn value_of(
        &mut self,
        spec: &Spec,
        default: Option<Yaml>,
        given: Option<&Yaml>,
        owner: &str,
        at: &Place,
    ) -> Checked<Yaml> {
        // An exposed setting that is unset leaves each node its own default.
        let complete = Spec { default, ..spec.complete(&self.types.nodes)? };
        let conformed =
            Conformer::new(&self.types.names, &mut self.paths).param(&complete, given, owner, at);
        let written =
            [given, complete.default.as_ref()].into_iter().flatten().find(|one| !one.is_unset());
        match (conformed, written.filter(|_| spec.exposed.is_some())) {
            // The node that gets it has the last word, as a setting may have changed its type.
            (Err(_), Some(written)) if is_set(written) => Ok(written.clone()),
            (Ok(_), Some(written)) if !complete.fields.is_empty() => Ok(written.clone()),
            (value, _) => {
                value.and_then(|value| self.types.check_kind(spec, &value).map(|()| value))
            }
        }
    }

    /// The parameters for run.json, with the defaults of the nodes that they expose.
    pub(super) fn recorded_params(
        &self,
        flow: &Definition,
        variables: &Variables,
    ) -> Map<String, Json> {
        let value = |spec: &Spec| match variables.get(&spec.name).filter(|value| !value.is_unset())
        {
            Some(value) => Some(value.structured().unwrap_or(value.clone())),
            None if spec.exposed.as_ref()?.type_is_chosen() => None,
            None => spec.complete(&self.types.nodes).ok()?.default,
        };
        let params = flow.interface.params.iter();
        let recorded = |spec: &Spec| {
            let name = spec.renamed_to.as_ref().unwrap_or(&spec.name);
            let current = flow.interface.params.iter().find(|one| one.name == *name);
            (spec.name.clone(), current.and_then(value).map(|value| value.to_json()).into())
        };
        params.map(recorded).collect()
    }

    fn requirements_hold(&mut self, flow: &Definition, variables: &Variables) -> bool {
        let set = |name: &str| variables.get(name).filter(|value| is_set(value));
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
}
