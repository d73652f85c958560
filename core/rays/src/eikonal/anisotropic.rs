//! The upwind update, and the direction of a ray, in anisotropic rock.
//!
//! The eikonal equation is H(∇T) = s, where H is convex and grows in proportion to its argument.
//! A ray runs along ∇H. Godunov's scheme raises each upwind slope to the least at which the ray does
//! not come from the other side, and Newton's method then converges from above.
//!
//! The time is factored as T = R τ, where R is nearly the time in uniform rock like that at the origin.
//! R has the form of H, with other coefficients.

use super::lanes::Lanes;
use super::stencil::{Line, Stencil};
use crate::anisotropy::Thomsen;
use pulp::Simd;
use tomoflow_geo::Point;

const NEWTON_STEPS: usize = 3;
/// A ray whose cosine with an axis is less than this may be about to turn.
const TURNING: f32 = 0.05;

/// Thomsen's parameters at a node, as the kernels use them.
#[derive(Clone, Copy, Default)]
pub struct Coefficients {
    /// 1 + 2ε and 2 (ε − δ).
    stretch: f32,
    coupling: f32,
    /// Of the tilt.
    sin: f32,
    cos: f32,
    /// The slope along x for each unit in depth, of a vertical ray; and the reverse, of a level one.
    skew: [f32; 2],
}

impl Coefficients {
    pub fn new(rock: Thomsen) -> Self {
        let (sin, cos) = rock.tilt.to_radians().sin_cos();
        let [vertical, level] = [[0.0, 1.0], [1.0, 0.0]].map(|towards| rock.ray(towards).front);
        Self {
            stretch: (1.0 + 2.0 * rock.epsilon) as f32,
            coupling: (2.0 * (rock.epsilon - rock.delta)) as f32,
            sin: sin as f32,
            cos: cos as f32,
            skew: [(vertical[0] / vertical[1]) as f32, (level[1] / level[0]) as f32],
        }
    }

    /// The coefficients of R. They make it exact along the axis, normal to it, and half-way between.
    pub fn of_factor(&self) -> Self {
        let (stretch, coupling) = (f64::from(self.stretch), f64::from(self.coupling));
        let epsilon = (stretch - 1.0) / 2.0;
        let rock = Thomsen { epsilon, delta: epsilon - coupling / 2.0, tilt: 0.0 };
        let halfway =
            rock.between([0.0; 3], [stretch.sqrt(), 0.0, 1.0]).slowness.powi(2) * (stretch + 1.0);
        let coupling = halfway * (2.0 - halfway) / stretch;
        Self { stretch: self.stretch.recip(), coupling: coupling as f32, ..*self }
    }

    /// R from one point to another, if these are its coefficients.
    pub fn factor(&self, from: Point, to: Point) -> f64 {
        let (simd, mut offsets) = (pulp::Scalar, [Lanes::splat(pulp::Scalar, 0.0); 2]);
        let (x, y) = (to[0] - from[0], to[1] - from[1]);
        offsets[0].1 = if y == 0.0 { x } else { x.hypot(y) } as f32;
        offsets[1].1 = (from[2] - to[2]) as f32;
        f64::from(Rock::splat(simd, self, 1.0).ray(offsets).0.1).sqrt()
    }
}

/// The same, in each lane.
#[derive(Clone, Copy)]
pub struct Rock<S: Simd> {
    stretch: Lanes<S>,
    coupling: Lanes<S>,
    sin: Lanes<S>,
    cos: Lanes<S>,
    pub skew: [Lanes<S>; 2],
}

impl<S: Simd> Rock<S> {
    /// `mirror` is −1 for a sweep that runs against one of a section's axes, and else 1.
    #[inline(always)]
    pub fn splat(simd: S, one: &Coefficients, mirror: f32) -> Self {
        Self {
            stretch: Lanes::splat(simd, one.stretch),
            coupling: Lanes::splat(simd, one.coupling),
            sin: Lanes::splat(simd, mirror * one.sin),
            cos: Lanes::splat(simd, one.cos),
            skew: [
                Lanes::splat(simd, mirror * one.skew[0]),
                Lanes::splat(simd, mirror * one.skew[1]),
            ],
        }
    }

    #[inline(always)]
    pub fn load(&mut self, lane: usize, one: &Coefficients) {
        self.stretch.values_mut()[lane] = one.stretch;
        self.coupling.values_mut()[lane] = one.coupling;
        self.sin.values_mut()[lane] = one.sin;
        self.cos.values_mut()[lane] = one.cos;
        self.skew[0].values_mut()[lane] = one.skew[0];
        self.skew[1].values_mut()[lane] = one.skew[1];
    }

    #[inline(always)]
    pub fn mirrored(self, mirror: f32) -> Self {
        Self { sin: self.sin * Lanes::splat(self.sin.0, mirror), ..self }
    }

