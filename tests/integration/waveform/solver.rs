//! Waves in any medium by a plain scheme that shares nothing with the product's: pressure and
//! velocity on staggered nodes, of fourth order in space, inside a sponge.
//!
//! ρ ∂v/∂t = −∇p, and ∂p/∂t + 2 α c p = −ρ c² ∇·v + c² δ ∫ f dt.

use super::{INTERVAL, wavelet};
use crate::tomography::synthetic::Point;

const CELL: f64 = 1.0;
const STEPS_PER_SAMPLE: usize = 4;
/// In cells.
const SPONGE: usize = 32;

/// Velocity, density and damping.
pub type Medium<'a> = &'a dyn Fn(Point) -> [f64; 3];

/// A trace for each receiver. The medium spans `size` to the right of 0 and under it, and stations
/// lie on nodes.
pub fn record(
    medium: Medium,
    size: Point,
    source: Point,
    receivers: &[Point],
    samples: usize,
) -> Vec<Vec<f64>> {
    let [width, height] = size.map(|side| (side / CELL) as usize + 2 * SPONGE + 1);
    let (step, nodes) = (f64::from(INTERVAL) * 1e-6 / STEPS_PER_SAMPLE as f64, width * height);
    let node =
        |[x, z]: Point| ((x / CELL) as usize + SPONGE) * height + (-z / CELL) as usize + SPONGE;
    let place =
        |at: usize| [at / height, at % height].map(|index| (index as f64 - SPONGE as f64) * CELL);
    let own = Vec::from_iter((0..nodes).map(place).map(|[x, depth]| medium([x, -depth])));
    // Each unknown is multiplied by its first factor, and a difference by the second.
    let factors = |at: usize| {
        let beyond = |axis: usize| (-place(at)[axis]).max(place(at)[axis] - size[axis]).max(0.0);
        let [velocity, density, damping] = own[at];
        let sponge = 0.3 * (beyond(0).hypot(beyond(1)) / (SPONGE as f64 * CELL)).powi(2);
        let pair = |rate: f64, gain: f64| {
            let half = 0.5 * rate * velocity * step;
            [(1.0 - half) / (1.0 + half), gain * step / CELL / (1.0 + half)]
        };
        let between = |next: usize| pair(sponge, 2.0 / (density + own[next % nodes][1]));
        [
            pair(sponge + 2.0 * damping, density * velocity * velocity),
            between(at + height),
            between(at + 1),
        ]
    };
    let factors = Vec::from_iter((0..nodes).map(factors));
    let (mut fields, mut integral) = ([(); 3].map(|_| vec![0.0; nodes]), 0.0);
    let ([pressure, right, down], factors) =
        (fields.each_mut().map(|field| &mut field[..]), &factors[..]);
    // Half way from a node to the next.
    let slope = |field: &[f64], at: usize, by: usize| {
        1.125 * (field[at + by] - field[at]) - (field[at + 2 * by] - field[at - by]) / 24.0
    };
    let mut traces = vec![Vec::new(); receivers.len()];
    for count in 0..samples * STEPS_PER_SAMPLE {
        if count % STEPS_PER_SAMPLE == 0 {
            traces
                .iter_mut()
                .zip(receivers)
                .for_each(|(trace, &at)| trace.push(pressure[node(at)]));
        }
        for at in 2 * height..nodes - 2 * height {
            let [_, along, under] = factors[at];
            right[at] = along[0] * right[at] - along[1] * slope(pressure, at, height);
            down[at] = under[0] * down[at] - under[1] * slope(pressure, at, 1);
        }
        for at in 2 * height..nodes - 2 * height {
            let spread = slope(right, at - height, height) + slope(down, at - 1, 1);
            pressure[at] = factors[at][0][0] * pressure[at] - factors[at][0][1] * spread;
        }
        integral += step * wavelet(count as f64 * step);
        pressure[node(source)] += step * integral * (medium(source)[0] / CELL).powi(2);
    }
    traces
}
