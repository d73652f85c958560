//! What references resolve to, and whether that fits a port.

use crate::Source;
use crate::definition::Definition;
use crate::limits;
use crate::link::{Name, Reference};
use crate::problem::{Checked, Place, suggest};
use std::{collections::HashMap, rc::Rc};
use tomoflow_sdk::declare::{ANY_TYPE, Input, Output};

/// What a reference stands for.
#[derive(Clone)]
pub enum Wire {
    One(Rc<End>),
    List(Rc<[Rc<End>]>),
    /// With the name of the node or input that is off.
    Off(String),
    /// The last value of a repeat with `until`, if the rounds differ in whether it is on or a list.
    Uncertain,
    /// Its error is already recorded.
    Broken,
}

/// An output of a step, or of the rounds of a repeat that may end early.
pub struct End {
    pub source: Source,
    /// Each output that it may turn out to be.
    pub offers: Vec<Rc<Offer>>,
}

/// What an output gives.
pub struct Offer {
    /// `node.port`, for messages.
    pub name: String,
    pub port_type: String,
    /// Each ability that it lacks, and the output that first lacked it.
    lacks: Vec<(String, String)>,
}

impl Offer {
    /// In `lacks`, `@port` stands for whatever the values on that input lack.
    pub fn new(node: &str, output: &Output, inputs: &[(String, Wire)]) -> Self {
        let name = format!("{node}.{}", output.name);
        let mut lacks = Vec::new();
        for ability in &output.lacks {
            let Some(port) = ability.strip_prefix('@') else {
                lacks.push((ability.clone(), name.clone()));
                continue;
            };
            let wires = inputs.iter().filter(|(input, _)| input == port);
            lacks.extend(
                wires.flat_map(|(_, wire)| wire.offers()).flat_map(|one| one.lacks.clone()),
            );
        }
        lacks.sort_by(|left, right| left.0.cmp(&right.0));
        lacks.dedup_by(|later, earlier| later.0 == earlier.0);
        Self { name, port_type: output.port_type.clone(), lacks }
    }
}

impl Wire {
    /// One flat list, without what is off.
    pub fn gather<'a>(wires: impl IntoIterator<Item = &'a Self>, at: &Place) -> Checked<Self> {
        let (mut ends, mut count) = (Vec::new(), 0);
        for wire in wires {
            if matches!(wire, Self::Broken | Self::Uncertain) {
                return Ok(wire.clone());
            }
            ends.extend_from_slice(wire.ends());
            count += wire.offers().count();
            check_count(count, at)?;
        }
        Ok(Self::List(ends.into()))
    }

    /// One output of a repeat with `until`, from each round's first step and its wire.
    pub fn of_rounds(all: &[(usize, &Self)], only_last: bool, at: &Place) -> Checked<Self> {
        if all.iter().any(|(_, wire)| matches!(wire, Self::Broken)) {
            return Ok(Self::Broken);
        }
        if all.iter().any(|(_, wire)| matches!(wire, Self::Uncertain)) {
            return Ok(Self::Uncertain);
        }
        let rounds: Vec<_> =
            all.iter().filter_map(|(first, wire)| Some((*first, wire.source()?))).collect();
        match (all.last(), rounds.first()) {
            (Some((_, last)), Some((_, first)))
                if only_last
                    && all.iter().all(|(_, wire)| wire.source().as_ref() == Some(first)) =>
            {
                return Ok((*last).clone());
            }
            (Some((_, off)), None) if only_last => return Ok((*off).clone()),
            (_, None) => return Ok(Self::List([].into())),
            _ => {}
        }
        let lists = all.iter().filter(|(_, wire)| matches!(wire, Self::List(_))).count();
        if only_last && (rounds.len() < all.len() || (lists > 0 && lists < all.len())) {
            return Ok(Self::Uncertain);
        }
        check_count(all.iter().map(|(_, wire)| wire.offers().count()).sum(), at)?;
        let offers = all.iter().flat_map(|(_, wire)| wire.offers()).cloned().collect();
        let end =
            Rc::new(End { source: Source::Rounds { only_last, rounds: rounds.into() }, offers });
        Ok(if only_last && lists == 0 { Self::One(end) } else { Self::List([end].into()) })
    }

    pub fn offers(&self) -> impl Iterator<Item = &Rc<Offer>> {
        self.ends().iter().flat_map(|end| &end.offers)
    }

    fn ends(&self) -> &[Rc<End>] {
        match self {
            Self::One(end) => std::slice::from_ref(end),
            Self::List(ends) => ends,
            Self::Off(_) | Self::Uncertain | Self::Broken => &[],
        }
    }

    pub fn source(&self) -> Option<Source> {
        let port = |end: &Rc<End>| end.source.clone();
        match self {
            Self::One(end) => Some(port(end)),
            Self::List(ends) => Some(Source::List(ends.iter().map(port).collect())),
            Self::Off(_) | Self::Uncertain | Self::Broken => None,
        }
    }

    /// The wire as the port takes it.
    pub fn fit(&self, input: &Input, owner: &str, at: &Place) -> Checked<Self> {
        let refuse =
            |why: String| Err(at.problem(format!("input `{}` of {owner} {why}", input.name)));
        for Offer { name, port_type: found, lacks } in self.offers().map(|offer| &**offer) {
            let wanted = &input.port_type;
            if wanted != found && wanted != ANY_TYPE && found != ANY_TYPE {
                return refuse(format!(
                    "takes the type `{wanted}`, but `{name}` has the type `{found}`; connect an \
                     output of type `{wanted}`"
                ));
            }
            if let Some((ability, first)) = lacks.iter().find(|(one, _)| input.needs.contains(one))
            {
                let cause =
                    if first == name { String::new() } else { format!(" as `{first}` does") };
                return refuse(format!(
                    "needs the ability `{ability}`, which `{name}` lacks{cause}; change one of the \
                     two nodes"
                ));
            }
        }
        match self {
            Self::Off(node) if !input.optional => refuse(format!(
                "is required, but `{node}` is off; turn it on, or name a stand-in with `or`"
            )),
            Self::Uncertain => refuse(
                "takes the last value of a repeat with `until`, but some rounds do not give it; \
                 take all that there are, with `[]`"
                    .into(),
            ),
            Self::List(_) if !input.list => refuse(
                "takes one value, but is given a list; connect one output that is not swept".into(),
            ),
            Self::One(end) if input.list => Ok(Self::List([end.clone()].into())),
            _ => Ok(self.clone()),
        }
    }
}

fn check_count(outputs: usize, at: &Place) -> Checked<()> {
    let limit = limits::STEPS;
    if outputs > limit {
        return Err(at.problem(format!("a list joins over {limit} outputs, the limit")));
    }
    Ok(())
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
            Reference::One(name) => return self.named(name),
            Reference::First(items) | Reference::List(items) => {
                items.iter().map(|item| self.wire(item)).collect::<Checked<_>>()?
            }
        };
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
                let nodes = nodes.chain(self.flow.short_names.written.iter().map(|one| &*one.key));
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
