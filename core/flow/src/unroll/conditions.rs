//! `if` and `unless`, on nodes and under `refuse`.

use super::{Scope, Unroller};
use crate::problem::Checked;
use crate::yaml::{Entry, Kind, Yaml, find};
use crate::{limits, variables};

/// One item of an `if` or an `unless`.
struct Condition {
    is_met: bool,
    /// With the parameters' values in it.
    value: Yaml,
    as_written: String,
}

impl Unroller<'_> {
    /// The first `if` or `unless` that turns a node off, as it is written.
    pub(super) fn unmet_condition(
        &mut self,
        keys: &[Entry],
        scope: &Scope,
    ) -> Checked<Option<String>> {
        let all = scope.conditions(keys, 0)?;
        let first = all.iter().find(|one| !one.is_met);
        if scope.off.is_none() {
            // A condition has an effect if it lets the node run, or is one that stops it.
            for one in all.iter().filter(|one| first.is_none() || !one.is_met) {
                self.settings.apply(&one.value);
            }
        }
        Ok(first.map(|one| one.as_written.clone()))
    }

    /// One entry of `refuse`. The error is at the setting that meets its conditions.
    pub(super) fn check_refusal(&mut self, refusal: &Yaml, scope: &Scope) -> Checked<()> {
        let keys = refusal.entries("")?;
        let all = scope.conditions(keys, 0)?;
        if scope.off.is_some() || all.iter().any(|one| !one.is_met) {
            // To turn off what the flow cannot do is no error.
            for one in all.iter().filter(|one| !is_set(&one.value)) {
                self.settings.apply(&one.value);
            }
            return Ok(());
        }
        let mut given = None;
        for one in &all {
            one.value.walk(&mut |inner| {
                let is_given = inner.at.origin.setting.is_some();
                given = given.take().or(is_given.then(|| inner.at.clone()));
            });
        }
        let reason = find(keys, "reason").and_then(Yaml::text).unwrap_or_default();
        Err(given.as_ref().unwrap_or(&refusal.at).problem(reason.trim()))
    }
}

impl Scope<'_> {
    fn conditions(&self, keys: &[Entry], depth: usize) -> Checked<Vec<Condition>> {
        let mut all = Vec::new();
        for (key, wanted) in [("if", true), ("unless", false)] {
            for item in find(keys, key).map_or(Ok(Vec::new()), Yaml::items)? {
                let value = self.variables.fill(&item)?;
                let holds = match variables::name_of(&item) {
                    Some(_) => is_set(&value),
                    None if matches!(item.kind, Kind::Map(_)) => is_word(&value)?,
                    None if self.names_a_source(&item) => self.any_is_on(&item, depth)?,
                    None => item.expect(&format!("`{key}`"), "a `$parameter`", Yaml::boolean)?,
                };
                let as_written = format!("{key}: {}", as_written(&item));
                all.push(Condition { is_met: holds == wanted, value, as_written });
            }
        }
        Ok(all)
    }

    /// Whether the value is the name of an input or a node, and that is off.
    pub(super) fn names_what_is_off(&self, item: &Yaml) -> bool {
        self.names_a_source(item) && self.any_is_on(item, 0).is_ok_and(|is_on| !is_on)
    }

    /// An input, or a node. A node that shares a parameter's name is taken for a forgotten `$`.
    fn names_a_source(&self, item: &Yaml) -> bool {
        let (flow, Some(name)) = (self.flow, item.text()) else { return false };
        let is_node = flow.short_names.contains(name) || flow.node(name).is_some();
        flow.interface.input_names().any(|input| input == name)
            || (is_node && item.boolean().is_none() && self.variables.get(name).is_none())
    }

    /// An input is on if it is connected, and a node if its own conditions are met.
    fn any_is_on(&self, item: &Yaml, depth: usize) -> Checked<bool> {
        if depth > limits::INCLUDE_DEPTH {
            return Err(item.at.problem(format!(
                "conditions name nodes in a loop, or over {} deep; use a `$parameter`",
                limits::INCLUDE_DEPTH
            )));
        }
        for name in self.flow.short_names.read(item)?.names() {
            let known = self.nodes_on.borrow().get(&name.node).copied();
            let is_on = match (known, self.flow.node(&name.node)) {
                (Some(is_on), _) => is_on,
                (None, None) => self.connected.contains(&name.node),
                (None, Some(node)) => {
                    let keys = self.keys_of(node, &mut Vec::new())?;
                    self.conditions(&keys, depth + 1)?.iter().all(|one| one.is_met)
                }
            };
            self.nodes_on.borrow_mut().insert(name.node.clone(), is_on);
            if is_on {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The condition `{value: $name, is: word}`, or `is: [word, word]` for any of several.
fn is_word(condition: &Yaml) -> Checked<bool> {
    let fields = condition.fields("a condition", &["value", "is"])?;
    match (find(fields, "value"), words(condition)) {
        (Some(value), Some(words)) => Ok(words.iter().any(|word| value.text() == Some(word))),
        _ => Err(condition.at.problem("write this condition as `{value: $parameter, is: word}`")),
    }
}

fn words(condition: &Yaml) -> Option<Vec<String>> {
    let is = condition.key("is")?;
    if let Some(word) = is.text() {
        return Some(vec![word.into()]);
    }
    let items = is.items().ok().filter(|items| !items.is_empty())?;
    items.iter().map(|item| item.text().map(String::from)).collect()
}

fn as_written(condition: &Yaml) -> String {
    let Kind::Map(fields) = &condition.kind else {
        return condition.text().unwrap_or_default().into();
    };
    let value = find(fields, "value").and_then(Yaml::text).unwrap_or_default();
    format!("{{value: {value}, is: {}}}", words(condition).unwrap_or_default().join(" or "))
}

pub fn is_set(value: &Yaml) -> bool {
    match &value.kind {
        Kind::Unset => false,
        Kind::List(items) => !items.is_empty(),
        Kind::Plain(text) | Kind::Setting(text) => value.boolean().unwrap_or(&**text != "[]"),
        Kind::Quoted(_) | Kind::Map(_) => true,
    }
}
