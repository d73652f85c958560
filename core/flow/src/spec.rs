//! One form for the parameters of nodes and of flows, so that both are checked and shown alike.

use crate::expose::Exposed;
use crate::problem::{Checked, Place, Problem, suggest};
use crate::yaml::{Entry, Yaml, find};
use tomoflow_sdk::declare::{ANY_TYPE, Declaration, Input, Param, ParamType, UNLESS};

/// The keys of a node that are neither parameters nor ports.
pub const RESERVED: [&str; 7] = ["use", "flow", "if", "unless", "each", "repeat", "carry"];

/// Like those, for a node that has no parameter or port of this name.
pub const UNTIL: &str = "until";
pub const SKIP_IF: &str = "skip_if";

pub const TYPES: [(&str, Type); 10] = [
    ("boolean", Type::Basic(ParamType::Boolean)),
    ("integer", Type::Basic(ParamType::Integer)),
    ("number", Type::Basic(ParamType::Number)),
    ("text", Type::Basic(ParamType::Text)),
    ("choice", Type::Basic(ParamType::Choice)),
    ("path", Type::Basic(ParamType::Path)),
    ("files", Type::Basic(ParamType::Files)),
    ("group", Type::Basic(ParamType::Group)),
    ("any", Type::Any),
    ("node", Type::Node),
];

const KEYS: [&str; 19] = [
    "type",
    "help",
    "default",
    "optional",
    "list",
    "unit",
    "min",
    "above",
    "max",
    "choices",
    "fields",
    "family",
    "aliases",
    "keep_order",
    "gives",
    "requires",
    "excludes",
    "heading",
    "renamed_to",
];

/// The keys with which a flow amends a declaration that it takes from a node or a sub-flow.
const AMENDMENTS: [&str; 6] = ["help", "heading", "default", "optional", "requires", "excludes"];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Type {
    Basic(ParamType),
    /// Passed on, and checked by the node that gets it.
    #[default]
    Any,
    /// The name of a node type.
    Node,
}

impl Type {
    pub fn name(self) -> &'static str {
        TYPES.iter().find(|(_, kind)| *kind == self).map_or("any", |(name, _)| name)
    }
}

/// A parameter.
#[derive(Clone, Debug, Default)]
pub struct Spec {
    pub name: String,
    pub kind: Type,
    pub help: String,
    pub optional: bool,
    pub list: bool,
    pub default: Option<Yaml>,
    pub unit: Option<String>,
    pub min: Option<f64>,
    pub above: Option<f64>,
    pub max: Option<f64>,
    pub choices: Vec<String>,
    pub fields: Vec<Spec>,
    /// For `files`: the items of a list stay in the order written.
    pub keep_order: bool,
    pub family: Option<String>,
    /// Names that stand for node types, ahead of the family's own.
    pub aliases: Vec<(String, String)>,
    /// The type that a chosen node's first output must have.
    pub gives: Option<String>,
    /// The parameters that must be set whenever this one is.
    pub requires: Vec<String>,
    /// The parameters that must not be set together with this one.
    pub excludes: Vec<String>,
    /// The parameter of which this is a former name.
    pub renamed_to: Option<String>,
    /// What `--params` lists it under.
    pub heading: String,
    /// It is written with no `type`, and has not yet been given one by `expose` or `params_of`.
    pub lacks_type: bool,
    pub exposed: Option<Exposed>,
    pub at: Place,
}

/// What a node type or a sub-flow takes and gives.
#[derive(Debug, Default)]
pub struct Interface {
    pub params: Vec<Spec>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<String>,
}

impl Interface {
    pub fn of(node: &Declaration) -> Self {
        let at = Place::new(format!("the declaration of `{}`", node.node_type), ".".into(), None);
        Self {
            params: node.params.iter().map(|param| Spec::declared(param, &at)).collect(),
            inputs: node.inputs.clone(),
            outputs: node.outputs.iter().map(|output| output.name.clone()).collect(),
        }
    }

    pub fn param_names(&self) -> impl Iterator<Item = &str> {
        self.params.iter().map(|param| &*param.name)
    }

    pub fn has_key(&self, key: &str) -> bool {
        self.input_names().chain(self.param_names()).any(|name| name == key)
    }

    pub fn input_names(&self) -> impl Iterator<Item = &str> {
        self.inputs.iter().map(|input| &*input.name)
    }
}

