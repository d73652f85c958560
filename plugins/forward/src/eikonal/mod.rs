//! First arrivals from the eikonal equation |∇T| = s.
//!
//! The model is sampled on a rectangular `lattice`; `sweep` finds the times from several sources
//! at once, `second_order` corrects them, and `trace` follows them back from each receiver.

mod field;
mod lanes;
mod lattice;
mod second_order;
mod slope;
mod sweep;
mod trace;

use crate::geometry;
use crate::integral::PathIntegral;
use field::Field;
use lanes::LANES;
use lattice::Lattice;
use sweep::Accuracy;
use tomoflow_geo::{Point, Rays, Survey};
use tomoflow_sdk::{host, prelude::*};

pub fn node() -> Node {
    geometry::with_ports(Node::new(
        "forward.eikonal",
        "First-arrival times and curved rays from a factored eikonal solver. No ray crosses the air.",
        run,
    ))
    .param(Param::integer("order", "The order of accuracy of the finite differences.").default(1).min(1).max(2))
    .param(
        Param::number("refinement", "Steps of the solver's lattice to each of the grid's finest steps.")
            .default(1.0)
            .min(0.25)
            .max(32),
    )
    .param(
        Param::choice(
            "times",
            &["rays", "field", "auto"],
            "`rays` integrates slowness along each ray, which follows the ground exactly and agrees \
             with the Jacobian. `field` reads the solver's times and needs no rays. `auto` takes \
             `field` on a rectangular grid with no air.",
        )
        .default("rays"),
    )
    .example(Example::new().set("order", 2).set("times", "field"))
}

fn run(call: &Call) -> Result<Record> {
    let (survey, grid) = geometry::read_ports(call)?;
    let along_rays = match call.get::<String>("times")?.as_str() {
        "auto" => {
            !grid.is_regular()
                || (0..grid.top.len()).any(|column| !grid.is_ground(column * grid.depth.len()))
        }
        times => times == "rays",
    };
    let second_order = call.get::<i64>("order")? == 2;
    // A time along a ray feels the field's error only at second order.
    let tolerance = if second_order {
        1e-6
    } else if along_rays {
        1e-3
    } else {
        2e-5
    };
    let map = Eikonal {
        lattice: Lattice::new(&grid, call.get("refinement")?, if along_rays { 4.0 } else { 0.0 })?,
        integral: PathIntegral::new(&grid, 1.0),
        shape: (survey.count(), grid.nodes()),
        accuracy: Accuracy { second_order, tolerance },
        along_rays,
        gathers: gathers(&survey),
    };
    Ok(outputs! { "forward" => MapHandle::new(map) })
}

/// The picks that share one end, from which one field is solved.
struct Gather {
    origin: Point,
    /// Each pick and its other end.
    ends: Vec<(usize, Point)>,
    origin_is_source: bool,
}

/// By reciprocity either end can be the origin, so take the kind that needs fewer fields.
fn gathers(survey: &Survey) -> Vec<Gather> {
    let (by_source, by_receiver) = (survey.by_source(), survey.by_receiver());
    let origin_is_source = by_source.len() <= by_receiver.len();
    let end =
        |pick| (pick, if origin_is_source { survey.receiver(pick) } else { survey.source(pick) });
    let gather = |(origin, picks): (Point, Vec<usize>)| {
        let ends: Vec<_> =
            picks.into_iter().filter(|&pick| survey.phases[pick] == 0).map(end).collect();
        (!ends.is_empty()).then_some(Gather { origin, ends, origin_is_source })
    };
    if origin_is_source { by_source } else { by_receiver }.into_iter().filter_map(gather).collect()
}

struct Eikonal {
    lattice: Lattice,
    integral: PathIntegral,
    gathers: Vec<Gather>,
    shape: (usize, usize),
    accuracy: Accuracy,
    along_rays: bool,
}

