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

    /// The ground's elevation.
    pub fn elevation(&self, x: f64, y: f64) -> f64 {
        bilinear(&self.z, self.x.len(), locate(&self.x, x), locate(&self.y, y))
    }
}
