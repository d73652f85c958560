//! A layer's rise of velocity with depth, and what that does to the interface under it.

use crate::layers::rise;
use tomoflow_numerics::interpolate::piecewise;

/// Of central differences.
const STEP: f64 = 1e-5;

/// How velocity rises in a layer whose top and thickness are as in the start.
pub struct Profile {
    pub top: f64,
    pub thickness: f64,
    /// The share of the thickness at which the picks measure the velocity best.
    pub anchor: f64,
}

impl Profile {
    /// v over that at the anchor, where v to a `power` is linear in depth, and the rise is `total`.
    fn velocity(&self, depth: f64, [total, power]: [f64; 2]) -> f64 {
        let at = |share: f64| rise((power * total).exp_m1() * share);
        (at((depth - self.top) / self.thickness) / at(self.anchor)).powf(power.recip())
    }
}

pub struct LayerUnknowns {
    pub offset: usize,
    /// The place of the profile's two unknowns.
    pub shape: usize,
    pub profile: Profile,
    pub start: [f64; 2],
}

impl LayerUnknowns {
    /// The profile's factor on the start's slowness at a depth, and the derivatives of its logarithm.
    pub fn factor(&self, depth: f64, p: &[f64]) -> (f64, [f64; 2]) {
        let at = |by: [f64; 2]| {
            self.profile.velocity(depth, [p[self.shape] + by[0], p[self.shape + 1] + by[1]])
        };
        let slope = |by: [f64; 2]| (at(by.map(|by| -by)) / at(by)).ln() / (2.0 * STEP);
        (
            self.profile.velocity(depth, self.start) / at([0.0; 2]),
            [slope([STEP, 0.0]), slope([0.0, STEP])],
        )
    }
}

pub struct InterfaceUnknowns {
    pub offset: usize,
    /// What 1 stands for.
    pub depth: f64,
    pub relief: Vec<[f64; 2]>,
    /// In the start: the slowness at each level of the layer above, and that of the head wave.
    pub slowness: Vec<f64>,
    pub head: f64,
}

/// The delay ∫ √(s² − p²) dz from the top of a layer, as (depth, delay) at each level.
type Delays = Vec<(f64, f64)>;

/// An interface's unknown is the depth at which it would make its delay under the start's layer.
/// Were it the depth itself, smoothing would favour a slow layer, in which less relief makes the
/// same delay.
pub struct Stretch {
    start: Delays,
    /// Inverted: for the layer's profile, and with each of its two unknowns a step less and more.
    now: [Delays; 5],
}

impl Stretch {
    pub fn new(
        interface: &InterfaceUnknowns,
        above: &LayerUnknowns,
        levels: &[f64],
        p: &[f64],
    ) -> Self {
        let delays = |shape: [f64; 2]| -> Delays {
            let vertical = |(&depth, slowness): (&f64, &f64)| {
                let slowness = slowness * above.profile.velocity(depth, above.start)
                    / above.profile.velocity(depth, shape);
                (slowness.powi(2) - interface.head.powi(2)).max((0.3 * slowness).powi(2)).sqrt()
            };
            let (rates, last) = (
                Vec::from_iter(levels.iter().zip(&interface.slowness).map(vertical)),
                levels.len() - 1,
            );
            let mut table = vec![(-levels[last], -levels[last] * rates[0]), (0.0, 0.0)];
            for at in 0..last {
                table.push((
                    levels[at + 1],
                    table[at + 1].1
                        + 0.5 * (rates[at] + rates[at + 1]) * (levels[at + 1] - levels[at]),
                ));
            }
            let at_top = piecewise(&table, above.profile.top);
            table.into_iter().map(|(depth, delay)| (depth, delay - at_top)).collect()
        };
        let inverse = |by: [f64; 2]| {
            delays([p[above.shape] + by[0], p[above.shape + 1] + by[1]])
                .into_iter()
                .map(|(a, b)| (b, a))
                .collect()
        };
        Self {
            start: delays(above.start),
            now: [[0.0; 2], [-STEP, 0.0], [STEP, 0.0], [0.0, -STEP], [0.0, STEP]].map(inverse),
        }
    }

    /// The depth, and its derivatives by the unknown depth and by the profile's two unknowns.
    pub fn depth(&self, unknown: f64, unit: f64) -> (f64, [f64; 3]) {
        let at = |table: usize, by: f64| {
            piecewise(&self.now[table], piecewise(&self.start, unknown + by * unit))
        };
        (
            at(0, 0.0),
            [at(0, STEP) - at(0, -STEP), at(2, 0.0) - at(1, 0.0), at(4, 0.0) - at(3, 0.0)]
                .map(|change| change / (2.0 * STEP)),
        )
    }
}
