//! L-BFGS (Nocedal, 1980), projected on the bounds. Each weight that a rule tries gets a short run
//! of steps, and the curvature learned carries over to the next.

use crate::curvature::{Curvature, Slope};
use crate::line_search::search;
use crate::short_steps;
use tomoflow_numerics::problem::Problem;
use tomoflow_numerics::vector::dot;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Minimises the misfit plus the weighted penalties by limited-memory BFGS, inside the model's \
                bounds. It takes more steps than Gauss-Newton, and needs no linear solver.";
    short_steps::with_ports(Node::new("solve.lbfgs", help, run), 500, 0.005).param(
        Param::integer("memory", "How many past steps shape the next.")
            .default(20)
            .min(1)
            .max(1000),
    )
}

fn run(call: &Call) -> Result<Record> {
    let (problem, start) = Problem::read(call)?;
    let (mut curvature, mut slope) =
        (Curvature::new(call.get("memory")?), Slope::at(&problem, &start)?);
    short_steps::run(call, &problem, start, |state, weight| {
        let along = |curvature: &Curvature| {
            let step = curvature.step(&problem, state, &slope, weight)?;
            search(&problem, state, weight, &step, -2.0 * dot(&slope.downhill(weight), &step))
        };
        let mut advance = along(&curvature)?;
        if advance.is_none() && curvature.forget() {
            advance = along(&curvature)?;
        }
        if let Some(advance) = &advance {
            let next = Slope::at(&problem, &advance.state)?;
            curvature.learn((state, &slope), (&advance.state, &next));
            slope = next;
        }
        Ok((advance, 0))
    })
}
