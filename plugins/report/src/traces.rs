//! Traces side by side, as wiggles or as a raster: a gather or a stacked section.
//!
//! [`Traces`] gives layers for a chart with any two axes, so any overlay can go on top.

use crate::figure::{Colour, Layer, Raster, Xy};
use tomoflow_geo::stats::{median, quantile, range};
use tomoflow_numerics::sort;

/// Wiggles closer than this many pixels cannot be read.
const WIGGLE_ROOM: f64 = 6.5;
/// The greatest excursion of a wiggle, in trace spacings.
const EXCURSION: f64 = 0.85;

/// One trace. Its samples run along time or depth.
pub struct Trace<'a> {
    /// Its place on the level axis.
    pub position: f64,
    /// The time or depth of the first sample.
    pub start: f64,
    pub step: f64,
    pub samples: &'a [f32],
    /// The amplitude that is drawn at the full excursion; larger ones are clipped.
    pub full_scale: f64,
}

impl Trace<'_> {
    fn index(&self, at: f64) -> usize {
        (((at - self.start) / self.step).ceil() as usize).min(self.samples.len())
    }

    fn between(&self, from: f64, to: f64) -> &[f32] {
        &self.samples[self.index(from)..self.index(to.max(from))]
    }

    /// The size that a share of the samples between two times stay under; the largest if that is 0.
    pub fn amplitude(&self, (from, to): (f64, f64), share: f64) -> f64 {
        let sizes = || self.between(from, to).iter().map(|sample| f64::from(sample.abs()));
        Some(quantile(sizes(), share))
            .filter(|&size| size > 0.0)
            .unwrap_or_else(|| range(sizes()).1)
    }

    /// From −1 to 1: the largest sample in a cell, so no peak is lost, or else the interpolated one.
    fn deflection(&self, centre: f64, height: f64) -> f64 {
        let value = if height > 1.5 * self.step {
            let cell = self.between(centre - height / 2.0, centre + height / 2.0).iter().copied();
            cell.max_by(|one, other| one.abs().total_cmp(&other.abs())).map_or(0.0, f64::from)
        } else {
            let place = (centre - self.start) / self.step;
            let sample = |at: f64| self.samples.get(at as usize).map_or(0.0, |&at| f64::from(at));
            let mixed = sample(place) + place.fract() * (sample(place + 1.0) - sample(place));
            if place < 0.0 { 0.0 } else { mixed }
        };
        let deflection = value / self.full_scale;
        if deflection.is_finite() { deflection.clamp(-1.0, 1.0) } else { 0.0 }
    }
}

/// Traces and the window of time or depth in which they are drawn.
pub struct Traces<'a> {
    traces: Vec<Trace<'a>>,
    window: (f64, f64),
    spacing: f64,
}

impl<'a> Traces<'a> {
    /// The traces may come in any order and at uneven positions.
    pub fn new(mut traces: Vec<Trace<'a>>, window: (f64, f64)) -> Self {
        sort::by_number(&mut traces, |trace| trace.position);
        let gaps = traces.windows(2).map(|pair| pair[1].position - pair[0].position);
        let spacing = median(gaps.filter(|&gap| gap > 0.0));
        Self { traces, window, spacing: if spacing.is_nan() { 1.0 } else { spacing } }
    }

    /// The limits of a level axis that shows every trace whole.
    pub fn limits(&self) -> (f64, f64) {
        let (low, high) = range(self.traces.iter().map(|trace| trace.position));
        (low - self.spacing, high + self.spacing)
    }

    /// The pixels between traces in a frame of some width.
    pub fn room(&self, width: f64) -> f64 {
        let (low, high) = self.limits();
        width * self.spacing / (high - low)
    }

    /// Wiggles if a frame of this size has room for them, otherwise a raster.
    pub fn layers(&self, size: Xy) -> Vec<Layer> {
        if self.room(size[0]) >= WIGGLE_ROOM { self.wiggles(size) } else { vec![self.raster(size)] }
    }

