//! The vertical axis of an inversion, and the nodes that carry a model on to it and off it.

use super::stretch::Stretch;
use tomoflow_geo::{Grid, Velocity, stats};
use tomoflow_sdk::{fields::Field, inverse::Parameterisation, prelude::*};

record! {
    /// Depth, or vertical time under the grid's top.
    pub struct Domain as "domain" {
        pub grid: Grid,
        /// V in m/s, if the grid's depth axis stands for Vτ/2.
        pub velocity: Option<f64>,
    }
}

impl Domain {
    pub fn port() -> Input {
        Input::of::<Self>("domain", "Depth or vertical time, from `tau.domain`.")
    }

    /// The map between the domain and depth; `None` if the domain is depth.
    pub fn stretch(&self, to_depth: bool) -> Option<Stretch> {
        let (levels, nodes) = (self.grid.depth.clone(), self.grid.nodes());
        self.velocity.map(|velocity| Stretch { levels, nodes, velocity, to_depth })
    }

    /// The same, or the identity, as a map from slowness to slowness.
    fn map(&self, to_depth: bool) -> Result<MapHandle> {
        let nodes = self.grid.nodes();
        let identity = || MapHandle::linear(SparseMatrix::diagonal(vec![1.0; nodes]));
        let map = self.stretch(to_depth).map_or_else(identity, MapHandle::new);
        map.taking(vec![Field::slowness(nodes)])?.giving(vec![Field::slowness(nodes)])
    }

    pub fn check(&self, grid: &Grid) -> Result<()> {
        ensure_input!(self.grid == *grid, "the model and `domain` must lie on one grid");
        Ok(())
    }
}

pub fn node() -> Node {
    let help = "Chooses depth or vertical time τ as a model's vertical axis. A model in τ keeps its \
                grid, whose depth then stands for Vτ/2, with the V at which the slowest column fills it.";
    Node::new("tau.domain", help, run)
        .input(Input::of::<Velocity>("start", "A model in depth."))
        .param(Param::choice("axis", &["tau", "depth"], "The vertical axis.").default("tau"))
        .output(Output::of::<Domain>("domain", "The axis."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let start: Velocity = call.get("start")?;
    let mut domain = Domain { grid: start.grid.clone(), velocity: Some(1.0) };
    let is_tau = call.get::<String>("axis")? == "tau";
    let one_way = domain.stretch(false).filter(|_| is_tau).map(|to| to.places(&start.slowness()));
    domain.velocity = one_way.map(|times| start.grid.thickness() / stats::range(times).1);
    Ok(outputs! { "domain" => domain })
}

pub fn from_depth_node() -> Node {
    let help = "Carries a model from depth to vertical time, if that is the domain.";
    with_ports(Node::new("tau.from-depth", help, |call| convert(call, false)))
}

pub fn to_depth_node() -> Node {
    let help = "Carries a model from vertical time, if that is the domain, to depth.";
    with_ports(Node::new("tau.to-depth", help, |call| convert(call, true)))
}

fn with_ports(node: Node) -> Node {
    node.input(Input::of::<Velocity>("velocity", "The model."))
        .input(Domain::port())
        .output(Output::of::<Velocity>("velocity", "The model on the other axis."))
        .output(Output::of::<MapHandle>("map", "The same for any slowness, with its derivative."))
        .example(Example::new())
}

fn convert(call: &Call, to_depth: bool) -> Result<Record> {
    let (model, domain): (Velocity, Domain) = (call.get("velocity")?, call.get("domain")?);
    domain.check(&model.grid)?;
    let map = domain.map(to_depth)?;
    let values = map.evaluate(&model.slowness())?.into_iter().map(f64::recip).collect();
    Ok(outputs! { "velocity" => Velocity::new(model.grid, model.frame, values), "map" => map })
}

pub fn model_in_depth_node() -> Node {
    let help = "Makes the unknowns of a model in vertical time give slowness in depth, where an \
                appraisal shows it.";
    let run = |call: &Call| {
        let (model, domain): (Parameterisation, Domain) = (call.get("model")?, call.get("domain")?);
        let map = domain.map(true)?.after(&model.map)?;
        Ok(outputs! { "model" => Parameterisation { map, ..model } })
    };
    Node::new("tau.model-in-depth", help, run)
        .input(Input::of::<Parameterisation>("model", "Unknowns that give slowness in the domain."))
        .input(Domain::port())
        .output(Output::of::<Parameterisation>("model", "The same unknowns.").lacks_as("model"))
        .example(Example::new())
}
