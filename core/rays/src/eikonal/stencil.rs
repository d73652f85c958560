//! The upwind update of τ = T / r at one node.
//!
//! With τ = base + δ, the slope of T along each axis, times r, is α δ − a, and the squares sum to
//! s² r². Solving for the small δ keeps the digits of single precision. A slope that would be
//! negative is dropped. On the line nearest the source no slope is less than τ times that of r.

use super::lanes::Lanes;
use pulp::Simd;

/// τ where no wave has come. A real τ is of order 1.
pub const UNREACHED: f32 = 1e9;

/// One of the lines that meet at a node, as a sweep sees it.
#[derive(Clone, Copy)]
pub struct Line<S: Simd> {
    /// From the source, positive along the sweep.
    pub offset: Lanes<S>,
    /// The size of the offset if this is the line nearest the source, else 0.
    pub source_offset: Lanes<S>,
}

pub struct Stencil<S: Simd, const D: usize> {
    pub step: [Lanes<S>; D],
    pub per_step: [Lanes<S>; D],
    /// The squared distance from the source within which τ stays as it is.
    pub near: Lanes<S>,
    /// [`UNREACHED`] for the sources to update, and 0 for the others.
    pub ceiling: Lanes<S>,
}

impl<S: Simd, const D: usize> Stencil<S, D> {
    /// The node's new τ, which is at most the old, and the slopes that it leaves. Where one is
    /// negative, the node could lower its upwind neighbour: the front's curvature is allowed for.
    /// Without `NEAR_SOURCE` no line is the nearest to a source.
    #[inline(always)]
    pub fn update<const NEAR_SOURCE: bool>(
        &self,
        lines: [Line<S>; D],
        upwind: [Lanes<S>; D],
        old: Lanes<S>,
        squared_slowness: Lanes<S>,
    ) -> (Lanes<S>, [Lanes<S>; D]) {
        let zero = Lanes::splat(old.0, 0.0);
        let (mut base, mut squared) = (upwind[0], lines[0].offset * lines[0].offset);
        for axis in 1..D {
            base = base.min(upwind[axis]);
            squared = lines[axis].offset.times_plus(lines[axis].offset, squared);
        }
        let target = squared_slowness * squared;
        let (mut alpha, mut a) = ([zero; D], [zero; D]);
        for axis in 0..D {
            let (gain, offset) = (squared * self.per_step[axis], lines[axis].offset);
            alpha[axis] = gain + offset;
            a[axis] = (gain * (upwind[axis] - base)).less_product(offset, base);
        }
        // Each slope's least value is k δ − c, and its excess over that is ε δ − e.
        let (mut k, mut c, mut epsilon, mut e, mut free) = ([zero; D], [zero; D], alpha, a, target);
        if NEAR_SOURCE {
            for axis in 0..D {
                (k[axis], c[axis]) =
                    (lines[axis].source_offset, zero - lines[axis].source_offset * base);
                (epsilon[axis], e[axis]) = (alpha[axis] - k[axis], a[axis] - c[axis]);
                free = free.less_product(c[axis], c[axis]);
            }
        }
        // Where one excess vanishes, the others' squares sum to `others` / ε².
        let mut others = [zero; D];
        for i in 1..D {
            for j in 0..i {
                let cross = (epsilon[j] * e[i]).less_product(epsilon[i], e[j]);
                let (plus, minus) = (cross.max(zero), cross.min(zero));
                others[i] = if j == 0 { plus * plus } else { plus.times_plus(plus, others[i]) };
                others[j] = if i == 1 { minus * minus } else { minus.times_plus(minus, others[j]) };
            }
        }
        let (mut beta, mut b) = (alpha, a);
        for axis in 0..D {
            let limit = epsilon[axis] * epsilon[axis] * free;
            beta[axis] = others[axis].if_below(limit, alpha[axis], k[axis]);
            b[axis] = others[axis].if_below(limit, a[axis], c[axis]);
        }
        let (mut norm, mut dot) = (beta[0] * beta[0], beta[0] * b[0]);
        for axis in 1..D {
            norm = beta[axis].times_plus(beta[axis], norm);
            dot = beta[axis].times_plus(b[axis], dot);
        }
        let mut discriminant = norm * target;
        for i in 1..D {
            for j in 0..i {
                let cross = (beta[j] * b[i]).less_product(beta[i], b[j]);
                discriminant = discriminant.less_product(cross, cross);
            }
        }
        let solved = base + (dot + discriminant.max(zero).sqrt()) / norm;
        let ceiling = self.near.if_below(squared, self.ceiling, zero);
        let new = base.if_below(ceiling, solved.min(old), old);
        let mut slopes = [zero; D];
        for axis in 0..D {
            slopes[axis] = alpha[axis] * (new - base) - self.step[axis].times_plus(base, a[axis]);
        }
        (new, slopes)
    }
}