impl Spec {
    pub fn declared(param: &Param, at: &Place) -> Self {
        Self {
            name: param.name.clone(),
            kind: Type::Basic(param.param_type),
            help: param.help.clone(),
            optional: param.optional,
            list: param.list,
            default: param.default.as_ref().map(|default| Yaml::from_json(default, at)),
            unit: param.unit.clone(),
            min: param.min,
            above: param.above,
            max: param.max,
            choices: param.choices.clone(),
            fields: param.fields.iter().map(|field| Self::declared(field, at)).collect(),
            at: at.clone(),
            ..Self::default()
        }
    }

    /// An entry of a flow's `params`.
    pub fn read(entry: &Entry) -> Checked<Self> {
        let what = format!("parameter `{}`", entry.key);
        if entry.value.text().is_some_and(|text| !text.is_empty()) {
            let example = "{type: number, default: 1}";
            return Err(entry.at.problem(format!("{what} needs a declaration, such as {example}")));
        }
        let keys = Keys { entries: entry.value.fields(&what, &KEYS)?, what: &what };
        if let Some(name) = keys.text("renamed_to")? {
            entry.value.fields(&format!("the renamed {what}"), &["renamed_to", "heading"])?;
            return Ok(Self::former_name(entry, name));
        }
        let names = TYPES.map(|(name, _)| name);
        let lacks_type = find(keys.entries, "type").is_none();
        if lacks_type && keys.entries.iter().any(|entry| !AMENDMENTS.contains(&&*entry.key)) {
            return Err(no_type(&entry.key, &entry.at));
        }
        let type_name = keys.text("type")?.unwrap_or_else(|| Type::Any.name().into());
        let (_, kind) =
            TYPES.into_iter().find(|(name, _)| *name == type_name).ok_or_else(|| {
                let remedy = suggest(&type_name, names);
                entry.at.problem(format!("{what} has the unknown type `{type_name}`; {remedy}"))
            })?;
        let fields =
            find(keys.entries, "fields").map_or(Ok(&[][..]), |all| all.entries("`fields`"));
        let aliases =
            find(keys.entries, "aliases").map_or(Ok(&[][..]), |all| all.entries("`aliases`"));
        let alias = |alias: &Entry| {
            let target = alias.value.expect("an alias", "the name of a node type", Yaml::text)?;
            Ok((alias.key.clone(), target.to_owned()))
        };
        let spec = Self {
            name: entry.key.clone(),
            kind,
            help: keys.text("help")?.unwrap_or_default(),
            optional: keys.flag("optional")?,
            list: keys.flag("list")?,
            default: find(keys.entries, "default").cloned(),
            unit: keys.text("unit")?,
            min: keys.number("min")?,
            above: keys.number("above")?,
            max: keys.number("max")?,
            choices: keys.texts("choices")?,
            fields: fields?.iter().map(Self::read).collect::<Checked<_>>()?,
            keep_order: keys.flag("keep_order")?,
            family: keys.text("family")?,
            aliases: aliases?.iter().map(alias).collect::<Checked<_>>()?,
            gives: keys.text("gives")?,
            requires: keys.texts("requires")?,
            excludes: keys.texts("excludes")?,
            renamed_to: None,
            heading: keys.text("heading")?.unwrap_or_default(),
            lacks_type,
            exposed: None,
            at: entry.at.clone(),
        };
        spec.check_keys_fit(&keys)?;
        if let Some(field) = spec.fields.iter().find(|field| field.lacks_type) {
            return Err(no_type(&field.name, &field.at));
        }
        let names_others = |one: &Self| !one.requires.is_empty() || !one.excludes.is_empty();
        if let Some(field) = spec.fields.iter().find(|one| one.gives.is_some() || names_others(one))
        {
            let message =
                "`excludes`, `gives` and `requires` mean nothing for a group's field; remove them";
            return Err(field.at.problem(message));
        }
        Ok(spec)
    }

    fn former_name(entry: &Entry, name: String) -> Self {
        Self {
            name: entry.key.clone(),
            help: format!("The former name of `{name}`."),
            heading: "Former names".into(),
            optional: true,
            renamed_to: Some(name),
            at: entry.at.clone(),
            ..Self::default()
        }
    }

