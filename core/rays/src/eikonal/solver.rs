//! The fields of many origins in one model, solved in batches.

use super::field::Field;
use super::lanes::Instructions;
use super::lattice::{Lattice, Medium};
use super::sweep::{Accuracy, Sweeps};
use crate::anisotropy::Symmetry;
use crate::geometry;
use crate::in_order::InOrder;
use std::sync::Arc;
use tomoflow_geo::{Grid, Point, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::{host, prelude::*};

/// What a solver's fields are for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Times,
    /// An error in the field changes a time integrated along a ray only at second order, so the
    /// sweeps may stop sooner.
    Rays,
}

pub struct Solver {
    lattice: Lattice,
    accuracy: Accuracy,
    instructions: Instructions,
    pub symmetry: Symmetry,
}

impl Solver {
    /// The parameters that [`Solver::read`] needs.
    pub fn params(default_order: i64) -> [Param; 3] {
        [
            Param::integer("order", "The order of accuracy of the finite differences.")
                .default(default_order)
                .min(1)
                .max(2),
            Param::number(
                "refinement",
                "Steps of the solver's lattice to each of the grid's finest steps.",
            )
            .default(1.0)
            .min(0.25)
            .max(32),
            Param::choice(
                "instructions",
                &Instructions::NAMES,
                "The vector instructions to use; `auto` takes the widest that the processor has.",
            )
            .default("auto"),
        ]
    }

    pub fn read(call: &Call, grid: &Grid, purpose: Purpose) -> Result<Self> {
        let second_order = call.get::<i64>("order")? == 2;
        let symmetry = Symmetry::read(call)?;
        symmetry.check_dimensions(grid.dimensions())?;
        let (tolerance, air) = if purpose == Purpose::Rays { (1e-3, 4.0) } else { (2e-5, 0.0) };
        Ok(Self {
            lattice: Lattice::new(grid, call.get("refinement")?, air)?,
            accuracy: Accuracy {
                second_order,
                tolerance: if second_order { 1e-6 } else { tolerance },
            },
            instructions: Instructions::named(&call.get::<String>("instructions")?)?,
            symmetry,
        })
    }

    /// The memory of the batches that are solved at one time, if each core takes one.
    pub fn peak_bytes(&self, origins: usize) -> f64 {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let lanes = origins.next_multiple_of(8).min(cores * self.instructions.lanes());
        let medium = if self.symmetry == Symmetry::Isotropic { 1 } else { 13 };
        let arrays = medium + lanes * (1 + usize::from(self.accuracy.second_order));
        (arrays * size_of::<f32>()) as f64 * self.lattice.len() as f64
    }

    /// Solves each origin's field and hands it to `read`, with the origin's index. A batch's memory
    /// is freed when the last of its fields is dropped.
    pub fn each_field<'a, T: Send>(
        &'a self,
        model: &[f64],
        origins: &[Point],
        read: impl Fn(usize, Field<'a>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let results = InOrder::new();
        self.visit_fields(model, origins, &|index, field| results.put(index, read(index, field)))?;
        Ok(results.into_vec())
    }

    fn visit_fields<'a>(
        &'a self,
        model: &[f64],
        origins: &[Point],
        visit: &(dyn Fn(usize, Field<'a>) + Sync),
    ) -> Result<()> {
        geometry::check_model(model, self.symmetry)?;
        let medium = self.lattice.sample(model, self.symmetry);
        let mut batches = Vec::new();
        cluster(origins, (0..origins.len()).collect(), self.instructions.lanes(), &mut batches);
        let results = host::parallel_each(batches, |members| {
            host::check_cancelled()?;
            let points: Vec<Point> = members.iter().map(|&index| origins[index]).collect();
            let fields = members.into_iter().zip(self.solve(&medium, &points)).collect();
            host::parallel_each(fields, |(index, field)| visit(index, field));
            Ok(())
        });
        results.into_iter().collect()
    }

    fn solve(&self, medium: &Medium, origins: &[Point]) -> Vec<Field<'_>> {
        let (&Self { ref lattice, accuracy, instructions, .. }, unit) = (self, medium.unit);
        let narrowed = instructions.narrowed(origins.len());
        let tau = Arc::new(if lattice.dimensions == 2 {
            narrowed.run(Sweeps::<2> { lattice, medium, origins, accuracy })
        } else {
            narrowed.run(Sweeps::<3> { lattice, medium, origins, accuracy })
        });
        let field = |(lane, &origin)| Field {
            origin,
            lattice,
            instructions,
            tau: tau.clone(),
            lane,
            anisotropy: medium.anisotropy.clone(),
            factor: lattice.factor(medium, origin),
            unit,
        };
        origins.iter().enumerate().map(field).collect()
    }
}

/// Splits origins into the fewest batches of neighbours, whose waves settle in the same sweeps.
fn cluster(
    origins: &[Point],
    mut members: Vec<usize>,
    lanes: usize,
    batches: &mut Vec<Vec<usize>>,
) {
    let count = members.len().div_ceil(lanes);
    if count < 2 {
        batches.extend((count == 1).then_some(members));
        return;
    }
    let widths = [0, 1, 2].map(|axis| {
        let (low, high) = stats::range(members.iter().map(|&index| origins[index][axis]));
        high - low
    });
    let axis =
        (1..3).fold(0, |widest, axis| if widths[axis] > widths[widest] { axis } else { widest });
    sort::by_number(&mut members, |&index| origins[index][axis]);
    let rest = members.split_off((members.len() * (count / 2)).div_ceil(count));
    cluster(origins, members, lanes, batches);
    cluster(origins, rest, lanes, batches);
}