    /// R² and R ∇R at these offsets from the origin, if these are the coefficients of R.
    #[inline(always)]
    pub fn factor<const D: usize>(&self, offsets: [Lanes<S>; D]) -> (Lanes<S>, [Lanes<S>; D]) {
        let ((squared, mut gradient, scale), simd) = (self.ray(offsets), self.sin.0);
        let per_scale = Lanes::splat(simd, 1.0) / scale.max(Lanes::splat(simd, 1e-12));
        for part in &mut gradient {
            *part = *part * per_scale;
        }
        (squared, gradient)
    }

    /// H², and a vector along the ray whose product with the slopes is `scale` times H².
    ///
    /// H² is the larger root of H⁴ − H² ((1 + 2ε) n² + a²) + 2 (ε − δ) n² a² = 0.
    #[inline(always)]
    pub fn ray<const D: usize>(
        &self,
        mut slopes: [Lanes<S>; D],
    ) -> (Lanes<S>, [Lanes<S>; D], Lanes<S>) {
        let Self { stretch, coupling, sin, cos, .. } = *self;
        let (zero, half) = (Lanes::splat(sin.0, 0.0), Lanes::splat(sin.0, 0.5));
        if D == 2 {
            let (x, z) = (slopes[0], slopes[1]);
            (slopes[0], slopes[1]) = (x.times_plus(cos, z * sin), (z * cos).less_product(x, sin));
        }
        let (mut normal, axial) = (zero, slopes[D - 1] * slopes[D - 1]);
        for &slope in &slopes[..D - 1] {
            normal = slope.times_plus(slope, normal);
        }
        let mean = half * stretch.times_plus(normal, axial);
        let root = (mean * mean).less_product(coupling * normal, axial).max(zero).sqrt();
        let squared = mean + root;
        let gain = (stretch * squared).less_product(coupling, axial);
        for slope in &mut slopes[..D - 1] {
            *slope = *slope * gain;
        }
        slopes[D - 1] = slopes[D - 1] * squared.less_product(coupling, normal);
        if D == 2 {
            let (n, a) = (slopes[0], slopes[1]);
            (slopes[0], slopes[1]) = ((n * cos).less_product(a, sin), n.times_plus(sin, a * cos));
        }
        (squared, slopes, root + root)
    }
}

impl<S: Simd, const D: usize> Stencil<S, D> {
    /// As [`Stencil::update`]. In place of each slope is a number that is negative if the ray may turn.
    #[inline(always)]
    pub fn update_anisotropic(
        &self,
        lines: [Line<S>; D],
        upwind: [Lanes<S>; D],
        old: Lanes<S>,
        slowness: Lanes<S>,
        [rock, origin]: [&Rock<S>; 2],
    ) -> (Lanes<S>, [Lanes<S>; D]) {
        let (zero, one) = (Lanes::splat(old.0, 0.0), Lanes::splat(old.0, 1.0));
        let (mut base, mut distance, mut offsets) = (upwind[0], zero, [zero; D]);
        for axis in 0..D {
            (base, offsets[axis]) = (base.min(upwind[axis]), lines[axis].offset);
            distance = offsets[axis].times_plus(offsets[axis], distance);
        }
        let (squared, offsets) = origin.factor(offsets);
        let mut ceiling = self.near.if_below(distance, self.ceiling, zero);
        // Each slope, over the slowness, is α δ − a. The first guess makes the steepest of them 1.
        let per_target = one / (slowness * squared.sqrt());
        let (mut alpha, mut a, mut change) = ([zero; D], [zero; D], self.ceiling);
        for axis in 0..D {
            let (gain, offset) = (squared * self.per_step[axis], offsets[axis]);
            alpha[axis] = (gain + offset) * per_target;
            a[axis] = (gain * (upwind[axis] - base)).less_product(offset, base) * per_target;
            change = change.min((one + a[axis]) / alpha[axis]);
            // Beside the origin, very anisotropic rock can make a slope fall as τ rises.
            ceiling = zero.if_below(alpha[axis], ceiling, zero);
        }
        let mut ray = [zero; D];
        for _ in 0..NEWTON_STEPS {
            let mut slopes = [zero; D];
            for axis in 0..D {
                slopes[axis] = alpha[axis] * change - a[axis];
            }
            let rising = [slopes[0].max(zero), slopes[D - 1].max(zero)];
            for (axis, slope) in slopes.iter_mut().enumerate() {
                *slope = slope.max(if D == 2 { rock.skew[axis] * rising[1 - axis] } else { zero });
            }
            let (squared_norm, along, scale) = rock.ray(slopes);
            let (norm, mut rate) = (squared_norm.sqrt(), zero);
            for axis in 0..D {
                rate = along[axis].times_plus(alpha[axis], rate);
            }
            (change, ray) = (change - (squared_norm - norm) * scale / rate, along);
        }
        for part in &mut ray {
            *part = base.if_below(ceiling, *part - Lanes::splat(old.0, TURNING), zero);
        }
        (base.if_below(ceiling, (base + change).min(old), old), ray)
    }
}
