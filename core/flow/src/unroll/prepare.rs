//! Sorts a node's keys: what it is, whether it is on, its parameters and its references.

use super::choice::given_at;
use super::rounds::Rounds;
use super::settings::Override;
use super::{Scope, Unroller};
use crate::definition::{Definition, NodeDefinition};
use crate::link::Reference;
use crate::problem::{Checked, Place, nearest, shortened};
use crate::spec::{Interface, RESERVED, SKIP_IF, UNTIL};
use crate::variables;
use crate::yaml::{Entry, Yaml, find};
use tomoflow_sdk::declare::Declaration;

#[derive(Clone, Copy)]
pub enum Target<'a> {
    Node(&'a Declaration, &'a Interface),
    Flow(&'a Definition),
}

impl<'a> Target<'a> {
    pub fn interface(self) -> &'a Interface {
        match self {
            Self::Node(_, interface) => interface,
            Self::Flow(flow) => &flow.interface,
        }
    }
}

/// A reference at an input port.
pub struct Link {
    pub input: String,
    pub reference: Reference,
    pub at: Place,
}

pub struct Prepared<'a> {
    pub name: &'a str,
    pub at: &'a Place,
    /// `None` after an error, or if the node is off and its type is unset.
    pub target: Option<Target<'a>>,
    pub on: bool,
    /// False after an error, which would make further ones misleading.
    pub sound: bool,
    pub params: Vec<Entry>,
    pub links: Vec<Link>,
    /// Where its type is named, if that is by a parameter or a setting.
    pub chosen: Option<Place>,
    /// References offered to ports that the chosen type lacks.
    pub spare: Vec<Link>,
    /// Where the flow's user gave any of its keys.
    pub given: Vec<Place>,
    pub rounds: Option<Rounds>,
    /// The settings for the nodes of its sub-flow.
    pub overrides: Vec<Override>,
}

impl Prepared<'_> {
    /// Without the round, so that an error in every round is reported once.
    pub fn label(&self) -> String {
        match self.target {
            Some(Target::Node(node, _)) => format!("node `{}` ({})", self.name, node.node_type),
            _ => format!("node `{}`", self.name),
        }
    }
}

