//! The gradient of the time at several points of one field, a point in each vector lane.
//!
//! Upwind slopes at the nodes, interpolated, are continuous, so a ray settles on a fast layer's
//! top. The gradient of the interpolated time jumps at each cell's edge, and rays would zigzag.

use super::anisotropic::Rock;
use super::field::Field;
use super::lanes::Lanes;
use super::lattice::{Cell, axis};
use pulp::Simd;
use tomoflow_geo::Point;

/// What the gradient at each lane's point depends on. Bit `at` of a corner is its side on that axis.
pub struct Neighbourhoods<S: Simd, const D: usize> {
    corners: [Lanes<S>; 8],
    /// τ one step outwards from each corner, along each axis.
    beyond: [[Lanes<S>; 8]; D],
    /// From the origin to the first corner, and from there to the point, in steps.
    first: [Lanes<S>; D],
    within: [Lanes<S>; D],
}

impl<S: Simd, const D: usize> Neighbourhoods<S, D> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let one = Lanes::splat(simd, 1.0);
        Self { corners: [one; 8], beyond: [[one; 8]; D], first: [one; D], within: [one; D] }
    }

    #[inline(always)]
    pub fn load(&mut self, lane: usize, field: &Field, point: Point, cell: &Cell) {
        let (lattice, tau, lanes) = (field.lattice, field.tau.values(), field.tau.lanes);
        let (located, origin) = (lattice.locate(point), lattice.locate(field.origin));
        let mut strides = [0; D];
        for (at, stride) in strides.iter_mut().enumerate() {
            let axis = axis::<D>(at);
            *stride = lattice.strides[axis] * lanes;
            self.first[at].values_mut()[lane] = (cell.first[axis] - origin[axis]) as f32;
            self.within[at].values_mut()[lane] = (located[axis] - cell.first[axis]) as f32;
        }
        for corner in 0..1 << D {
            let mut index = cell.node * lanes + field.lane;
            for (at, stride) in strides.into_iter().enumerate() {
                index += (corner >> at & 1) * stride;
            }
            self.corners[corner].values_mut()[lane] = tau[index];
            for (at, stride) in strides.into_iter().enumerate() {
                let outwards = if corner >> at & 1 == 0 { index - stride } else { index + stride };
                self.beyond[at][corner].values_mut()[lane] = tau[outwards];
            }
        }
    }

    /// The time, and a vector along the ray.
    ///
    /// With a tilted axis, the upwind side changes where a slope is a multiple of the other, and not
    /// where it is 0. So the gradient is found twice.
    #[inline(always)]
    pub fn time_and_ray(
        &self,
        field: &Field,
        [rock, origin]: [&Rock<S>; 2],
    ) -> (Lanes<S>, [Lanes<S>; D]) {
        let zero = Lanes::splat(self.corners[0].0, 0.0);
        let (mut time, mut slopes) = (zero, [zero; D]);
        for _ in 0..if D == 2 { 2 } else { 1 } {
            let mut turning = [zero; D];
            (turning[0], turning[D - 1]) = (rock.skew[0] * slopes[D - 1], rock.skew[1] * slopes[0]);
            (time, slopes) = self.time_and_gradient(field, Some((origin, turning)));
        }
        let per_time = Lanes::splat(zero.0, 1.0) / time.max(Lanes::splat(zero.0, 1e-6));
        for slope in &mut slopes {
            *slope = *slope * per_time;
        }
        (time, rock.ray(slopes).1)
    }

    /// The time, and its gradient times r, in the lattice's units. In anisotropic rock, r is the
    /// origin's factor, and the upwind side changes where that gradient has the given parts.
    #[inline(always)]
    pub fn time_and_gradient(
        &self,
        field: &Field,
        anisotropic: Option<(&Rock<S>, [Lanes<S>; D])>,
    ) -> (Lanes<S>, [Lanes<S>; D]) {
        let simd = self.corners[0].0;
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let near = Lanes::splat(simd, field.lattice.near());
        let (mut spacing, mut per_step) = ([zero; D], [zero; D]);
        for at in 0..D {
            let step = field.lattice.spacing[axis::<D>(at)];
            (spacing[at], per_step[at]) =
                (Lanes::splat(simd, step), Lanes::splat(simd, step.recip()));
        }
        let (mut tau, mut slopes) = (zero, [zero; D]);
        for corner in 0..1 << D {
            let (mut weight, mut squared, mut offsets) = (one, zero, self.first);
            for at in 0..D {
                let far = corner >> at & 1 != 0;
                weight = weight * if far { self.within[at] } else { one - self.within[at] };
                offsets[at] = spacing[at] * if far { offsets[at] + one } else { offsets[at] };
                squared = offsets[at].times_plus(offsets[at], squared);
            }
            if let Some((origin, _)) = anisotropic {
                (squared, offsets) = origin.factor(offsets);
            }
            let here = self.corners[corner];
            let per_area = here / squared.max(near);
            tau = weight.times_plus(here, tau);
            for at in 0..D {
                let (inner, outer) = (self.corners[corner ^ 1 << at], self.beyond[at][corner]);
                let line =
                    if corner >> at & 1 == 0 { [outer, here, inner] } else { [inner, here, outer] };
                let mut radial = offsets[at] * per_area;
                if let Some((_, turning)) = anisotropic {
                    radial = radial - turning[at] / squared.max(near);
                }
                let slope = upwind(line, radial, per_step[at]);
                slopes[at] = weight.times_plus(slope, slopes[at]);
            }
        }
        let (mut offsets, mut squared) = ([zero; D], zero);
        for (at, offset) in offsets.iter_mut().enumerate() {
            *offset = (self.first[at] + self.within[at]) * spacing[at];
            squared = offset.times_plus(*offset, squared);
        }
        if let Some((origin, _)) = anisotropic {
            (squared, offsets) = origin.factor(offsets);
        }
        // r ∇T = τ r ∇r + r² ∇τ
        for at in 0..D {
            slopes[at] = squared.times_plus(slopes[at], tau * offsets[at]);
        }
        (squared.sqrt() * tau, slopes)
    }
}

/// ∂τ, where the slope of T / r is ∂τ + `radial`. Where no neighbour is earlier, that slope is 0.
#[inline(always)]
fn upwind<S: Simd>(line: [Lanes<S>; 3], radial: Lanes<S>, per_step: Lanes<S>) -> Lanes<S> {
    let ([back, here, ahead], zero) = (line, Lanes::splat(radial.0, 0.0));
    let (backward, forward) = ((here - back) * per_step, (ahead - here) * per_step);
    let (from_back, from_ahead) = (backward + radial, zero - (forward + radial));
    let slope = from_ahead.if_below(from_back, backward, forward);
    zero.if_below(from_back.max(from_ahead), slope, zero - radial)
}
