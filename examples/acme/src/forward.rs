//! A forward operator: from the slowness at each node of a grid to the time of each pick.

use tomoflow_geo::{Grid, Survey, between, distance};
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
    let (sag, sampler): (f64, _) = (call.get("sag")?, grid.sampler());
    let mut lengths = SparseRows::new(grid.nodes());
    for pick in 0..survey.count() {
        let point = |step: u32| {
            let along = f64::from(step) / f64::from(SEGMENTS);
            let [x, y, z] = between(survey.source(pick), survey.receiver(pick), along);
            [x, y, z - 4.0 * sag * survey.offset(pick) * along * (1.0 - along)]
        };
        for (from, to) in (0..SEGMENTS).map(|step| (point(step), point(step + 1))) {
            let length = distance(from, to);
            sampler
                .weights(between(from, to, 0.5), |node, share| lengths.add(node, share * length));
        }
        lengths.end_row();
    }
    Ok(outputs! { "forward" => MapHandle::new(Arcs(lengths.finish().into())) })
}

/// times = lengths · slowness.
struct Arcs(Operator);

impl Map for Arcs {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.columns())
    }

    fn evaluate(&self, slowness: &[f64], times: &mut [f64]) -> Result<()> {
        times.fill(0.0);
        self.0.add_forward(slowness, times)
    }

    fn linearise(&self, slowness: &[f64], times: &mut [f64]) -> Result<Operator> {
        self.evaluate(slowness, times)?;
        Ok(self.0.clone())
    }
}
