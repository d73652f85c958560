//! Straight rays: a forward operator that is linear in slowness.

use tomoflow_geo::{Point, Rays, Surface, between};
use tomoflow_numerics::sort;
use tomoflow_rays::geometry;
use tomoflow_rays::integral::PathIntegral;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    geometry::with_ports(Node::new(
        "forward.straight",
        "First-arrival times along straight rays. Fit for crosshole surveys with contrasts of a few \
         per cent. A ray that would cross the air is pulled taut under the ground.",
        run,
    ))
}

fn run(call: &Call) -> Result<Record> {
    let (survey, grid) = geometry::read_ports(call)?;
    let path = |pick: usize| match survey.phases[pick] {
        0 => taut_path(survey.source(pick), survey.receiver(pick), &grid.ground),
        _ => Vec::new(),
    };
    let paths: Vec<_> = (0..survey.count()).map(path).collect();
    let (integral, mut rows) = (PathIntegral::new(&grid, 4.0), SparseRows::new(grid.nodes()));
    for path in &paths {
        integral.lengths(path, |node, length| rows.add(node, length));
        rows.end_row();
    }
    let map = StraightRays { lengths: rows.finish().into(), rays: Rays::new(&paths, 0) };
    Ok(outputs! { "forward" => MapHandle::new(map).taking(vec![Field::slowness(grid.nodes())])? })
}

/// The lower convex hull of the ends and of the ground's corners between them.
fn taut_path(source: Point, receiver: Point, ground: &Surface) -> Vec<Point> {
    let crossings = [&ground.x, &ground.y].into_iter().enumerate().flat_map(|(axis, knots)| {
        knots.iter().map(move |knot| (knot - source[axis]) / (receiver[axis] - source[axis]))
    });
    let mut shares: Vec<f64> = crossings.filter(|&share| 0.0 < share && share < 1.0).collect();
    sort::numbers(&mut shares);
    let corners = shares.into_iter().map(|share| {
        let [x, y, _] = between(source, receiver, share);
        (share, [x, y, ground.elevation(x, y)])
    });
    let mut path = vec![(0.0, source)];
    for next in corners.chain([(1.0, receiver)]) {
        while let [.., before, last] = path[..]
            && (last.0 - before.0) * (next.1[2] - before.1[2])
                <= (last.1[2] - before.1[2]) * (next.0 - before.0)
        {
            path.pop();
        }
        path.push(next);
    }
    path.into_iter().map(|(_, point)| point).collect()
}

struct StraightRays {
    lengths: Operator,
    rays: Rays,
}

impl Map for StraightRays {
    fn shape(&self) -> (usize, usize) {
        (self.lengths.rows(), self.lengths.columns())
    }

    fn evaluate(&self, slowness: &[f64], times: &mut [f64]) -> Result<()> {
        for (pick, time) in times.iter_mut().enumerate() {
            *time = if self.rays.path(pick).is_empty() { f64::NAN } else { 0.0 };
        }
        self.lengths.add_forward(slowness, times)
    }

    fn linearise(&self, slowness: &[f64], times: &mut [f64]) -> Result<Operator> {
        self.evaluate(slowness, times).map(|()| self.lengths.clone())
    }

    fn call(&self, method: &str, _slowness: &Value) -> Result<Option<Value>> {
        Ok((method == "rays").then(|| self.rays.clone().into()))
    }
}
