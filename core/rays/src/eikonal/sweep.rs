//! Fast sweeping for the factored eikonal equation, one source in each vector lane.
//!
//! With T = r τ, where r is the distance from the source, τ is smooth there and upwind differences
//! are exact in a uniform medium. Each sweep takes its differences from one side along each axis,
//! and keeps the least τ; together they give Godunov's scheme. Tiles are swept until none is due.

use super::anisotropic::{Coefficients, Rock};
use super::lanes::{LaneArray, LaneSet, Lanes};
use super::lattice::{Lattice, Medium, axis};
use super::queue::{Outcome, SweepQueue};
use super::second_order;
use super::stencil::{Line, Stencil, UNREACHED};
use pulp::Simd;
use tomoflow_geo::{Point, between};
use tomoflow_numerics::sort;

const LARGEST_TILE: usize = 8;
/// Sends a node past the end of every array, on however many axes it is added.
const OUTSIDE: usize = usize::MAX / 4;

/// How well to solve.
#[derive(Clone, Copy)]
pub struct Accuracy {
    pub second_order: bool,
    /// The relative fall in τ that makes a tile's neighbours worth another sweep.
    pub tolerance: f32,
}

/// Finds τ for as many origins as there are lanes, or fewer.
pub struct Sweeps<'a, const D: usize> {
    pub lattice: &'a Lattice,
    pub medium: &'a Medium,
    pub origins: &'a [Point],
    pub accuracy: Accuracy,
}

impl<const D: usize> pulp::WithSimd for Sweeps<'_, D> {
    type Output = LaneArray;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> LaneArray {
        let (offsets, order) = (self.offsets(simd), Self::wavefront());
        let mut origins = Rock::splat(simd, &Coefficients::default(), 1.0);
        for lane in 0..Lanes::<S>::COUNT {
            let origin = self.origins[lane.min(self.origins.len() - 1)];
            if let Some(factor) = self.lattice.factor(self.medium, origin) {
                origins.load(lane, &factor);
            }
        }
        let mut corrected: Option<LaneArray> = None;
        loop {
            let (mut tau, mut queue) = self.start(&offsets);
            let squared = corrected.as_ref().map(LaneArray::vectors::<S>);
            // The loop ends, because a tile is queued only when some τ has fallen.
            while !queue.is_done() {
                for direction in 0..1 << D {
                    for place in 0..queue.tiles() {
                        let (tile, due) = queue.take(place, direction);
                        if due != 0 {
                            let pass = Pass {
                                tile,
                                direction,
                                due,
                                offsets: &offsets,
                                order: &order,
                                origins: &origins,
                            };
                            let tau = tau.vectors_mut::<S>();
                            let outcome = if self.medium.anisotropy.is_empty() {
                                self.sweep::<S, false>(simd, pass, tau, squared)
                            } else {
                                self.sweep::<S, true>(simd, pass, tau, None)
                            };
                            queue.requeue(tile, direction, &outcome);
                        }
                    }
                }
            }
            if !self.accuracy.second_order || corrected.is_some() {
                return tau;
            }
            corrected = Some(second_order::squared_slowness(
                simd,
                self.lattice,
                self.medium,
                &offsets,
                &tau,
            ));
        }
    }
}

/// One sweep of one tile.
struct Pass<'a, S: Simd, const D: usize> {
    tile: [usize; D],
    direction: usize,
    due: LaneSet,
    offsets: &'a [Vec<Lanes<S>>; D],
    order: &'a [[u8; D]],
    /// In anisotropic rock, the coefficients of each source's factor.
    origins: &'a Rock<S>,
}