    /// A line for each trace, with its positive lobes filled.
    pub fn wiggles(&self, size: Xy) -> Vec<Layer> {
        let (mut lines, mut lobes) = (Vec::new(), Vec::new());
        for trace in &self.traces {
            let end = trace.start + trace.step * (trace.samples.len() as f64 - 1.0);
            let (top, bottom) = (self.window.0.max(trace.start), self.window.1.min(end));
            let height = (self.window.1 - self.window.0) / size[1];
            let point = |row: usize| {
                let at = top + row as f64 * height;
                [trace.position + EXCURSION * self.spacing * trace.deflection(at, height), at]
            };
            let line: Vec<Xy> = (0..((bottom - top) / height + 1.0) as usize).map(point).collect();
            lobes.extend(positive_lobes(&line, trace.position));
            lines.push(line);
        }
        vec![Layer::areas(lobes, Colour::GREY), Layer::lines(lines, Colour::INK).size(0.6)]
    }

    /// Shades of grey, dark where positive, and white where there is no trace.
    pub fn raster(&self, size: Xy) -> Layer {
        let ((left, right), (top, bottom)) = (self.limits(), self.window);
        let slots = (right - left) / self.spacing;
        let even = self.traces.iter().all(|trace| {
            let slot = (trace.position - left) / self.spacing;
            (slot - slot.round()).abs() < 0.1
        });
        let columns = if even { slots.round() + 1.0 } else { 4.0 * slots }.min(2.0 * size[0]);
        let height = (bottom - top) / size[1];
        let shade = |[x, at]: Xy| {
            let next = self.traces.partition_point(|trace| trace.position < x);
            let apart = |trace: &Trace| (trace.position - x).abs();
            let beside = self.traces[next.saturating_sub(1)..].iter().take(2);
            let nearest = beside.min_by(|one, other| apart(one).total_cmp(&apart(other)));
            nearest.filter(|trace| apart(trace) < 0.9 * self.spacing).map_or(
                Colour::WHITE,
                |trace| {
                    // Few shades keep the picture's file small.
                    Colour([(150.0 - 15.0 * (7.0 * trace.deflection(at, height)).round()) as u8; 3])
                },
            )
        };
        let (low, high) = ([left - self.spacing / 2.0, top], [right + self.spacing / 2.0, bottom]);
        Layer::cells(Raster::sample(
            low,
            high,
            [(columns as usize).max(1), size[1] as usize],
            shade,
        ))
    }
}

/// The outlines of the parts of a wiggle that lie to the right of its base line.
fn positive_lobes(line: &[Xy], base: f64) -> Vec<Vec<Xy>> {
    let (mut lobes, mut first) = (Vec::new(), 0);
    let crossing = |inside: Xy, outside: Option<&Xy>| {
        let towards = |[x, y]: &Xy| (y - inside[1]) * (inside[0] - base) / (inside[0] - x);
        [base, inside[1] + outside.map_or(0.0, towards)]
    };
    for run in line.chunk_by(|one, next| (one[0] > base) == (next[0] > base)) {
        if run[0][0] > base {
            let mut lobe = vec![crossing(run[0], line[..first].last())];
            lobe.extend(run);
            lobe.push(crossing(run[run.len() - 1], line.get(first + run.len())));
            lobes.push(lobe);
        }
        first += run.len();
    }
    lobes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lobes_close_where_the_wiggle_crosses_its_base() {
        let lobes = positive_lobes(&[[4.0, 0.0], [6.0, 1.0], [2.0, 2.0], [7.0, 7.0]], 5.0);
        assert_eq!(lobes[0], [[5.0, 0.5], [6.0, 1.0], [5.0, 1.25]]);
        assert_eq!(lobes[1], [[5.0, 5.0], [7.0, 7.0], [5.0, 7.0]]);
    }

    #[test]
    fn a_spike_survives_in_a_coarse_cell() {
        let samples = [0.0, 0.0, 0.0, -4.0, 0.0, 0.0, 0.0, 0.0];
        let trace =
            Trace { position: 0.0, start: 1.0, step: 1.0, samples: &samples, full_scale: 8.0 };
        assert_eq!([trace.deflection(5.0, 6.0), trace.deflection(3.5, 0.1)], [-0.5, -0.25]);
    }
}
