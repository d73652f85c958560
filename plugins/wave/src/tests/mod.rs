//! Known answers, finite differences and dot tests of the propagators.

mod by_frequency;
mod derivatives;
mod known;
mod shares;

use crate::*;
use ndarray::Array2;
use tomoflow_geo::{Grid, Point, Surface, stats};
use tomoflow_sdk::prelude::*;

const PEAK: f64 = 20.0;

/// A box from the origin with these sides in x, y and depth.
fn grid(sides: [f64; 3], step: f64) -> Grid {
    let [x, y, depth] = sides.map(|side| {
        (0..=(side / step).round() as usize).map(|at| at as f64 * step).collect::<Array>()
    });
    Grid { top: vec![0.0; x.len() * y.len()].into(), x, y, depth, ground: Surface::flat(0.0) }
}

fn field(grid: &Grid, value: impl Fn(Point) -> f64) -> Vec<f64> {
    (0..grid.nodes()).map(|node| value(grid.position(node))).collect()
}

fn shot(source: Point, receivers: &[Point], duration: f64) -> Shot {
    let sampling = Sampling { start: 0.0, interval: duration / 200.0, count: 201 };
    Shot { source, receivers: receivers.to_vec(), sampling, sensor: Sensor::Pressure, force: false }
}

fn demand(shot: &Shot, wavelet: &Wavelet, medium: Medium) -> Demand {
    let (least, most) = stats::range(medium.slowness.iter().copied());
    Demand {
        highest: wavelet.highest(),
        slowest: most.recip(),
        fastest: least.recip(),
        damping: medium.damping.into_iter().flatten().copied().fold(0.0, f64::max),
        duration: shot.sampling.end(),
        stations: [&shot.receivers[..], &[shot.source]].concat(),
        aperture: f64::INFINITY,
        density: medium.density.is_some(),
        gradients: true,
    }
}

fn model(
    grid: &Grid,
    settings: &Settings,
    medium: Medium,
    shot: &Shot,
    wavelet: &Wavelet,
) -> Result<Array2<f32>> {
    Waves::new(grid, settings, &demand(shot, wavelet, medium))?
        .through(medium)?
        .model(shot, wavelet)
}

fn only(slowness: &[f64]) -> Medium<'_> {
    Medium { slowness, damping: None, density: None }
}
