//! The order in which columns are stepped, so that several steps pass while they are in the cache.
//!
//! A column needs its neighbours within the stencil's reach at the step before. So the lattice is
//! cut into pieces that shrink by that reach at each step, and that are independent of each other.
//! The seams between them, which grow, are filled in afterwards. Within a tile the steps follow
//! each other as a wavefront. Every order gives the same numbers.

use crate::lattice::{Axis, Lattice};
use crate::stencil::REACH;
use std::ops::Range;

/// Nodes that are stepped in one go: enough to hide the start of a loop.
const RUN: usize = 8192;

/// Steps in one pass, columns across a piece, and rows in one move of the wavefront.
struct Sizes {
    steps: usize,
    width: usize,
    front: usize,
}

impl Sizes {
    fn of(lattice: &Lattice) -> Self {
        if lattice.dimensions() == 2 {
            Self { steps: 12, width: 240, front: (RUN / lattice.levels()).max(16) }
        } else {
            Self { steps: 4, width: 48, front: 8 }
        }
    }
}

/// A range of rows on one axis, and how each end moves outwards at each step.
#[derive(Clone, Copy)]
struct Span {
    ends: [usize; 2],
    growth: [isize; 2],
}

impl Span {
    fn at(&self, level: usize) -> Range<usize> {
        let moved = self.growth.map(|growth| growth * (level * REACH) as isize);
        self.ends[0].wrapping_add_signed(-moved[0])..self.ends[1].wrapping_add_signed(moved[1])
    }
}

/// The pieces of an axis, and its seams. These keep out of the absorbing layers, where a column
/// uses what the one before it has just computed.
fn cut(axis: &Axis, sizes: &Sizes) -> [Vec<Span>; 2] {
    let (live, inner, clear) = (axis.live(), axis.inner(), sizes.steps * REACH);
    let pieces = (live.len() / sizes.width.max(2 * clear)).max(1);
    let cuts = (1..pieces).map(|piece| live.start + piece * live.len() / pieces);
    let cuts: Vec<_> =
        cuts.filter(|&at| at >= inner.start + clear && at + clear <= inner.end).collect();
    let ends = [&[live.start], &cuts[..], &[live.end]].concat();
    let piece = |pair: &[usize]| Span {
        ends: [pair[0], pair[1]],
        growth: [-isize::from(pair[0] > live.start), -isize::from(pair[1] < live.end)],
    };
    let seam = |&at: &usize| Span { ends: [at; 2], growth: [1; 2] };
    [ends.windows(2).map(piece).collect(), cuts.iter().map(seam).collect()]
}

#[derive(Clone, Copy)]
pub struct Tile {
    spans: [Span; 2],
    /// The axis along which the wavefront moves, and by how many rows.
    axis: usize,
    front: usize,
}

impl Tile {
    /// The blocks of columns, as a level and its rows in y and x, in the order of their stepping.
    pub fn blocks(&self, levels: usize) -> impl Iterator<Item = (usize, [Range<usize>; 2])> {
        let span = self.spans[self.axis];
        let fronts =
            (span.ends[0]..span.at(levels - 1).end + (levels - 1) * REACH).step_by(self.front);
        fronts.flat_map(move |front| {
            (0..levels).map(move |level| {
                let mut rows = self.spans.map(|span| span.at(level));
                let [from, to] =
                    [front, front + self.front].map(|row| row.saturating_sub(level * REACH));
                rows[self.axis] = overlap(&rows[self.axis], &(from..to));
                (level, rows)
            })
        })
    }
}

pub struct Tiling {
    /// The most steps in one pass.
    pub steps: usize,
    /// The most columns that are stepped in one go.
    pub run: usize,
    /// The tiles of one phase are independent, and need those of the phases before.
    pub phases: [Vec<Tile>; 3],
}

impl Tiling {
    pub fn new(lattice: &Lattice) -> Self {
        let sizes = Sizes::of(lattice);
        let [across, along] = [0, 1].map(|axis| cut(&lattice.axes[axis], &sizes));
        let (axis, front) = (3 - lattice.dimensions(), sizes.front);
        let mut phases: [Vec<Tile>; 3] = Default::default();
        for (y_kind, x_kind) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            for &y in &across[y_kind] {
                let tiles = along[x_kind].iter().map(|&x| Tile { spans: [y, x], axis, front });
                phases[y_kind + x_kind].extend(tiles);
            }
        }
        Self { steps: sizes.steps, run: RUN.div_ceil(lattice.levels()), phases }
    }
}

/// The columns that a shot's waves can have reached. The others are not stepped: the shot's field
/// is 0 there, and the adjoint field there can no longer meet it.
#[derive(Clone, Copy)]
pub struct Cone {
    /// The source's rows in y and x, and its first step.
    pub centre: [usize; 2],
    pub start: usize,
    /// Cells that the fastest wave crosses in a step.
    pub courant: f64,
}

impl Cone {
    pub fn rows(&self, step: usize) -> [Range<usize>; 2] {
        // Short waves outrun the true ones on a lattice, and a front is some cells thick.
        let radius = (1.15 * self.courant * step.saturating_sub(self.start) as f64) as usize + 16;
        self.centre.map(|centre| centre.saturating_sub(radius)..centre + radius + 1)
    }
}

/// The rows that are in both.
#[inline(always)]
pub fn overlap(one: &Range<usize>, other: &Range<usize>) -> Range<usize> {
    one.start.max(other.start)..one.end.min(other.end)
}
