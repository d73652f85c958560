//! The time along one arc inside a layer, and its derivatives.
//!
//! An arc bows as a ray does in the local gradient of velocity, and is held inside its layer. It is
//! thus a path that a wave could take, and its time is continuous in each interface's depth.

use crate::layers::Layers;
use tomoflow_geo::Knots;

/// The most straight pieces in an arc.
pub const MOST_PIECES: usize = 24;

/// A point that moves with the interfaces, or stays where it is.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    /// A share of the way from a layer's top to its base.
    Within { layer: usize, share: f64 },
    /// Under the ground, in metres.
    Depth(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub x: f64,
    pub place: Place,
}

/// A point of an arc.
#[derive(Clone, Copy, Default)]
pub struct Sample {
    pub x: f64,
    pub z: f64,
    depth: f64,
    pub velocity: f64,
    column: (usize, f64),
    /// The layer whose top holds the point back.
    held_by: Option<usize>,
}

/// What does not change during an inversion.
pub struct Axes {
    x: Knots,
    depth: Knots,
    depth_steps: Vec<f64>,
    ground_x: Knots,
    ground_z: Vec<f64>,
    columns: usize,
    levels: usize,
    layers: usize,
    thickness: f64,
}

impl Axes {
    pub fn new(layers: &Layers) -> Self {
        let grid = &layers.grid;
        Self {
            x: Knots::new(&grid.x),
            depth: Knots::new(&grid.depth),
            depth_steps: grid.depth.windows(2).map(|pair| pair[1] - pair[0]).collect(),
            ground_x: Knots::new(&grid.ground.x),
            // Twice the last, so that level ground of one knot has an interval too.
            ground_z: grid.ground.z.iter().chain(grid.ground.z.last()).copied().collect(),
            columns: grid.x.len(),
            levels: grid.depth.len(),
            layers: layers.count(),
            thickness: grid.thickness(),
        }
    }

    #[inline(always)]
    fn ground(&self, x: f64) -> f64 {
        mix(&self.ground_z, self.ground_x.locate(x))
    }
}

#[inline(always)]
fn mix(values: &[f64], (at, share): (usize, f64)) -> f64 {
    values[at] + share * (values[at + 1] - values[at])
}

/// One model, laid out as [`Layers::values`].
pub struct Section<'a> {
    axes: &'a Axes,
    velocities: Vec<f64>,
    /// The depth of each layer's top at each column, and then that of the base.
    tops: Vec<f64>,
}

impl<'a> Section<'a> {
    pub fn new(axes: &'a Axes, values: &[f64]) -> Self {
        let (slowness, depths) = values.split_at(axes.layers * axes.columns * axes.levels);
        let level = |depth| vec![depth; axes.columns];
        let mut tops = [&level(0.0), depths, &level(axes.thickness)].concat();
        for at in axes.columns..tops.len() {
            tops[at] = tops[at].max(tops[at - axes.columns]);
        }
        Self { axes, velocities: slowness.iter().map(|value| value.recip()).collect(), tops }
    }

    #[inline(always)]
    fn top(&self, layer: usize, (column, along): (usize, f64)) -> f64 {
        mix(&self.tops, (layer * self.axes.columns + column, along))
    }

    /// The first node of the cell round a point, and how far down the cell the point lies.
    #[inline(always)]
    fn cell(&self, layer: usize, column: usize, depth: f64) -> (usize, f64) {
        let (level, down) = self.axes.depth.locate(depth);
        ((layer * self.axes.columns + column) * self.axes.levels + level, down)
    }

    #[inline(always)]
    fn velocity(&self, layer: usize, (column, along): (usize, f64), depth: f64) -> f64 {
        let (node, down) = self.cell(layer, column, depth);
        let left = mix(&self.velocities, (node, down));
        left + along * (mix(&self.velocities, (node + self.axes.levels, down)) - left)
    }

    /// Where a node lies in this model.
    #[inline]
    pub fn locate(&self, Node { x, place }: Node) -> Sample {
        let column = self.axes.x.locate(x);
        let depth = match place {
            Place::Depth(depth) => depth,
            Place::Within { layer, share } => {
                (1.0 - share) * self.top(layer, column) + share * self.top(layer + 1, column)
            }
        };
        Sample { x, z: self.axes.ground(x) - depth, depth, column, ..Sample::default() }
    }

    /// Whether a point lies in a layer or on its edge.
    pub fn holds(&self, layer: usize, point: &Sample) -> bool {
        (self.top(layer, point.column)..=self.top(layer + 1, point.column)).contains(&point.depth)
    }

