//! References, what they resolve to, and whether that fits a port.

use crate::Source;
use crate::definition::Definition;
use crate::limits;
use crate::problem::{Checked, Place, suggest};
use crate::yaml::{Kind, Yaml};
use std::{collections::HashMap, rc::Rc};
use tomoflow_sdk::declare::{ANY_TYPE, Input, Output};

/// What is written at a port.
pub enum Reference {
    /// `a or b.port`: the first that is on.
    First(Vec<Name>),
    List(Vec<Reference>),
}

/// `node`, `node.port` or `node.port[]`.
pub struct Name {
    pub node: String,
    port: Option<String>,
    all_rounds: bool,
    pub at: Place,
}

impl Reference {
    pub fn read(value: &Yaml) -> Checked<Self> {
        let is_list = match &value.kind {
            Kind::Setting(text) => text.is_empty() || text.starts_with('[') || text.contains(','),
            kind => matches!(kind, Kind::List(_)),
        };
        if is_list {
            let items = value.items()?;
            let items = items.iter().filter(|item| !item.is_unset()).map(Self::read);
            return Ok(Self::List(items.collect::<Checked<_>>()?));
        }
        let name = |words: &[&str]| {
            let [word] = words else { return None };
            let path = word.strip_suffix("[]").unwrap_or(word);
            let (node, port) = path.split_once('.').map_or((path, None), |(a, b)| (a, Some(b)));
            (!node.is_empty() && port != Some("")).then(|| Name {
                node: node.into(),
                port: port.map(String::from),
                all_rounds: path != *word,
                at: value.at.clone(),
            })
        };
        value.expect("a reference", "`node`, `node.port`, `node.port[]` or `a or b`", |value| {
            let words: Vec<_> = value.text()?.split_whitespace().collect();
            words.split(|word| *word == "or").map(name).collect::<Option<_>>().map(Self::First)
        })
    }

    pub fn names(&self) -> Vec<&Name> {
        match self {
            Self::First(names) => names.iter().collect(),
            Self::List(items) => items.iter().flat_map(Self::names).collect(),
        }
    }
}

/// What a reference stands for.
#[derive(Clone)]
pub enum Wire {
    One(Rc<End>),
    List(Rc<[Rc<End>]>),
    /// With the name of the node or input that is off.
    Off(String),
    /// Its error is already recorded.
    Broken,
}

/// An output of a step.
pub struct End {
    pub step: usize,
    /// The node's name, for messages.
    pub node: String,
    pub output: Output,
}

impl Wire {
    /// One flat list, without what is off.
    pub fn gather<'a>(wires: impl IntoIterator<Item = &'a Self>, at: &Place) -> Checked<Self> {
        let mut ends = Vec::new();
        for wire in wires {
            if matches!(wire, Self::Broken) {
                return Ok(Self::Broken);
            }
            ends.extend_from_slice(wire.ends());
            if ends.len() > limits::STEPS {
                let limit = limits::STEPS;
                return Err(at.problem(format!("a list joins over {limit} outputs, the limit")));
            }
        }
        Ok(Self::List(ends.into()))
    }

    fn ends(&self) -> &[Rc<End>] {
        match self {
            Self::One(end) => std::slice::from_ref(end),
            Self::List(ends) => ends,
            Self::Off(_) | Self::Broken => &[],
        }
    }

    pub fn source(&self) -> Option<Source> {
        let port = |end: &Rc<End>| Source::Port { step: end.step, port: end.output.name.clone() };
        match self {
            Self::One(end) => Some(port(end)),
            Self::List(ends) => Some(Source::List(ends.iter().map(port).collect())),
            Self::Off(_) | Self::Broken => None,
        }
    }

    /// The wire as the port takes it.
    pub fn fit(&self, input: &Input, owner: &str, at: &Place) -> Checked<Self> {
        let refuse =
            |why: String| Err(at.problem(format!("input `{}` of {owner} {why}", input.name)));
        for End { node, output, .. } in self.ends().iter().map(|end| &**end) {
            let (from, wanted, found) = (&output.name, &input.port_type, &output.port_type);
            if wanted != found && wanted != ANY_TYPE && found != ANY_TYPE {
                return refuse(format!(
                    "takes the type `{wanted}`, but `{node}.{from}` has the type `{found}`; connect \
                     an output of type `{wanted}`"
                ));
            }
            if let Some(ability) = input.needs.iter().find(|need| output.lacks.contains(need)) {
                return refuse(format!(
                    "needs the ability `{ability}`, which `{node}.{from}` lacks; change one of the \
                     two nodes"
                ));
            }
        }
        match self {
            Self::Off(node) if !input.optional => refuse(format!(
                "is required, but `{node}` is off; turn it on, or name a stand-in with `or`"
            )),
            Self::List(_) if !input.list => refuse(
                "takes one value, but is given a list; connect one output that is not swept".into(),
            ),
            Self::One(end) if input.list => Ok(Self::List([end.clone()].into())),
            _ => Ok(self.clone()),
        }
    }
}

