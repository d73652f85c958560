//! Level layers whose velocity is linear in depth, and the times of their head waves.

use crate::layers::Layers;

/// Thin beds that stand for one layer.
const BEDS: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Layer {
    pub top: f64,
    /// At its top, and its rise for each metre of depth.
    pub velocity: f64,
    pub gradient: f64,
}

impl Layer {
    pub fn velocity_at(&self, depth: f64) -> f64 {
        self.velocity + self.gradient * (depth - self.top)
    }
}

/// From the ground down. The last layer ends at `base`.
#[derive(Clone, Debug)]
pub struct Column {
    pub layers: Vec<Layer>,
    pub base: f64,
}

impl Column {
    /// The mean of a section.
    pub fn of(section: &Layers) -> Self {
        Self::in_parts(section, 1)
    }

    /// The same with each layer cut into parts, which follow a curved rise of velocity.
    pub fn in_parts(section: &Layers, parts: usize) -> Self {
        let part = |part: usize| {
            let layer = part / parts;
            let [top, base] = [layer, layer + 1].map(|layer| section.mean_top(layer));
            let share = |edge: usize| ((part % parts + edge) as f64 / parts as f64).powi(2);
            let [top, base] = [0, 1].map(|edge| top + share(edge) * (base - top));
            let [upper, lower] = [top, base].map(|depth| section.usual_velocity(layer, depth));
            let gradient = if base > top { (lower - upper) / (base - top) } else { 0.0 };
            Layer { top, velocity: upper, gradient }
        };
        Self {
            layers: (0..parts * section.count()).map(part).collect(),
            base: section.grid.thickness(),
        }
    }

    pub fn base_of(&self, layer: usize) -> f64 {
        self.layers.get(layer + 1).map_or(self.base, |next| next.top)
    }

    /// Each bed above a depth: its layer, top, thickness and slowness.
    fn beds(&self, depth: f64) -> impl Iterator<Item = (usize, f64, f64, f64)> {
        self.layers.iter().enumerate().flat_map(move |(at, layer)| {
            let thickness = (self.base_of(at).min(depth) - layer.top).max(0.0) / BEDS as f64;
            (0..BEDS).map(move |bed| {
                let top = layer.top + bed as f64 * thickness;
                (at, top, thickness, layer.velocity_at(top + 0.5 * thickness).recip())
            })
        })
    }

    /// τ = 2 ∫ √(s² − p²) dz down to a depth: the intercept of a wave of horizontal slowness p.
    /// For p = 0 it is the two-way vertical time.
    pub fn intercept(&self, slowness: f64, depth: f64) -> f64 {
        let delay = |(_, _, thickness, own): (_, _, f64, f64)| {
            2.0 * thickness * (own * own - slowness * slowness).max(0.0).sqrt()
        };
        self.beds(depth).map(delay).sum()
    }

    /// The depth that a two-way vertical time reaches, if the last layer has no end.
    pub fn depth_at(&self, time: f64) -> f64 {
        let mut left = 0.5 * time;
        for (_, top, thickness, slowness) in self.beds(self.base) {
            if left <= thickness * slowness {
                return top + left / slowness;
            }
            left -= thickness * slowness;
        }
        self.base + left * self.layers[self.layers.len() - 1].velocity_at(self.base)
    }

    /// The time against offset of the first arrival from the upper layers.
    pub fn times(&self, layers: usize) -> impl Fn(f64) -> f64 + use<> {
        let beds = self.beds(self.base).filter(|bed| bed.0 < layers);
        let line = |(_, top, _, slowness)| (self.intercept(slowness, top), slowness);
        let lines: Vec<(f64, f64)> = beds.map(line).collect();
        move |offset| lines.iter().map(|(at, by)| at + by * offset).fold(f64::INFINITY, f64::min)
    }
}
