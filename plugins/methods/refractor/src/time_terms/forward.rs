//! From the depths of interfaces and the slowness of layers to first arrivals, by delay times.

use super::Layout;
use crate::branches::Branches;
use crate::picks::{Pick, vertical_slowness};
use tomoflow_geo::{Point, between};
use tomoflow_sdk::prelude::*;

/// The slowness along a path is the mean of this many samples.
const SAMPLES: usize = 24;

/// Receives a derivative with respect to one of the fields' values.
pub type Slopes<'a> = &'a mut dyn FnMut(usize, f64);

pub struct TimeTerms {
    layout: Layout,
    /// For each row of the survey, where its shot's delay lies among the fields.
    shots: Vec<usize>,
    /// Each with the cosines of the slope at its ends, and its layer if the user gave it.
    picks: Vec<(Pick, [f64; 2], Option<usize>)>,
    /// A row for each pick: the share of its path at each node of the broad lattice.
    paths: SparseMatrix,
}

impl TimeTerms {
    pub fn new(branches: &Branches, layout: Layout) -> Self {
        let arrivals = branches.arrivals();
        let mut paths = SparseRows::new(layout.broad.nodes());
        for Pick { ends: [from, to], .. } in &arrivals.picks {
            let points =
                (0..SAMPLES).map(|at| between(*from, *to, (at as f64 + 0.5) / SAMPLES as f64));
            let weights = points.flat_map(|point| layout.broad.weights(point));
            paths.push(weights.map(|(node, weight)| (node, weight / SAMPLES as f64)));
        }
        let entry = |pick: &Pick| {
            let given = branches
                .layer(pick)
                .filter(|&layer| branches.layers_are_given && layer < layout.layers);
            (*pick, pick.ends.map(|end| arrivals.cosine(end)), given)
        };
        let picks = arrivals.picks.iter().map(entry).collect();
        let mut shots = vec![0; branches.survey.count()];
        for ((_, rows), delay) in branches.survey.by_source().iter().zip(layout.shot_delays()) {
            rows.iter().for_each(|&row| shots[row] = delay);
        }
        Self { layout, shots, picks, paths: paths.finish() }
    }

    /// The delay of a refractor's head wave at a point on the ground.
    pub fn delay(
        layout: &Layout,
        fields: &[f64],
        point: Point,
        cosine: f64,
        refractor: usize,
        slopes: Slopes,
    ) -> f64 {
        let below = layout.slowness(fields, refractor, point);
        let (mut delay, mut top) = (0.0, 0.0);
        for layer in 0..refractor {
            let bottom = layout.depth(fields, layer + 1, point);
            let (thickness, at_top) =
                (cosine * (bottom - top), layout.slowness(fields, layer, point));
            let (mean, steepening) =
                if layer == 0 { layout.gradient.mean(bottom) } else { (1.0, 0.0) };
            let (own, vertical) = (mean * at_top, vertical_slowness(mean * at_top, below));
            delay += thickness * vertical;
            top = bottom;
            // Where the vertical slowness is kept from 0, it is a share of the layer's own.
            let is_kept = vertical == vertical_slowness(own, own);
            let by =
                if is_kept { [vertical / own, 0.0] } else { [own / vertical, -below / vertical] };
            let by_bottom = cosine * vertical + thickness * by[0] * at_top * steepening;
            for (node, weight) in layout.fine.weights(point) {
                slopes(layout.depths(layer + 1).start + node, weight * by_bottom);
                if layer > 0 {
                    slopes(layout.depths(layer).start + node, -weight * cosine * vertical);
                }
            }
            for (node, weight) in layout.broad.weights(point) {
                slopes(layout.slownesses(layer).start + node, weight * thickness * by[0] * mean);
                slopes(layout.slownesses(refractor).start + node, weight * thickness * by[1]);
            }
        }
        delay
    }

    fn time(&self, fields: &[f64], at: usize, layer: usize, slopes: Slopes) -> f64 {
        let ((pick, cosines, _), layout) = (&self.picks[at], &self.layout);
        let (length, first) = (
            if layer == 0 { layout.gradient.path(pick.offset) } else { pick.along },
            layout.slownesses(layer).start,
        );
        let ((nodes, shares), mut time) = (self.paths.row(at), fields[self.shots[pick.row]]);
        slopes(self.shots[pick.row], 1.0);
        for (&node, share) in nodes.iter().zip(shares) {
            time += length * share * fields[first + node as usize];
            slopes(first + node as usize, length * share);
        }
        for (&end, &cosine) in pick.ends.iter().zip(cosines) {
            time += Self::delay(layout, fields, end, cosine, layer, slopes);
        }
        // A buried sensor saves its depth's share of the delay.
        time - pick.burial * layout.burial_slowness[layer]
    }

    /// The row of each pick, with the layer and the time of its first arrival.
    pub fn first_arrivals<'a>(
        &'a self,
        fields: &'a [f64],
    ) -> impl Iterator<Item = (usize, usize, f64)> + 'a {
        self.picks.iter().enumerate().map(move |(at, (pick, _, given))| {
            let layers = given.map_or(0..self.layout.layers, |layer| layer..layer + 1);
            let times =
                layers.map(|layer| (pick.row, layer, self.time(fields, at, layer, &mut |_, _| {})));
            times.min_by(|one, other| one.2.total_cmp(&other.2)).expect("there is a layer")
        })
    }
}

impl Map for TimeTerms {
    fn shape(&self) -> (usize, usize) {
        (self.shots.len(), self.layout.len())
    }

    fn evaluate(&self, fields: &[f64], times: &mut [f64]) -> Result<()> {
        times.fill(f64::NAN);
        self.first_arrivals(fields).for_each(|(row, _, time)| times[row] = time);
        Ok(())
    }

    fn linearise(&self, fields: &[f64], times: &mut [f64]) -> Result<Operator> {
        let (mut rows, mut arrivals) =
            (SparseRows::new(fields.len()), self.first_arrivals(fields).enumerate().peekable());
        for (row, time) in times.iter_mut().enumerate() {
            *time = arrivals.next_if(|(_, arrival)| arrival.0 == row).map_or(
                f64::NAN,
                |(at, (_, layer, _))| {
                    self.time(fields, at, layer, &mut |column, slope| rows.add(column, slope))
                },
            );
            rows.end_row();
        }
        Ok(rows.finish().into())
    }
}
