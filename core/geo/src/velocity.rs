//! Velocity models.

use crate::{Frame, Grid, MOST_NODES, Point};
use tomoflow_sdk::ndarray::{self, Array3, ArrayView3};
use tomoflow_sdk::{Array, Axis, Result, Sampled, anyhow::ensure, record};

record! {
    /// A velocity in m/s at each node of a grid. Nodes in the air carry the ground's values up.
    pub struct Velocity as "velocity" checked by Velocity::check {
        pub grid: Grid,
        pub frame: Frame,
        pub values: Array,
        /// Metres of ray that each node stands for.
        pub coverage: Option<Array>,
    }
}

impl Velocity {
    fn check(&self) -> Result<()> {
        let nodes = self.grid.nodes();
        ensure!(
            self.values.len() == nodes
                && self.coverage.as_ref().is_none_or(|all| all.len() == nodes),
            "a velocity model needs a value for each of its grid's {nodes} nodes"
        );
        ensure!(
            self.values.iter().all(|&velocity| velocity.is_finite() && velocity > 0.0),
            "a velocity model holds a value that is not a positive number"
        );
        Ok(())
    }

    /// A model with no coverage.
    pub fn new(grid: Grid, frame: Frame, values: Vec<f64>) -> Self {
        Self { grid, frame, values: values.into(), coverage: None }
    }

    /// The velocities, indexed `[iy, ix, iz]`, with no copy.
    pub fn view(&self) -> Result<ArrayView3<'_, f64>> {
        self.grid.view(&self.values)
    }

    /// The slowness at each node, in s/m.
    pub fn slowness(&self) -> Vec<f64> {
        self.values.iter().map(|velocity| velocity.recip()).collect()
    }

    /// The velocity at any point, as forward operators see it: linear in slowness.
    pub fn interpolator(&self) -> impl Fn(Point) -> f64 + Sync + use<> {
        let (sampler, slowness) = (self.grid.sampler(), self.slowness());
        move |point| sampler.sample(&slowness, point).recip()
    }

    /// Samples a function of position on the rectangular lattice that covers this model's grid at
    /// its finest steps; on the grid itself if that is regular. Axes are (y,) x and depth = −z.
    pub fn rasterise(
        &self,
        label: &str,
        unit: &str,
        value_at: impl Fn(Point) -> f64,
    ) -> Result<Sampled> {
        self.raster(label, unit, &value_at)
    }

    /// Not generic, so that it is compiled once.
    fn raster(&self, label: &str, unit: &str, value_at: &dyn Fn(Point) -> f64) -> Result<Sampled> {
        let ((low, mut high), mut steps) = (self.grid.bounds(), self.grid.finest_steps());
        if !self.grid.is_regular() {
            // A sensor on a crest between two columns stands above both.
            let knots = self.grid.ground.x.iter().cycle().zip(self.grid.ground.z.iter());
            let inside = knots.filter(|(x, _)| (low[0]..=high[0]).contains(x));
            high[2] = inside.fold(high[2], |top, (_, &z)| top.max(z));
        }
        if self.grid.top.iter().any(|&top| top != self.grid.top[0]) {
            // Level rows cut across the slow top layer, and at its own step would miss much of it.
            steps[2] /= 2.0;
        }
        let counts: [usize; 3] = std::array::from_fn(|axis| {
            ((high[axis] - low[axis]) / steps[axis] - 1e-3).ceil().max(0.0) as usize + 1
        });
        let total = counts.iter().map(|&count| count as f64).product::<f64>();
        ensure!(total <= MOST_NODES as f64, "the model would have {total:e} rectangular cells");
        let x = Axis::new("Distance", "m", low[0], steps[0]);
        let y = Axis::new(
            "Cross-line distance",
            "m",
            low[1],
            if counts[1] > 1 { steps[1] } else { 1.0 },
        );
        let depth = Axis::new("Depth", "m", 0.0 - high[2], steps[2]);
        let values = Array3::from_shape_fn([counts[1], counts[0], counts[2]], |(iy, ix, iz)| {
            value_at([x.at(ix), y.at(iy), -depth.at(iz)])
        });
        if self.grid.dimensions() == 2 {
            Sampled::new(values.remove_axis(ndarray::Axis(0)), vec![x, depth], label, unit)
        } else {
            Sampled::new(values, vec![y, x, depth], label, unit)
        }
    }
}