    /// Fills `points`, two or more, with the arc between two ends, and gives its time.
    pub fn arc(&self, layer: usize, [from, to]: [&Sample; 2], points: &mut [Sample]) -> f64 {
        let (pieces, run, rise) = (points.len() - 1, to.x - from.x, to.z - from.z);
        let bow = if pieces > 1 { self.bow(layer, from, to) } else { 0.0 };
        for (at, end) in [(0, from), (pieces, to)] {
            points[at] = Sample { velocity: self.velocity(layer, end.column, end.depth), ..*end };
        }
        let step = (pieces as f64).recip();
        for (at, point) in points[..pieces].iter_mut().enumerate().skip(1) {
            let share = at as f64 * step;
            let sag = bow * share * (1.0 - share);
            let x = from.x + share * run + sag * rise;
            let (ground, column) = (self.axes.ground(x), self.axes.x.locate(x));
            let free = ground - (from.z + share * rise - sag * run);
            let (top, base) = (self.top(layer, column), self.top(layer + 1, column));
            let (depth, held_by) = match free {
                _ if free <= top => (top, Some(layer)),
                _ if free >= base => (base, Some(layer + 1)),
                _ => (free, None),
            };
            let velocity = self.velocity(layer, column, depth);
            *point = Sample { x, z: ground - depth, depth, velocity, column, held_by };
        }
        points.windows(2).map(|pair| length(pair) * mean_slowness(pair)).sum()
    }

    /// Four times the sag of a ray over its chord L, with the sign of its run. In a gradient g
    /// across the chord a ray is a circle, whose sag is L u / (2 + 2 √(1 + u²)), with u = g L / 2v.
    fn bow(&self, layer: usize, from: &Sample, to: &Sample) -> f64 {
        let (run, column) = (to.x - from.x, self.axes.x.locate(0.5 * (from.x + to.x)));
        let (depth, reach) = (0.5 * (from.depth + to.depth), 0.125 * run.abs());
        let velocity = self.velocity(layer, column, depth);
        let u = 4.0 * (self.velocity(layer, column, depth + reach) / velocity - 1.0);
        2.0 * run.signum() * u / (1.0 + (1.0 + u * u).sqrt())
    }

    /// Calls `add(place in the model's values, ∂t/∂value)` for an arc. The change of its bow is
    /// left out, as by Fermat's principle that hardly alters the time.
    pub fn derive(
        &self,
        layer: usize,
        ends: [Node; 2],
        points: &[Sample],
        add: &mut impl FnMut(usize, f64),
    ) {
        let Axes { levels, ref depth_steps, .. } = *self.axes;
        let (mut by_velocity, mut by_depth) = ([0.0; MOST_PIECES + 1], [0.0; MOST_PIECES + 1]);
        for (at, pair) in points.windows(2).enumerate() {
            let (length, slowness) = (length(pair), mean_slowness(pair));
            if length > 0.0 {
                let sum = pair[0].velocity + pair[1].velocity;
                let contrast = (pair[1].velocity - pair[0].velocity) / sum;
                let (both, apart) = (slowness / sum, 4.0 * contrast / (3.0 * sum * sum));
                by_velocity[at] -= length * (both + apart * (1.0 + contrast));
                by_velocity[at + 1] -= length * (both - apart * (1.0 - contrast));
                let vertical = slowness * (pair[1].z - pair[0].z) / length;
                by_depth[at] += vertical;
                by_depth[at + 1] -= vertical;
            }
        }
        let (pieces, mut by_end) = (points.len() - 1, [0.0; 2]);
        for (at, point) in points.iter().enumerate() {
            let ((column, along), mut slope) = (point.column, by_depth[at]);
            let (first, down) = self.cell(layer, column, point.depth);
            for (node, share) in [(first, 1.0 - along), (first + levels, along)] {
                let (upper, lower) = (self.velocities[node], self.velocities[node + 1]);
                let factor = share * by_velocity[at];
                slope += factor * (lower - upper) / depth_steps[first % levels];
                add(node, -factor * (1.0 - down) * upper * upper);
                add(node + 1, -factor * down * lower * lower);
            }
            let share = at as f64 / pieces as f64;
            match point.held_by {
                Some(top) => self.deepen(top, point.column, slope, add),
                None => by_end = [by_end[0] + (1.0 - share) * slope, by_end[1] + share * slope],
            }
        }
        for ((end, point), slope) in ends.iter().zip([points[0], points[pieces]]).zip(by_end) {
            if let Place::Within { layer, share } = end.place {
                self.deepen(layer, point.column, (1.0 - share) * slope, add);
                self.deepen(layer + 1, point.column, share * slope, add);
            }
        }
    }

    /// Adds ∂t/∂depth for a layer's top, if that is an interface.
    fn deepen(
        &self,
        layer: usize,
        (column, along): (usize, f64),
        slope: f64,
        add: &mut impl FnMut(usize, f64),
    ) {
        if (1..self.axes.layers).contains(&layer) {
            let first = self.velocities.len() + (layer - 1) * self.axes.columns + column;
            add(first, (1.0 - along) * slope);
            add(first + 1, along * slope);
        }
    }
}

#[inline(always)]
fn length(pair: &[Sample]) -> f64 {
    let (run, rise) = (pair[1].x - pair[0].x, pair[1].z - pair[0].z);
    (run * run + rise * rise).sqrt()
}

/// ln(v₂ / v₁) / (v₂ − v₁), the mean where velocity is linear, by its series.
#[inline(always)]
fn mean_slowness(pair: &[Sample]) -> f64 {
    let inverse = (pair[0].velocity + pair[1].velocity).recip();
    let contrast = (pair[1].velocity - pair[0].velocity) * inverse;
    inverse * (2.0 + contrast * contrast * (2.0 / 3.0))
}
