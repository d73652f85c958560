//! The ground surface.

use crate::knots::{bilinear, increases, locate};
use tomoflow_sdk::{Array, Result, anyhow::ensure, record};

record! {
    /// Elevations on a lattice, x fastest: linear between the knots and level beyond them.
    /// In 2-D there is one y.
    #[derive(PartialEq)]
    pub struct Surface checked by Surface::check {
        pub x: Array,
        pub y: Array,
        pub z: Array,
    }
}

impl Surface {
    fn check(&self) -> Result<()> {
        ensure!(
            increases(&self.x)
                && increases(&self.y)
                && self.z.len() == self.x.len() * self.y.len()
                && self.z.iter().all(|z| z.is_finite()),
            "a surface needs increasing knots and an elevation at each"
        );
        Ok(())
    }

    /// Level ground.
    pub fn flat(elevation: f64) -> Self {
        Self::profile(&[(0.0, elevation)])
    }

    /// A 2-D profile through (x, z) points whose x increases.
    pub fn profile(points: &[(f64, f64)]) -> Self {
        let (x, z): (Vec<_>, Vec<_>) = points.iter().copied().unzip();
        Self { x: x.into(), y: vec![0.0].into(), z: z.into() }
    }

    /// A Catmull-Rom curve through at least one elevation, at even steps from one x to another.
    pub fn smooth(from: f64, to: f64, elevations: &[f64]) -> Self {
        const PIECES: usize = 32;
        let last = elevations.len() - 1;
        let point = |step: usize| {
            let (knot, t) = (step / PIECES, (step % PIECES) as f64 / PIECES as f64);
            let [a, b, c, d] = [knot.saturating_sub(1), knot, knot + 1, knot + 2]
                .map(|knot| elevations[knot.min(last)]);
            let bend = (2.0 * a - 5.0 * b + 4.0 * c - d) + t * (3.0 * (b - c) + d - a);
            let share = step as f64 / (last * PIECES).max(1) as f64;
            (from + share * (to - from), b + 0.5 * t * (c - a + t * bend))
        };
        Self::profile(&(0..=last * PIECES).map(point).collect::<Vec<_>>())
    }

    /// The ground's elevation.
    pub fn elevation(&self, x: f64, y: f64) -> f64 {
        bilinear(&self.z, self.x.len(), locate(&self.x, x), locate(&self.y, y))
    }
}
