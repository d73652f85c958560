//! The block of unknowns that the filters act on. Samples count from the block's first unknown.

use tomoflow_geo::Knots;
use tomoflow_sdk::inverse::{Block, Parameterisation};
use tomoflow_sdk::prelude::*;

/// A block over x and a vertical axis. Lengths are measured where features are round and the whole
/// has an area of 1, so a weight depends neither on the cells' size nor on the units.
pub struct Section {
    pub block: Block,
    /// Metres along x that count as much as one unit of the vertical axis.
    pub anisotropy: f64,
    levels: Knots,
    scales: [f64; 2],
}

impl Section {
    pub fn read(call: &Call, model: &Parameterisation, elongation: f64) -> Result<Self> {
        let name: Option<String> = call.get("block")?;
        let chosen = |block: &&Block| match &name {
            Some(name) => *name == block.name,
            None => block.axes.len() > 1,
        };
        let Some(block) = model.blocks.iter().find(chosen) else {
            let names: Vec<&str> = model.blocks.iter().map(|block| block.name.as_str()).collect();
            let wanted = name.map_or("that is a section".into(), |name| format!("`{name}`"));
            return Err(bad_input!(
                "the model has no block {wanted}; it has: {}",
                names.join(", ")
            ));
        };
        ensure_input!(
            block.axes.len() == 2,
            "these filters need a 2-D section, but block `{}` is {}-D; use `regularise.tikhonov` or `regularise.gaussian`",
            block.name,
            block.axes.len()
        );
        let increases = |axis: &Array| axis.len() > 1 && axis.is_sorted_by(|a, b| a < b);
        ensure_input!(
            block.axes.iter().all(increases),
            "block `{}` needs two or more unknowns along each axis, at increasing coordinates; use smaller cells",
            block.name
        );
        let anisotropy = call.get::<Option<f64>>("anisotropy")?.or(block.anisotropy).unwrap_or(1.0);
        Ok(Self::new(block.clone(), anisotropy, elongation))
    }

    /// This section, and unless a `block` is named, every later one of the same quantity and axes.
    pub fn and_alike(
        self,
        call: &Call,
        model: &Parameterisation,
        elongation: f64,
    ) -> Result<Vec<Self>> {
        let is_named = call.get::<Option<String>>("block")?.is_some();
        let (first, anisotropy) = (&self.block, self.anisotropy);
        let is_alike = |block: &&Block| {
            !is_named
                && block.offset > first.offset
                && block.unit == first.unit
                && block.axes == first.axes
        };
        let others = model.blocks.iter().filter(is_alike);
        let others: Vec<Self> =
            others.map(|block| Self::new(block.clone(), anisotropy, elongation)).collect();
        Ok([self].into_iter().chain(others).collect())
    }

    pub fn new(block: Block, anisotropy: f64, elongation: f64) -> Self {
        let span = |axis: &Array| axis[axis.len() - 1] - axis[0];
        let stretch = anisotropy * elongation;
        let side = (span(&block.axes[0]) * span(&block.axes[1]) * stretch).sqrt();
        let (levels, scales) = (Knots::new(&block.axes[1]), [1.0 / side, stretch / side]);
        Self { block, anisotropy, levels, scales }
    }

    pub fn x(&self) -> &[f64] {
        &self.block.axes[0]
    }

    pub fn vertical(&self) -> &[f64] {
        &self.block.axes[1]
    }

    pub fn shape(&self) -> [usize; 2] {
        [self.x().len(), self.vertical().len()]
    }

    pub fn len(&self) -> usize {
        self.block.range().len()
    }

    /// A sample's column and level.
    pub fn place(&self, sample: usize) -> [usize; 2] {
        [sample / self.vertical().len(), sample % self.vertical().len()]
    }

    pub fn sample(&self, column: usize, level: usize) -> usize {
        column * self.vertical().len() + level
    }

    /// The level above a vertical position, and the weight of the one below.
    pub fn locate(&self, vertical: f64) -> (usize, f64) {
        self.levels.locate(vertical)
    }

    /// From an axis's own unit to these coordinates.
    pub fn scale(&self, axis: usize) -> f64 {
        self.scales[axis]
    }

    /// The length that a sample stands for along an axis.
    pub fn width(&self, sample: usize, axis: usize) -> f64 {
        let (knots, at) = (&self.block.axes[axis], self.place(sample)[axis]);
        0.5 * (knots[(at + 1).min(knots.len() - 1)] - knots[at.saturating_sub(1)])
            * self.scales[axis]
    }

    pub fn area(&self, sample: usize) -> f64 {
        self.width(sample, 0) * self.width(sample, 1)
    }

    /// The model's factor on the penalty.
    pub fn stiffness(&self, sample: usize) -> f64 {
        self.block.stiffness.as_ref().map_or(1.0, |all| all[sample])
    }

    /// Whether two samples lie in one zone.
    pub fn joins(&self, sample: usize, other: usize) -> bool {
        self.block.zones.as_ref().is_none_or(|zones| zones[sample] == zones[other])
    }
}
