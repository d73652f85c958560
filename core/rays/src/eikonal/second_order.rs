//! Second-order times by deferred correction.
//!
//! Second-order upwind differences are not monotone, so sweeps could not keep the least value.
//! Instead the first-order solution tells how far the two orders' |∇T|² differ at each node, and
//! the first-order scheme is solved again with that taken off s².

use super::lanes::{LaneArray, Lanes};
use super::lattice::{Lattice, Medium, axis};
use super::stencil::UNREACHED;
use pulp::Simd;

/// The largest share of s² that a correction may be. More means that the model is not resolved.
const LARGEST_CORRECTION: f32 = 0.3;

/// The corrected s² at each node, for each source.
#[inline(always)]
pub fn squared_slowness<S: Simd, const D: usize>(
    simd: S,
    lattice: &Lattice,
    medium: &Medium,
    offsets: &[Vec<Lanes<S>>; D],
    tau: &LaneArray,
) -> LaneArray {
    let mut array = LaneArray::filled(lattice.len(), tau.lanes, 0.0);
    let (corrected, tau) = (array.vectors_mut::<S>(), tau.vectors::<S>());
    let (zero, near) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, lattice.near()));
    for column in 0..lattice.counts[0] * lattice.counts[1] {
        let (x, y) = (column % lattice.counts[0], column / lattice.counts[0]);
        for level in lattice.active([x, y]) {
            let (node, mut from_source, mut distance) =
                (lattice.index([x, y, level]), [zero; D], zero);
            for at in 0..D {
                from_source[at] = offsets[at][[x, y, level][axis::<D>(at)]];
                distance = from_source[at].times_plus(from_source[at], distance);
            }
            let (squared_distance, mut sum) = (distance.max(near), zero);
            let inverse = Lanes::splat(simd, 1.0) / squared_distance;
            for (at, offset) in from_source.into_iter().enumerate() {
                let (stride, mut line) = (lattice.strides[axis::<D>(at)], [zero; 5]);
                for (step, value) in line.iter_mut().enumerate() {
                    value.1 = tau[node + step * stride - 2 * stride];
                }
                let per_step = Lanes::splat(simd, lattice.spacing[axis::<D>(at)].recip());
                sum = sum + excess(line, offset * inverse, per_step);
            }
            let squared = Lanes::splat(simd, medium.slowness[node].powi(2));
            let limit = squared * Lanes::splat(simd, LARGEST_CORRECTION);
            corrected[node] = (squared - (sum * squared_distance).min(limit).max(zero - limit)).1;
        }
    }
    array
}

/// The square of the second-order upwind slope of T / r along one axis, less the first-order one.
#[inline(always)]
fn excess<S: Simd>(line: [Lanes<S>; 5], radial: Lanes<S>, per_step: Lanes<S>) -> Lanes<S> {
    let [far_back, back, here, ahead, far_ahead] = line;
    let (zero, unreached) = (Lanes::splat(here.0, 0.0), Lanes::splat(here.0, UNREACHED));
    let from_back = (here - back) * per_step + radial * here;
    let from_ahead = (here - ahead) * per_step - radial * here;
    let near = from_ahead.if_below(from_back, back, ahead);
    let far = from_ahead.if_below(from_back, far_back, far_ahead);
    let other = from_ahead.if_below(from_back, ahead, back);
    let (upwind, central) = ((here - near) - (near - far), (other - here) - (here - near));
    // The smaller curvature, and none across a kink. At an edge only one of the two exists.
    let (upwind, central) =
        (far.if_below(unreached, upwind, central), other.if_below(unreached, central, upwind));
    let curvature = upwind.min(central).max(zero) + upwind.max(central).min(zero);
    let first = from_back.max(from_ahead);
    let second = (first + Lanes::splat(here.0, 0.5) * curvature * per_step).max(zero);
    let first = first.max(zero);
    near.max(far.min(other)).if_below(unreached, second * second - first * first, zero)
}