impl<'a> Unroller<'a> {
    pub(super) fn prepare<'n>(&mut self, node: &'n NodeDefinition, scope: &Scope) -> Prepared<'n>
    where
        'a: 'n,
    {
        let mut prepared = Prepared {
            name: &node.name,
            at: &node.at,
            target: None,
            on: false,
            sound: true,
            params: Vec::new(),
            links: Vec::new(),
            chosen: None,
            spare: Vec::new(),
            given: Vec::new(),
            rounds: None,
            overrides: Vec::new(),
        };
        let result = self.fill_in(&mut prepared, node, scope);
        prepared.sound &= self.problems.keep(result).is_some();
        prepared
    }

    fn fill_in<'n>(
        &mut self,
        prepared: &mut Prepared<'n>,
        node: &'n NodeDefinition,
        scope: &Scope,
    ) -> Checked<()>
    where
        'a: 'n,
    {
        let written = scope.keys_of(node, &mut prepared.overrides)?;
        let unmet = self.unmet_condition(&written, scope)?;
        prepared.on = unmet.is_none() && scope.off.is_none();
        let fill =
            |key: &Entry| Ok(Entry { value: scope.variables.fill(&key.value)?, ..key.clone() });
        let keys: Vec<_> = written.iter().map(fill).collect::<Checked<_>>()?;
        if let Some(condition) = unmet.filter(|_| scope.off.is_none()) {
            let obstacle = format!("`{condition}` turns off node `{}`", node.name);
            let deeper = prepared.overrides.iter().map(|one| &one.value);
            for value in keys.iter().map(|key| &key.value).chain(deeper) {
                self.settings.block(value, scope.prefix.matches('/').count(), &obstacle);
            }
        }
        prepared.target = match (&node.sub_flow, find(&keys, "use")) {
            (Some(flow), _) => Some(Target::Flow(flow)),
            (None, Some(name)) if prepared.on || !name.is_unset() => Some(self.node_type(name)?),
            _ => None,
        };
        let Some(interface) = prepared.target.map(Target::interface) else { return Ok(()) };
        let label = prepared.label();
        let is_chosen = find(&written, "use").is_some_and(|name| {
            variables::name_of(name).is_some() || name.at.origin.setting.is_some()
        });
        prepared.chosen = find(&keys, "use").filter(|_| is_chosen).map(|name| name.at.clone());
        prepared.given.extend(prepared.overrides.iter().map(|one| one.value.at.clone()));
        let known: Vec<_> = interface
            .input_names()
            .chain(interface.param_names())
            .chain(RESERVED)
            .chain([UNTIL, SKIP_IF])
            .collect();
        let is_reserved =
            |key: &str| RESERVED.contains(&key) || (key == UNTIL && !interface.has_key(key));
        for (key, as_written) in keys.iter().zip(&written) {
            let given = given_at(&as_written.value, &scope.variables);
            let is_offer =
                key.value.is_unset() || (given.is_none() && self.types.any_has(&key.key));
            prepared.given.extend(given);
            let sorted = if is_reserved(&key.key) {
                Ok(())
            } else if interface.input_names().any(|name| name == key.key)
                || (key.key == SKIP_IF && !interface.has_key(SKIP_IF))
            {
                self.link(key, prepared, scope)
            } else if is_chosen
                && is_offer
                && self.types.any_has_input(&key.key)
                && scope.names_what_is_off(&as_written.value)
            {
                // It is for other types' port, though this one may have a parameter of that name.
                Ok(())
            } else if is_chosen && is_offer && !known.contains(&&*key.key) {
                // What does not read as a reference was meant for a parameter.
                let link =
                    |reference| Link { input: key.key.clone(), reference, at: key.at.clone() };
                prepared.spare.extend(scope.flow.short_names.read(&key.value).map(link));
                Ok(())
            } else {
                key.expect_among(&label, &known).map(|()| prepared.params.push(key.clone()))
            };
            prepared.sound &= self.problems.keep(sorted).is_some();
        }
        prepared.rounds = Rounds::read(&keys, interface, &label, prepared.on)?;
        if prepared.on {
            let used = ["use", "each", "repeat", "carry", UNTIL].into_iter();
            for value in used.filter(|key| is_reserved(key)).filter_map(|key| find(&keys, key)) {
                self.settings.apply(value);
            }
        }
        Ok(())
    }

    fn link(&mut self, key: &Entry, prepared: &mut Prepared, scope: &Scope) -> Checked<()> {
        if !key.value.is_unset() {
            let reference = scope.flow.short_names.read(&key.value)?;
            prepared.links.push(Link {
                input: key.key.clone(),
                reference,
                at: key.value.at.clone(),
            });
            if prepared.on {
                self.settings.apply(&key.value);
            }
        }
        Ok(())
    }

    fn node_type(&self, value: &Yaml) -> Checked<Target<'a>> {
        let name = value.expect("`use`", "the name of a node type", Yaml::text)?;
        let types = self.types;
        let (node, interface) = types.declared.get(name).ok_or_else(|| {
            let remedy = match nearest(name, &types.names) {
                Some(nearest) => format!("did you mean `{nearest}`?"),
                None => {
                    "`tomoflow nodes` lists them, and `plugins` or --plugin-path adds more".into()
                }
            };
            value.at.problem(format!("there is no node type `{}`; {remedy}", shortened(name)))
        })?;
        Ok(Target::Node(node, interface))
    }
}

impl Scope<'_> {
    /// A node's keys after the settings. Those for its sub-flow go to `inner`.
    pub(super) fn keys_of(
        &self,
        node: &NodeDefinition,
        inner: &mut Vec<Override>,
    ) -> Checked<Vec<Entry>> {
        let mut keys = node.keys.clone();
        let is_own = |one: &&Override| self.flow.short_names.node(&one.node) == node.name;
        for one in self.overrides.iter().filter(is_own) {
            apply_override(one, node, &mut keys, inner)?;
        }
        Ok(keys)
    }
}

/// Replaces one of the node's keys, or passes the setting down to its sub-flow.
fn apply_override(
    one: &Override,
    node: &NodeDefinition,
    keys: &mut Vec<Entry>,
    inner: &mut Vec<Override>,
) -> Checked<()> {
    let (name, at) = (&node.name, &one.value.at);
    match (Override::new(&one.rest, &one.value), &node.sub_flow) {
        (Some(deeper), Some(_)) => inner.push(deeper),
        (Some(Override { node: key, rest, .. }), None) => {
            return Err(at.problem(format!(
                "node `{name}` is not a sub-flow; set a group as a whole: {name}.{key}='{{{rest}: ...}}'"
            )));
        }
        (None, sub_flow) if one.rest == "flow" || (one.rest == "use" && sub_flow.is_some()) => {
            return Err(at.problem("a setting cannot add or replace a sub-flow; edit the flow"));
        }
        (None, _) => {
            keys.retain(|key| key.key != one.rest);
            keys.push(Entry { key: one.rest.clone(), at: at.clone(), value: one.value.clone() });
        }
    }
    Ok(())
}