impl Eikonal {
    /// Solves each gather's field and hands it to `read`. Only a few fields exist at a time.
    fn each_gather<T: Send>(
        &self,
        slowness: &[f64],
        for_rays: bool,
        read: impl Fn(&Gather, Field) -> T + Sync,
    ) -> Result<Vec<T>> {
        geometry::check_slowness(slowness)?;
        let medium = self.lattice.sample(slowness);
        // Neighbouring origins share a batch, as their waves settle in the same sweeps.
        let (count, batches) = (self.gathers.len(), self.gathers.len().div_ceil(LANES));
        let results = host::parallel_map(batches, |batch| {
            host::check_cancelled()?;
            let gathers = &self.gathers[batch * count / batches..(batch + 1) * count / batches];
            let origins = std::array::from_fn(|lane| gathers[lane.min(gathers.len() - 1)].origin);
            let times = sweep::solve(&self.lattice, &medium, origins, self.accuracy, for_rays);
            Ok(host::parallel_map(gathers.len(), |lane| {
                read(
                    &gathers[lane],
                    Field::new(&self.lattice, &times, lane, origins[lane], medium.unit),
                )
            }))
        });
        Ok(results.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// Each pick, with the position of its gather and its position in that gather.
    fn places(&self) -> Vec<Option<(usize, usize)>> {
        let mut places = vec![None; self.shape.0];
        for (index, gather) in self.gathers.iter().enumerate() {
            for (row, &(pick, _)) in gather.ends.iter().enumerate() {
                places[pick] = Some((index, row));
            }
        }
        places
    }

    fn rays(&self, slowness: &[f64]) -> Result<Rays> {
        let mut traced = self.each_gather(slowness, true, |gather, field| {
            let ray = |&(_, end): &(usize, Point)| {
                let mut path = Vec::new();
                let arrived = trace::descend(&field, end, &mut path);
                if gather.origin_is_source {
                    path.reverse();
                }
                (path, arrived)
            };
            gather.ends.iter().map(ray).collect::<Vec<_>>()
        })?;
        let failed = traced.iter().flatten().filter(|(_, arrived)| !arrived).count();
        let mut path = |(gather, row): (usize, usize)| std::mem::take(&mut traced[gather][row].0);
        let paths: Vec<_> = self
            .places()
            .into_iter()
            .map(|place| place.map(&mut path).unwrap_or_default())
            .collect();
        Ok(Rays::new(&paths, failed))
    }
}

impl Map for Eikonal {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn evaluate(&self, slowness: &[f64], times: &mut [f64]) -> Result<()> {
        let by_gather = self.each_gather(slowness, self.along_rays, |gather, field| {
            let mut path = Vec::new();
            let time = |&(_, end): &(usize, Point)| {
                if !self.along_rays {
                    return field.time(end);
                }
                trace::descend(&field, end, &mut path);
                self.integral.time(&path, slowness)
            };
            gather.ends.iter().map(time).collect::<Vec<_>>()
        })?;
        for (time, place) in times.iter_mut().zip(self.places()) {
            *time = place.map_or(f64::NAN, |(gather, row)| by_gather[gather][row]);
        }
        Ok(())
    }

    fn linearise(&self, slowness: &[f64], times: &mut [f64]) -> Result<Operator> {
        let by_gather = self.each_gather(slowness, true, |gather, field| {
            let (mut path, mut rows) = (Vec::new(), SparseRows::new(slowness.len()));
            // Each pick's time, and the factor that makes its row times the slowness give it.
            let arrival = |&(_, end): &(usize, Point)| {
                trace::descend(&field, end, &mut path);
                let mut along = 0.0;
                self.integral.lengths(&path, |node, length| {
                    rows.add(node, length);
                    along += length * slowness[node];
                });
                rows.end_row();
                let time = if self.along_rays { along } else { field.time(end) };
                (time, if along > 0.0 { time / along } else { 1.0 })
            };
            (gather.ends.iter().map(arrival).collect::<Vec<_>>(), rows.finish())
        })?;
        let mut jacobian = SparseRows::new(slowness.len());
        for (time, place) in times.iter_mut().zip(self.places()) {
            *time = f64::NAN;
            match place {
                None => jacobian.end_row(),
                Some((gather, row)) => {
                    let (arrivals, rows) = &by_gather[gather];
                    *time = arrivals[row].0;
                    jacobian.copy(rows, row, arrivals[row].1);
                }
            }
        }
        Ok(jacobian.finish().into())
    }

    fn call(&self, method: &str, slowness: &Value) -> Result<Option<Value>> {
        if method != "rays" {
            return Ok(None);
        }
        let slowness: Array = slowness.to()?;
        tomoflow_sdk::anyhow::ensure!(
            slowness.len() == self.shape.1,
            "rays need a slowness for each node"
        );
        Ok(Some(self.rays(&slowness)?.into()))
    }
}
