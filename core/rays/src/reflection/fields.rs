//! One-way waves as the eikonal solver's fields.
//!
//! A field holds first arrivals, and at a wide angle those reach a reflector through the faster rock
//! under it. One set of fields serves every reflector at first. The pairs that it fails are tried
//! again in fields of their reflector's own, with slow rock in place of what lies under it.

use super::fermat::{self, Mirror, OneWay, Pair, Reflection, Visit};
use crate::eikonal::{Field, Solver};
use crate::in_order::InOrder;
use tomoflow_geo::{Grid, Point, Reflector};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// The slowness under a reflector over that just above it.
const BARRIER: f64 = 1.5;

pub struct Fields<'a> {
    pub solver: &'a Solver,
    pub grid: &'a Grid,
    pub stations: &'a [Point],
    pub mirrors: &'a [Mirror],
}

impl Fields<'_> {
    /// Hands the pairs' reflections to `read`, some at a time. A pair that has none is left out.
    pub fn reflect<T: Send>(
        &self,
        slowness: &[f64],
        pairs: &[Pair],
        read: impl Fn(Vec<Reflection>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let results = InOrder::new();
        self.visit_reflections(slowness, pairs, &|task, found| results.put(task, read(found)))?;
        Ok(results.into_vec())
    }

    fn visit_reflections(&self, slowness: &[f64], pairs: &[Pair], visit: Visit) -> Result<()> {
        let (mut tasks, mut lost) = self.join(slowness, pairs, visit)?;
        sort::by_key(&mut lost, |pair| pair.mirror);
        for pairs in lost.chunk_by(|left, right| left.mirror == right.mirror) {
            let closed = self.closed_under(&self.mirrors[pairs[0].mirror].reflector, slowness);
            tasks += self.join(&closed, pairs, &|task, found| visit(tasks + task, found))?.0;
        }
        Ok(())
    }

    fn join(&self, slowness: &[f64], pairs: &[Pair], visit: Visit) -> Result<(usize, Vec<Pair>)> {
        let mut stations: Vec<usize> = pairs.iter().flat_map(|pair| pair.ends).collect();
        sort::by_key(&mut stations, |&station| station);
        stations.dedup();
        let origins: Vec<Point> = stations.iter().map(|&station| self.stations[station]).collect();
        let fields = self.solver.each_field(slowness, &origins, |_, field| field)?;
        let waves = Solved { stations, fields, mirrors: self.mirrors };
        fermat::visit_reflections(&waves, self.mirrors, pairs, visit)
    }

    /// The model with no fast path under a reflector. The cells that the reflector cuts continue
    /// the slowness from above it, as times on it are interpolated in them.
    fn closed_under(&self, reflector: &Reflector, slowness: &[f64]) -> Vec<f64> {
        let (Grid { x, depth, top, .. }, (from, to)) = (self.grid, reflector.span());
        let levels_above = |column: usize| {
            let burial = top[column] - reflector.elevation(x[column].clamp(from, to));
            depth.partition_point(|&level| level < burial).max(1)
        };
        let mut closed = slowness.to_vec();
        for (column, values) in closed.chunks_mut(depth.len()).enumerate() {
            let beside = [column.saturating_sub(1), column, (column + 1).min(x.len() - 1)];
            let [left, first, right] = beside.map(levels_above);
            // The gentler of the last two gradients, as the last may belong to the step itself.
            let gradient = |level: usize| {
                (values[level] - values[level - 1]) / (depth[level] - depth[level - 1])
            };
            let trend =
                if first > 2 { gradient(first - 1).max(gradient(first - 2)).min(0.0) } else { 0.0 };
            let (held, last_cut) = (values[first - 1], left.max(first).max(right));
            for (level, value) in values.iter_mut().enumerate().skip(first) {
                let continued = held + trend * (depth[level] - depth[first - 1]);
                *value = value.max(if level <= last_cut { continued } else { BARRIER * held });
            }
        }
        closed
    }
}

struct Solved<'a> {
    /// Increasing, and one for each field.
    stations: Vec<usize>,
    fields: Vec<Field<'a>>,
    mirrors: &'a [Mirror],
}

impl Solved<'_> {
    fn field(&self, station: usize) -> &Field<'_> {
        &self.fields[self.stations.partition_point(|&other| other < station)]
    }
}

impl OneWay for Solved<'_> {
    fn times(&self, station: usize, mirror: usize) -> Vec<f64> {
        let field = self.field(station);
        self.mirrors[mirror].samples.iter().map(|&point| field.time(point)).collect()
    }

    fn legs(
        &self,
        station: usize,
        ends: &[(usize, Point)],
        visit: &mut dyn FnMut(usize, &[Point]),
    ) {
        let points: Vec<Point> = ends.iter().map(|&(_, point)| point).collect();
        self.field(station).trace(&points, |end, path, arrived| {
            if arrived {
                visit(end, path);
            }
        });
    }
}
