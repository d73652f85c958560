//! Second-order times by deferred correction.
//!
//! Second-order upwind differences are not monotone, so sweeps could not keep the least value.
//! Instead the first-order solution tells how far the two orders' |∇T|² differ at each node, and
//! the first-order scheme is solved again with that taken off s².

use super::lanes::{Lanes, choose, least, most};
use super::lattice::{Lattice, Medium};
use super::sweep::{Sources, UNREACHED};

/// The largest share of s² that a correction may be. More means that the model is not resolved.
const LARGEST_CORRECTION: f32 = 0.3;

/// The corrected s² at each node, for each source.
#[inline(always)]
pub fn squared_slowness(
    lattice: &Lattice,
    medium: &Medium,
    sources: &Sources,
    tau: &[Lanes],
) -> Vec<Lanes> {
    let mut corrected = vec![Lanes::splat(0.0); lattice.len()];
    let [per_x, per_z] = sources.steps.map(f32::recip);
    for (column, levels) in lattice.active.iter().enumerate() {
        for level in levels.clone() {
            let (node, stride) = (lattice.index(column, level), lattice.stride);
            let across = [
                tau[node - 2 * stride],
                tau[node - stride],
                tau[node],
                tau[node + stride],
                tau[node + 2 * stride],
            ];
            let down = [tau[node - 2], tau[node - 1], tau[node], tau[node + 1], tau[node + 2]];
            let (dx, dz, squared) = (
                sources.offsets[0][column].0,
                sources.offsets[1][level].0,
                medium.slowness[node].powi(2),
            );
            corrected[node] = Lanes::from_fn(
                #[inline(always)]
                |lane| {
                    let squared_distance =
                        most(dx[lane] * dx[lane] + dz[lane] * dz[lane], sources.near);
                    let excess = excess(&across, lane, dx[lane] / squared_distance, per_x)
                        + excess(&down, lane, dz[lane] / squared_distance, per_z);
                    let limit = LARGEST_CORRECTION * squared;
                    squared - most(least(excess * squared_distance, limit), -limit)
                },
            );
        }
    }
    corrected
}

/// The square of the second-order upwind slope of T / r along one axis, less the first-order one.
#[inline(always)]
fn excess(line: &[Lanes; 5], lane: usize, radial: f32, per_step: f32) -> f32 {
    let [far_back, back, here, ahead, far_ahead] =
        [line[0].0[lane], line[1].0[lane], line[2].0[lane], line[3].0[lane], line[4].0[lane]];
    let (from_back, from_ahead) =
        ((here - back) * per_step + radial * here, (here - ahead) * per_step - radial * here);
    let backward = from_back > from_ahead;
    let (near, far, other) = (
        choose(backward, back, ahead),
        choose(backward, far_back, far_ahead),
        choose(backward, ahead, back),
    );
    let upwind = (here - near) - (near - far);
    let central = (other - here) - (here - near);
    // The smaller curvature, and none across a kink. At an edge only one of the two exists.
    let (upwind, central) =
        (choose(far < UNREACHED, upwind, central), choose(other < UNREACHED, central, upwind));
    let curvature = most(least(upwind, central), 0.0) + least(most(upwind, central), 0.0);
    let known = (near < UNREACHED) & (least(far, other) < UNREACHED);
    let first = most(from_back, from_ahead);
    let (first, second) = (most(first, 0.0), most(first + 0.5 * curvature * per_step, 0.0));
    choose(known, second * second - first * first, 0.0)
}
