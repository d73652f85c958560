//! A forward operator: from the slowness at each node of a grid to the time of each pick.

use tomoflow_geo::{Grid, Survey, between, distance};
use tomoflow_sdk::cluster::{MapShare, Share};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::prelude::*;

const SEGMENTS: u32 = 100;

pub fn node() -> Node {
    Node::new("acme.arcs", "Times each pick along a fixed parabola under its sensors.", run)
        .input(Input::of::<Survey>("survey", "The picks to predict."))
        .input(Input::of::<Grid>("grid", "Where slowness is given."))
        .param(Param::number("sag", "The arc's depth over its offset.").min(0).max(1).default(0.2))
        .output(Output::of::<MapHandle>("forward", "From slowness to times."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, grid): (Survey, Grid) = (call.get("survey")?, call.get("grid")?);
    let picks = (0..survey.count()).collect();
    let takes = vec![Field::slowness(grid.nodes())];
    let arcs = MapHandle::new(Arcs { survey, grid, sag: call.get("sag")?, picks });
    Ok(outputs! { "forward" => arcs.taking(takes)? })
}

/// times = lengths · slowness, for some of a survey's picks.
#[derive(Clone)]
struct Arcs {
    survey: Survey,
    grid: Grid,
    sag: f64,
    picks: Vec<usize>,
}

impl Arcs {
    fn lengths(&self) -> Operator {
        let Self { survey, grid, sag, picks } = self;
        let (sampler, mut lengths) = (grid.sampler(), SparseRows::new(grid.nodes()));
        for &pick in picks {
            let point = |step: u32| {
                let along = f64::from(step) / f64::from(SEGMENTS);
                let [x, y, z] = between(survey.source(pick), survey.receiver(pick), along);
                [x, y, z - 4.0 * sag * survey.offset(pick) * along * (1.0 - along)]
            };
            for (from, to) in (0..SEGMENTS).map(|step| (point(step), point(step + 1))) {
                let length = distance(from, to);
                sampler.weights(between(from, to, 0.5), |node, share| {
                    lengths.add(node, share * length)
                });
            }
            lengths.end_row();
        }
        lengths.finish().into()
    }
}

impl Map for Arcs {
    fn shape(&self) -> (usize, usize) {
        (self.picks.len(), self.grid.nodes())
    }

    fn evaluate(&self, slowness: &[f64], times: &mut [f64]) -> Result<()> {
        self.linearise(slowness, times).map(drop)
    }

    fn linearise(&self, slowness: &[f64], times: &mut [f64]) -> Result<Operator> {
        let lengths = self.lengths();
        times.copy_from_slice(&lengths.forward(slowness)?);
        Ok(lengths)
    }

    /// On a cluster, each rank asks for its share of the picks.
    fn call(&self, method: &str, argument: &Value) -> Result<Option<Value>> {
        if method != "share" {
            return Ok(None);
        }
        let rows = argument.to::<Share>()?.of(self.picks.len());
        let part = Self { picks: self.picks[rows.clone()].to_vec(), ..self.clone() };
        Ok(Some(MapShare::new(MapHandle::new(part), rows).into()))
    }
}
