//! Sorts a node's keys: what it is, whether it is on, its parameters and its references.

use super::choice::given_at;
use super::rounds::Rounds;
use super::settings::Override;
use super::wire::Reference;
use super::{Scope, Unroller};
use crate::definition::{Definition, NodeDefinition};
use crate::problem::{Checked, Place, nearest, shortened};
use crate::spec::{Interface, RESERVED};
use crate::variables;
use crate::yaml::{Entry, Kind, Yaml, find};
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
    /// Whether a parameter or a setting names its type.
    pub chosen: bool,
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
            chosen: false,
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
        let mut written = node.keys.clone();
        for one in scope.overrides.iter().filter(|one| one.node == node.name) {
            apply_override(one, node, &mut written, &mut prepared.overrides)?;
        }
        let unmet = self.unmet_condition(&written, scope)?;
        prepared.on = unmet.is_none() && scope.off.is_none();
        let fill =
            |key: &Entry| Ok(Entry { value: scope.variables.fill(&key.value)?, ..key.clone() });
        let keys: Vec<_> = written.iter().map(fill).collect::<Checked<_>>()?;
        if let Some(condition) = unmet {
            let obstacle = format!("`{condition}` turns off node `{}`", node.name);
            let deeper = prepared.overrides.iter().map(|one| &one.value);
            for value in keys.iter().map(|key| &key.value).chain(deeper) {
                self.settings.block(value, &obstacle);
            }
        }
        prepared.target = match (&node.sub_flow, find(&keys, "use")) {
            (Some(flow), _) => Some(Target::Flow(flow)),
            (None, Some(name)) if prepared.on || !name.is_unset() => Some(self.node_type(name)?),
            _ => None,
        };
        let Some(interface) = prepared.target.map(Target::interface) else { return Ok(()) };
        let label = prepared.label();
        prepared.chosen = find(&written, "use").is_some_and(|name| {
            variables::name_of(name).is_some() || name.at.origin.setting.is_some()
        });
        prepared.given.extend(prepared.overrides.iter().map(|one| one.value.at.clone()));
        let known: Vec<_> =
            interface.input_names().chain(interface.param_names()).chain(RESERVED).collect();
        for (key, as_written) in keys.iter().zip(&written) {
            let given = given_at(&as_written.value, &scope.variables);
            let is_offer =
                key.value.is_unset() || (given.is_none() && self.types.any_has(&key.key));
            prepared.given.extend(given);
            let sorted = if RESERVED.contains(&&*key.key) {
                Ok(())
            } else if interface.input_names().any(|name| name == key.key) {
                self.link(key, prepared)
            } else if prepared.chosen && is_offer && !known.contains(&&*key.key) {
                // What does not read as a reference was meant for a parameter.
                let link =
                    |reference| Link { input: key.key.clone(), reference, at: key.at.clone() };
                prepared.spare.extend(Reference::read(&key.value).map(link));
                Ok(())
            } else {
                key.expect_among(&label, &known).map(|()| prepared.params.push(key.clone()))
            };
            prepared.sound &= self.problems.keep(sorted).is_some();
        }
        prepared.rounds = Rounds::read(&keys, interface, &label, prepared.on)?;
        if prepared.on {
            for value in
                ["use", "each", "repeat", "carry"].iter().filter_map(|key| find(&keys, key))
            {
                self.settings.apply(value);
            }
        }
        Ok(())
    }

    fn link(&mut self, key: &Entry, prepared: &mut Prepared) -> Checked<()> {
        if !key.value.is_unset() {
            let reference = Reference::read(&key.value)?;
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

    /// The first `if` or `unless` that turns the node off, as it is written.
    fn unmet_condition(&mut self, written: &[Entry], scope: &Scope) -> Checked<Option<String>> {
        let (mut met, mut unmet, mut first) = (Vec::new(), Vec::new(), None);
        for (key, wanted) in [("if", true), ("unless", false)] {
            let Some(condition) = find(written, key) else { continue };
            for item in condition.items()? {
                let value = scope.variables.fill(&item)?;
                let input =
                    scope.flow.interface.input_names().find(|&name| item.text() == Some(name));
                let holds = match variables::name_of(&item) {
                    Some(_) => is_set(&value),
                    None if input.is_some() => {
                        scope.connected.iter().any(|name| input == Some(name))
                    }
                    None if matches!(item.kind, Kind::Map(_)) => is_word(&value)?,
                    None => item.expect(&format!("`{key}`"), "a `$parameter`", Yaml::boolean)?,
                };
                if holds == wanted {
                    met.push(value);
                } else {
                    unmet.push(value);
                    first.get_or_insert(format!("{key}: {}", as_written(&item)));
                }
            }
        }
        if scope.off.is_none() {
            // A condition has an effect if it lets the node run, or is one that stops it.
            for value in if unmet.is_empty() { &met } else { &unmet } {
                self.settings.apply(value);
            }
        }
        Ok(first)
    }
}

/// The condition `{value: $name, is: word}`.
fn is_word(condition: &Yaml) -> Checked<bool> {
    let fields = condition.fields("a condition", &["value", "is"])?;
    match (find(fields, "value"), find(fields, "is").and_then(Yaml::text)) {
        (Some(value), Some(word)) => Ok(value.text() == Some(word)),
        _ => Err(condition.at.problem("write this condition as `{value: $parameter, is: word}`")),
    }
}

fn as_written(condition: &Yaml) -> String {
    let Kind::Map(fields) = &condition.kind else {
        return condition.text().unwrap_or_default().into();
    };
    let text = |key| find(fields, key).and_then(Yaml::text).unwrap_or_default();
    format!("{{value: {}, is: {}}}", text("value"), text("is"))
}

pub fn is_set(value: &Yaml) -> bool {
    match &value.kind {
        Kind::Unset => false,
        Kind::List(items) => !items.is_empty(),
        Kind::Plain(text) | Kind::Setting(text) => value.boolean().unwrap_or(&**text != "[]"),
        Kind::Quoted(_) | Kind::Map(_) => true,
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
