//! A layered section under a line, and the wave that each pick stands for.

use tomoflow_geo::{Frame, Grid, Knots, stats};
use tomoflow_sdk::anyhow::ensure;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::prelude::*;

/// The most layers in a model.
pub const MOST_LAYERS: usize = 16;

record! {
    /// Layers count from 0 at the ground, and interface k is the top of layer k.
    pub struct Layers as "layers" checked by Layers::check {
        /// It hangs from the ground.
        pub grid: Grid,
        pub frame: Frame,
        /// Each layer's slowness on the whole grid, and then each interface's depth under the
        /// ground at the grid's columns. Velocity is linear between nodes.
        pub values: Array,
        /// For each pick, the interface that its wave must reach; 0 if none.
        pub reaches: Array<u32>,
        /// For each pick, how many layers its wave may enter; 0 if it is not modelled.
        pub enters: Array<u32>,
        /// The scatter of the picks, as a multiple of their errors.
        pub scatter: f64,
        /// True if the user gave the start.
        pub is_given: bool,
        pub reached: Option<Reached>,
    }
}

record! {
    /// Where an earlier inversion from the same start ended.
    pub struct Reached {
        pub parameters: Array,
        /// For each block of unknowns, the weight on its penalty that the picks then called for.
        pub weights: Array,
    }
}

/// The fastest path that reaches an interface, and keeps to the upper `enters` layers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wave {
    pub reaches: usize,
    pub enters: usize,
}

impl Wave {
    pub fn first(enters: usize) -> Self {
        Self { reaches: 0, enters }
    }

    pub fn reflection(interface: usize) -> Self {
        Self { reaches: interface, enters: interface }
    }

    /// It runs along the interface, or turns in the layer under it.
    pub fn head(interface: usize) -> Self {
        Self { reaches: interface, enters: interface + 1 }
    }
}

impl Layers {
    fn check(&self) -> Result<()> {
        let (count, columns) = (self.count(), self.grid.x.len());
        let fits = |(&reaches, &enters): (&u32, &u32)| {
            reaches <= enters && enters as usize <= count && (reaches as usize) < count
        };
        ensure!(
            self.grid.dimensions() == 2
                && count > 0
                && self.values.len() + columns == count * (self.grid.nodes() + columns)
                && self.reaches.len() == self.enters.len()
                && self.reaches.iter().zip(self.enters.iter()).all(fits),
            "the layers' values and waves do not match their grid"
        );
        Ok(())
    }

    pub fn count(&self) -> usize {
        (self.values.len() + self.grid.x.len()) / (self.grid.nodes() + self.grid.x.len())
    }

    pub fn wave(&self, pick: usize) -> Wave {
        Wave { reaches: self.reaches[pick] as usize, enters: self.enters[pick] as usize }
    }

    pub fn waves(&self) -> impl Iterator<Item = Wave> {
        (0..self.enters.len()).map(|pick| self.wave(pick))
    }

    pub fn has_reflections(&self, interface: usize) -> bool {
        self.waves().any(|wave| wave == Wave::reflection(interface))
    }

    /// The place in `values` of an interface's first depth.
    pub fn first_depth(&self, interface: usize) -> usize {
        self.count() * self.grid.nodes() + (interface - 1) * self.grid.x.len()
    }

    pub fn slowness(&self, layer: usize) -> &[f64] {
        &self.values[layer * self.grid.nodes()..][..self.grid.nodes()]
    }

    /// The depth of a layer's top at a column. Past the last layer, that of the grid's base.
    pub fn top(&self, layer: usize, column: usize) -> f64 {
        match layer {
            0 => 0.0,
            _ if layer == self.count() => self.grid.thickness(),
            _ => self.values[self.first_depth(layer) + column],
        }
    }

    /// Its mean along the line.
    pub fn mean_top(&self, layer: usize) -> f64 {
        let columns = self.grid.x.len();
        (0..columns).map(|column| self.top(layer, column)).sum::<f64>() / columns as f64
    }

    /// A layer's velocity at a depth in a column, wherever the layer lies.
    pub fn velocity(&self, layer: usize, column: usize, depth: f64) -> f64 {
        self.velocity_at(layer, column, Knots::new(&self.grid.depth).locate(depth))
    }

    fn velocity_at(&self, layer: usize, column: usize, (level, down): (usize, f64)) -> f64 {
        let slowness = &self.slowness(layer)[column * self.grid.depth.len() + level..];
        (1.0 - down) / slowness[0] + down / slowness[1]
    }

    /// Its median along the line.
    pub fn usual_velocity(&self, layer: usize, depth: f64) -> f64 {
        let level = Knots::new(&self.grid.depth).locate(depth);
        stats::median((0..self.grid.x.len()).map(|column| self.velocity_at(layer, column, level)))
    }

    /// The names of the runs of `values`.
    pub fn fields(&self) -> Vec<Field> {
        let (nodes, count) = (self.grid.nodes(), self.count());
        let slowness = |layer: usize| {
            Field::new(&format!("slowness-{}", layer + 1), "s/m", nodes)
                .typical(self.slowness(layer).to_vec())
        };
        let depths = self.values[count * nodes..].to_vec();
        let depths =
            (count > 1).then(|| Field::new("interfaces", "m", depths.len()).typical(depths));
        (0..count).map(slowness).chain(depths).collect()
    }
}

/// 1 + `change`, but always positive: a layer's velocity must hold wherever the layer may move.
pub fn rise(change: f64) -> f64 {
    if change >= -0.5 { 1.0 + change } else { -0.25 / change }
}
