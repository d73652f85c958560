//! The gradient of the time at each node, for tracing rays.
//!
//! Interpolated between nodes it is continuous, so a ray settles on a fast layer's top. The
//! gradient of the interpolated time jumps at each cell's edge, and rays would zigzag there.

use super::lanes::{Lanes, choose, most};
use super::lattice::Lattice;
use super::sweep::Sources;

/// The upwind ∂τ along x and downwards, in the lattice's units.
#[inline(always)]
pub fn upwind_slopes(lattice: &Lattice, sources: &Sources, tau: &[Lanes]) -> Vec<[Lanes; 2]> {
    let mut slopes = vec![[Lanes::splat(0.0); 2]; lattice.len()];
    let per_step = sources.steps.map(f32::recip);
    for (column, levels) in lattice.active.iter().enumerate() {
        for level in levels.clone() {
            let node = lattice.index(column, level);
            let (dx, dz) = (&sources.offsets[0][column], &sources.offsets[1][level]);
            let inverse = Lanes::from_fn(|lane| {
                1.0 / most(dx.0[lane] * dx.0[lane] + dz.0[lane] * dz.0[lane], sources.near)
            });
            for (axis, (stride, offset)) in [(lattice.stride, dx), (1, dz)].into_iter().enumerate()
            {
                let line = [tau[node - stride], tau[node], tau[node + stride]];
                slopes[node][axis] = Lanes::from_fn(
                    #[inline(always)]
                    |lane| {
                        let values = [line[0].0[lane], line[1].0[lane], line[2].0[lane]];
                        upwind(values, offset.0[lane] * inverse.0[lane], per_step[axis])
                    },
                );
            }
        }
    }
    slopes
}

/// The slope of T / r is ∂τ + τ · radial. Where no neighbour is earlier, it is 0.
#[inline(always)]
fn upwind([back, here, ahead]: [f32; 3], radial: f32, per_step: f32) -> f32 {
    let (backward, forward) = ((here - back) * per_step, (ahead - here) * per_step);
    let (from_back, from_ahead) = (backward + radial * here, -(forward + radial * here));
    let slope = choose(from_back > from_ahead, backward, forward);
    choose(most(from_back, from_ahead) > 0.0, slope, -radial * here)
}