    fn check_keys_fit(&self, keys: &Keys) -> Checked<()> {
        let (what, kind) = (keys.what, self.kind.name());
        for entry in keys.entries {
            let fits = match &*entry.key {
                "min" | "above" | "max" => matches!(kind, "integer" | "number"),
                "choices" => kind == "choice",
                "fields" => kind == "group",
                "keep_order" => kind == "files",
                "family" | "aliases" | "gives" => kind == "node",
                _ => true,
            };
            if !fits {
                return Err(entry.at.problem(format!(
                    "`{}` means nothing for {what}, of type {kind}; remove it or change the type",
                    entry.key
                )));
            }
        }
        let missing = match kind {
            "choice" if self.choices.is_empty() => "choices",
            "group" if self.fields.is_empty() => "fields",
            _ => return Ok(()),
        };
        Err(self.at.problem(format!("{what} is a {kind} with no `{missing}`; list them")))
    }

    /// For a `node` parameter: what the types of its family start with.
    pub fn family_prefix(&self) -> String {
        self.family.as_ref().map_or(String::new(), |family| format!("{family}."))
    }

    /// For a `node` parameter: the type that a value names.
    pub fn full_type(&self, name: &str) -> String {
        let alias = self.aliases.iter().find(|(alias, _)| alias == name);
        let name = alias.map_or(name, |(_, target)| target);
        if name.contains('.') { name.to_owned() } else { self.family_prefix() + name }
    }

    pub fn is_required(&self) -> bool {
        !self.optional && self.default.is_none()
    }

    /// The limits in words, such as `above 0 and at most 1`; empty if there are none.
    pub fn range(&self) -> String {
        let limits = [("at least", self.min), ("above", self.above), ("at most", self.max)];
        let words = limits.iter().filter_map(|(word, limit)| Some(format!("{word} {}", (*limit)?)));
        words.collect::<Vec<_>>().join(" and ")
    }
}

pub fn no_type(name: &str, at: &Place) -> Problem {
    let remedy = suggest("", TYPES.map(|(name, _)| name));
    at.problem(format!("parameter `{name}` has no `type`; {remedy}"))
}

/// The ports that, once connected, let a required input stay unconnected.
pub fn stand_ins(input: &Input) -> impl Iterator<Item = &str> {
    input.needs.iter().filter_map(|need| need.strip_prefix(UNLESS))
}

/// An entry of a flow's `inputs`.
pub fn read_input(entry: &Entry) -> Checked<Input> {
    let what = format!("input `{}`", entry.key);
    let entries = entry.value.fields(&what, &["type", "help", "optional", "list"])?;
    let keys = Keys { entries, what: &what };
    Ok(Input {
        name: entry.key.clone(),
        port_type: keys.text("type")?.unwrap_or_else(|| ANY_TYPE.into()),
        help: keys.text("help")?.unwrap_or_default(),
        optional: keys.flag("optional")?,
        list: keys.flag("list")?,
        needs: Vec::new(),
    })
}

/// Typed access to a mapping whose keys may all be absent.
pub struct Keys<'a> {
    pub entries: &'a [Entry],
    pub what: &'a str,
}

impl<'a> Keys<'a> {
    fn get<T>(
        &self,
        key: &str,
        wanted: &str,
        read: fn(&'a Yaml) -> Option<T>,
    ) -> Checked<Option<T>> {
        let typed =
            |value: &'a Yaml| value.expect(&format!("`{key}` of {}", self.what), wanted, read);
        find(self.entries, key).map(typed).transpose()
    }

    pub fn text(&self, key: &str) -> Checked<Option<String>> {
        Ok(self.get(key, "text", Yaml::text)?.map(|text| text.trim().to_owned()))
    }

    pub fn texts(&self, key: &str) -> Checked<Vec<String>> {
        let items = find(self.entries, key).map_or(Ok(Vec::new()), Yaml::items)?;
        let what = format!("each of `{key}`");
        items.iter().map(|item| Ok(item.expect(&what, "a name", Yaml::text)?.into())).collect()
    }

    fn flag(&self, key: &str) -> Checked<bool> {
        Ok(self.get(key, "true or false", Yaml::boolean)?.unwrap_or(false))
    }

    fn number(&self, key: &str) -> Checked<Option<f64>> {
        self.get(key, "a finite number", Yaml::number)
    }
}