impl<const D: usize> Sweeps<'_, D> {
    /// The side of a tile, which fits the processor's first cache.
    const TILE: usize = if D == 2 { 8 } else { 6 };

    /// A tile's nodes by diagonals. Those on one diagonal do not depend on each other, so the
    /// processor overlaps their roots and divisions.
    fn wavefront() -> Vec<[u8; D]> {
        let node = |index: usize| {
            std::array::from_fn(|axis| (index / Self::TILE.pow(axis as u32) % Self::TILE) as u8)
        };
        let mut order: Vec<[u8; D]> = (0..Self::TILE.pow(D as u32)).map(node).collect();
        sort::by_key(&mut order, |node| node.iter().sum::<u8>());
        order
    }

    /// From each source to each line of nodes along each axis. Spare lanes repeat the last source.
    fn offsets<S: Simd>(&self, simd: S) -> [Vec<Lanes<S>>; D] {
        let Self { lattice, origins, .. } = self;
        std::array::from_fn(|index| {
            let axis = axis::<D>(index);
            let mut lines = vec![Lanes::splat(simd, 0.0); lattice.counts[axis]];
            for lane in 0..Lanes::<S>::COUNT {
                let source = lattice.locate(origins[lane.min(origins.len() - 1)])[axis];
                for (line, offsets) in lines.iter_mut().enumerate() {
                    offsets.values_mut()[lane] =
                        (line as f64 - source) as f32 * lattice.spacing[axis];
                }
            }
            lines
        })
    }

    /// Near each source, τ is the mean slowness along the straight line.
    fn start<S: Simd>(&self, offsets: &[Vec<Lanes<S>>; D]) -> (LaneArray, SweepQueue<D>) {
        let (Self { lattice, medium, .. }, lanes) = (self, Lanes::<S>::COUNT);
        let own =
            |node: [usize; 3]| -> [usize; D] { std::array::from_fn(|at| node[axis::<D>(at)]) };
        let mut tau = LaneArray::filled(lattice.len(), lanes, UNREACHED);
        let mut queue =
            SweepQueue::new(own(lattice.counts).map(|count| count.div_ceil(Self::TILE)));
        // Slightly wider than the radius that the stencil skips, so that rounding leaves no node
        // unset.
        let near = 1.0001 * lattice.near();
        let reach = lattice
            .spacing
            .map(|step| if step > 0.0 { (near.sqrt() / step) as usize + 1 } else { 0 });
        for (lane, &origin) in self.origins.iter().enumerate() {
            for node in lattice.nodes_near(origin, reach) {
                let offset = |at: usize| offsets[at][own(node)[at]].values()[lane];
                if (0..D).map(|at| offset(at).powi(2)).sum::<f32>() <= near {
                    let slowness = |share: f64| {
                        let point = between(origin, lattice.position(node), share);
                        lattice.interpolate(point, false, |node| medium.slowness[node])
                    };
                    let mean = [0.125, 0.375, 0.625, 0.875].map(slowness).iter().sum::<f64>() / 4.0;
                    tau.values_mut()[lattice.index(node) * lanes + lane] = mean as f32;
                }
                queue.seed(own(node).map(|line| line / Self::TILE), 1 << lane);
            }
        }
        (tau, queue)
    }

    #[inline(always)]
    fn sweep<S: Simd, const ANISOTROPIC: bool>(
        &self,
        simd: S,
        pass: Pass<S, D>,
        tau: &mut [S::f32s],
        corrected: Option<&[S::f32s]>,
    ) -> Outcome<D> {
        let (Self { lattice, medium, .. }, zero) = (self, Lanes::splat(simd, 0.0));
        let near = Lanes::splat(simd, lattice.near());
        let mut stencil = Stencil { step: [zero; D], per_step: [zero; D], near, ceiling: zero };
        for (lane, ceiling) in stencil.ceiling.values_mut().iter_mut().enumerate() {
            *ceiling = f32::from(pass.due >> lane & 1) * UNREACHED;
        }
        // The tile's lines in the sweep's order, and the term that each adds to a node's index.
        let mut lines = [[Line { offset: zero, source_offset: zero }; LARGEST_TILE]; D];
        let (mut index_terms, mut behind, mut nearest) =
            ([[OUTSIDE; LARGEST_TILE]; D], [0; D], zero);
        for at in 0..D {
            let (reversed, stride) =
                (pass.direction >> at & 1 != 0, lattice.strides[axis::<D>(at)]);
            let spacing = lattice.spacing[axis::<D>(at)];
            let half_step = Lanes::splat(simd, 0.5 * spacing);
            stencil.step[at] = Lanes::splat(simd, spacing);
            stencil.per_step[at] = Lanes::splat(simd, spacing.recip());
            behind[at] = if reversed { stride } else { stride.wrapping_neg() };
            for step in 0..Self::TILE {
                let line = pass.tile[at] * Self::TILE
                    + if reversed { Self::TILE - 1 - step } else { step };
                if let Some(&offset) = pass.offsets[at].get(line) {
                    let source_offset = half_step.if_below(offset.abs(), zero, offset.abs());
                    lines[at][step] = Line {
                        offset: if reversed { zero - offset } else { offset },
                        source_offset,
                    };
                    index_terms[at][step] = line * stride;
                    nearest = nearest.max(source_offset);
                }
            }
        }
        let (first, keep) =
            (lattice.index([0; 3]), Lanes::splat(simd, 1.0 - self.accuracy.tolerance));
        let (mut fall, mut least_slopes) = (zero, [near; D]);
        let near_source = nearest.positive() & pass.due != 0;
        let mirror = if pass.direction.count_ones() == 1 { -1.0 } else { 1.0 };
        let origins = pass.origins.mirrored(mirror);
        for steps in pass.order {
            let (mut node, mut meeting) = (first, [lines[0][0]; D]);
            for at in 0..D {
                let step = usize::from(steps[at]) % LARGEST_TILE;
                node += index_terms[at][step];
                meeting[at] = lines[at][step];
            }
            let slowness = match medium.slowness.get(node) {
                Some(&slowness) if slowness != 0.0 => slowness,
                _ => continue,
            };
            let squared = match corrected {
                Some(corrected) => Lanes(simd, corrected[node]),
                None => Lanes::splat(simd, slowness * slowness),
            };
            let (old, mut upwind) = (Lanes(simd, tau[node]), [zero; D]);
            for at in 0..D {
                upwind[at] = Lanes(simd, tau[node.wrapping_add(behind[at])]);
            }
            let (new, slopes) = if ANISOTROPIC {
                let rock = Rock::splat(simd, &medium.anisotropy[node], mirror);
                stencil.update_anisotropic(
                    meeting,
                    upwind,
                    old,
                    Lanes::splat(simd, slowness),
                    [&rock, &origins],
                )
            } else if near_source {
                stencil.update::<true>(meeting, upwind, old, squared)
            } else {
                stencil.update::<false>(meeting, upwind, old, squared)
            };
            tau[node] = new.1;
            fall = fall.min(new.less_product(old, keep));
            for at in 0..D {
                least_slopes[at] = least_slopes[at].min(slopes[at]);
            }
        }
        let mut outcome = Outcome { changed: (zero - fall).positive(), turning: [0; D] };
        for (turning, slopes) in outcome.turning.iter_mut().zip(least_slopes) {
            *turning = !slopes.positive();
        }
        outcome
    }
}