/// What a name in a flow offers.
pub enum Built {
    Input(Wire),
    Node(Vec<Port>),
    /// A node that is off, and whose type is not known.
    Off,
    Broken,
}

pub struct Port {
    pub name: String,
    pub value: Wire,
    /// The values of all rounds, for a node that has rounds.
    pub rounds: Option<Wire>,
}

/// The inputs of a flow, and its nodes so far.
pub struct Known<'a> {
    flow: &'a Definition,
    built: HashMap<String, Built>,
}

impl<'a> Known<'a> {
    pub fn new(flow: &'a Definition, inputs: Vec<(String, Wire)>) -> Self {
        // A node is only asked for before it is built if it is in a cycle.
        let nodes = flow.nodes.iter().map(|node| (node.name.clone(), Built::Broken));
        let inputs = inputs.into_iter().map(|(name, wire)| (name, Built::Input(wire)));
        Self { flow, built: nodes.chain(inputs).collect() }
    }

    pub fn add(&mut self, name: &str, built: Built) {
        self.built.insert(name.into(), built);
    }

    pub fn wire(&self, reference: &Reference) -> Checked<Wire> {
        let wires: Vec<_> = match reference {
            Reference::First(names) => names.iter().map(|name| self.named(name)).collect(),
            Reference::List(items) => {
                items.iter().map(|item| self.wire(item)).collect::<Checked<_>>()
            }
        }?;
        let first_on = wires.iter().find(|wire| !matches!(wire, Wire::Off(_)));
        match (reference, first_on, wires.first()) {
            (Reference::First(_), Some(wire), _) | (_, None, Some(wire)) => Ok(wire.clone()),
            _ => Wire::gather(
                &wires,
                reference.names().first().map_or(&self.flow.at, |name| &name.at),
            ),
        }
    }

    fn named(&self, Name { node, port, all_rounds, at }: &Name) -> Checked<Wire> {
        let ports = match self.built.get(node) {
            Some(Built::Node(ports)) => ports,
            Some(Built::Broken) => return Ok(Wire::Broken),
            Some(Built::Off) => return Ok(Wire::Off(node.clone())),
            Some(Built::Input(wire)) if port.is_none() && !all_rounds => return Ok(wire.clone()),
            Some(Built::Input(_)) => {
                let message = format!("`{node}` is an input, not a node; write just `{node}`");
                return Err(at.problem(message));
            }
            None => {
                let nodes = self.flow.nodes.iter().map(|node| &*node.name);
                let remedy = suggest(node, nodes.chain(self.flow.interface.input_names()));
                return Err(at.problem(format!("there is no node `{node}`; {remedy}")));
            }
        };
        let found = match port {
            None => ports.first().ok_or_else(|| {
                at.problem(format!("node `{node}` has no outputs; refer to a node that has"))
            }),
            Some(port) => ports.iter().find(|known| known.name == *port).ok_or_else(|| {
                let remedy = suggest(port, ports.iter().map(|port| &*port.name));
                at.problem(format!("node `{node}` has no output `{port}`; {remedy}"))
            }),
        }?;
        if !all_rounds {
            return Ok(found.value.clone());
        }
        found.rounds.clone().ok_or_else(|| {
            at.problem(format!("node `{node}` has no `each` or `repeat`; remove the `[]`"))
        })
    }
}
