//! First arrivals along bent rays, which start from those of the eikonal solver.

use crate::first_arrivals::{Gathers, is_kept};
use tomoflow_geo::{Grid, Rays, between, distance, memory};
use tomoflow_rays::bending::{Medium, Ray};
use tomoflow_rays::eikonal::{Purpose, Solver};
use tomoflow_rays::{geometry, jacobian::Form};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::{anyhow::ensure, prelude::*};

/// A ray that spreads so many times more than in a gradient runs along an interface.
const MOST_DEFOCUSING: f64 = 10.0;

pub fn node() -> Node {
    let help = "First-arrival times along rays that are bent to least time in a spline of the velocity, \
                in 2-D or 3-D. It suits smooth models, and also gives the geometrical spreading.";
    geometry::with_ports(Node::new("forward.bent", help, run)).params(Solver::params(1))
}

fn run(call: &Call) -> Result<Record> {
    let (survey, grid) = geometry::read_ports(call)?;
    let (solver, gathers) = (Solver::read(call, &grid, Purpose::Rays)?, Gathers::new(&survey));
    // A spline's rows are twice as wide along each axis across the ray.
    let rows = 2.0 * (grid.dimensions() - 1) as f64 * Form::Matrix.peak_bytes(&survey, &grid, 1);
    let job = format!("bending {} rays through {} nodes", survey.count(), grid.nodes());
    let remedy = "use larger cells, fewer picks or `forward.eikonal`";
    memory::ensure_fits(solver.peak_bytes(gathers.origins.len()) + rows, &job, remedy)?;
    let fields = vec![Field::slowness(grid.nodes())];
    let map = BentRays { solver, gathers, grid, picks: survey.count() };
    Ok(outputs! { "forward" => MapHandle::new(map).taking(fields)? })
}

struct BentRays {
    solver: Solver,
    gathers: Gathers,
    grid: Grid,
    picks: usize,
}

/// A pick, and its ray.
type Bent = (usize, Ray);

/// NaN for a head wave, to which ray theory gives no amplitude. In a gradient it is ∫ v ds / v_s.
fn spreading(medium: &Medium, ray: &Ray) -> f64 {
    let slowness = |point| medium.at(point).value;
    let step = |pair: &[_]| distance(pair[0], pair[1]) / slowness(between(pair[0], pair[1], 0.5));
    let in_gradient = ray.points.windows(2).map(step).sum::<f64>() * slowness(ray.points[0]);
    if ray.spreading > MOST_DEFOCUSING * in_gradient { f64::NAN } else { ray.spreading }
}

impl BentRays {
    /// Hands each gather's rays to `read`.
    fn each_gather<T: Send>(
        &self,
        slowness: &[f64],
        read: impl Fn(&Medium, Vec<Bent>) -> T + Sync,
    ) -> Result<Vec<T>> {
        ensure!(slowness.len() == self.grid.nodes(), "rays need a slowness for each node");
        let Gathers { origins, picks, ends, origins_are_sources } = &self.gathers;
        let medium = Medium::new(&self.grid, slowness);
        self.solver.each_field(slowness, origins, |gather, field| {
            let mut rays = Vec::new();
            field.trace(&ends[gather], |end, path, _| {
                let mut path = path.to_vec();
                if *origins_are_sources {
                    path.reverse();
                }
                rays.push((picks[gather][end], Ray::bent(&medium, &path)));
            });
            read(&medium, rays)
        })
    }

    /// A number for each pick; NaN for one that is no first arrival.
    fn measure(&self, slowness: &[f64], of: fn(&Medium, &Ray) -> f64) -> Result<Vec<f64>> {
        let found = self.each_gather(slowness, |medium, rays| {
            Vec::from_iter(rays.iter().map(|(pick, ray)| (*pick, of(medium, ray))))
        })?;
        let mut values = vec![f64::NAN; self.picks];
        found.into_iter().flatten().for_each(|(pick, value)| values[pick] = value);
        Ok(values)
    }

    fn rays(&self, slowness: &[f64]) -> Result<Rays> {
        let kept = |rays: Vec<Bent>| {
            Vec::from_iter(rays.into_iter().filter(|(pick, _)| is_kept(*pick, self.picks)))
        };
        let mut paths = vec![Vec::new(); self.picks];
        for (pick, ray) in self.each_gather(slowness, |_, rays| kept(rays))?.into_iter().flatten() {
            paths[pick] = ray.points;
        }
        Ok(Rays::new(&paths, 0))
    }
}

impl Map for BentRays {
    fn shape(&self) -> (usize, usize) {
        (self.picks, self.grid.nodes())
    }

    fn evaluate(&self, slowness: &[f64], times: &mut [f64]) -> Result<()> {
        times.copy_from_slice(&self.measure(slowness, |_, ray| ray.time)?);
        Ok(())
    }

    fn linearise(&self, slowness: &[f64], times: &mut [f64]) -> Result<Operator> {
        let blocks = self.each_gather(slowness, |medium, rays| {
            let mut rows = SparseRows::new(slowness.len());
            for (_, ray) in &rays {
                ray.lengths(medium, &mut |node, length| rows.add(node, length));
                rows.end_row();
            }
            (rows.finish(), Vec::from_iter(rays.iter().map(|(pick, ray)| (*pick, ray.time))))
        })?;
        let mut places = vec![None; self.picks];
        times.fill(f64::NAN);
        for (matrix, picks) in &blocks {
            for (row, &(pick, time)) in picks.iter().enumerate() {
                (times[pick], places[pick]) = (time, Some((matrix, row)));
            }
        }
        let mut rows = SparseRows::new(slowness.len());
        for place in places {
            match place {
                Some((matrix, row)) => rows.copy(matrix, row, 1.0),
                None => rows.end_row(),
            }
        }
        Ok(rows.finish().into())
    }

    fn call(&self, method: &str, slowness: &Value) -> Result<Option<Value>> {
        Ok(match method {
            "rays" => Some(self.rays(&slowness.to::<Array>()?)?.into()),
            "spreading" => {
                Some(Array::from(self.measure(&slowness.to::<Array>()?, spreading)?).into())
            }
            _ => None,
        })
    }
}
