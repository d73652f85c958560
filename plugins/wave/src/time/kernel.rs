//! One time step of one column of nodes, with vectors along depth.

#![allow(unsafe_code)]

use super::scheme::Scheme;
use crate::lattice::DEPTH;
use crate::stencil::{REACH, STAGGERED};
use pulp::Simd;
use std::ops::Range;
use tomoflow_numerics::lanes::{Lanes, MOST_LANES};

/// A force on every node, far under the rounding of any wave. It keeps the field ahead of the
/// waves from being denormal, which is slow.
const BIAS: f32 = 1e-8;

/// A column's view of a `Wavefield`. Whoever makes one vouches that the column is live, that
/// nothing else uses its part of `next` and `memory`, and that nothing writes within the stencil's
/// reach of it in `now`.
#[derive(Clone, Copy)]
pub struct Column<'a, S: Simd> {
    pub simd: S,
    pub scheme: &'a Scheme,
    pub rows: [usize; 2],
    /// The index of its top node.
    pub first: usize,
    /// At its top node: w, and w⁻, which becomes w⁺.
    pub now: *const f32,
    pub next: *mut f32,
    /// At the start of each array.
    pub memory: &'a [[*mut f32; 2]; 3],
}

/// A run of a column's nodes in the absorbing layer of one axis.
struct Zone {
    axis: usize,
    levels: Range<usize>,
    /// From a node to the next along the axis: in the field, and in the layer's memory.
    stride: isize,
    /// Where the memory of the run's first node is.
    stored: usize,
}

impl<S: Simd> Column<'_, S> {
    /// # Safety
    /// A whole vector must be readable there.
    #[inline(always)]
    unsafe fn load(&self, from: *const f32) -> Lanes<S> {
        // SAFETY: the caller's promise.
        Lanes(self.simd, unsafe { from.cast::<S::f32s>().read_unaligned() })
    }

    #[inline(always)]
    fn splat(&self, value: f32) -> Lanes<S> {
        Lanes::splat(self.simd, value)
    }

    /// # Safety
    /// As for [`Column`].
    #[inline(always)]
    pub unsafe fn step<const SOLID: bool>(&self) {
        let [_, width, levels] = self.scheme.shape;
        let (layers, [iy, ix]) = (&self.scheme.layers, self.rows);
        let across = layers[0].slot(iy).map(|slot| (slot * width + ix) * levels);
        let along = layers[1].slot(ix).map(|slot| (iy * layers[1].stored + slot) * levels);
        let [top, bottom] = &layers[DEPTH].zones;
        let down = (iy * width + ix) * layers[DEPTH].stored + MOST_LANES;
        let top = Zone { axis: DEPTH, levels: top.clone(), stride: 1, stored: down };
        let bottom =
            Zone { axis: DEPTH, levels: bottom.clone(), stride: 1, stored: down + top.levels.end };
        // SAFETY: the caller's promise. The zones are those for which `Wavefield` has memory.
        unsafe {
            self.remember_slopes(&top, 0);
            self.remember_slopes(&bottom, 0);
            self.advance::<SOLID>();
            self.absorb(&top);
            self.absorb(&bottom);
            for (axis, stored, stride) in [(0, across, width * levels), (1, along, levels)] {
                let Some(stored) = stored else { continue };
                let zone = Zone { axis, levels: 0..levels, stride: stride as isize, stored };
                // The columns before have done the slopes behind this one, unless it is the first.
                for ahead in if self.rows[axis] == REACH { -2 } else { 1 }..2 {
                    self.remember_slopes(&zone, ahead);
                }
                self.absorb(&zone);
            }
        }
    }

    /// The step as it is outside the absorbing layers.
    #[inline(always)]
    unsafe fn advance<const SOLID: bool>(&self) {
        let Scheme { shape: [_, width, levels], weights, gain, momentum, potential, .. } =
            self.scheme;
        let (along, across) = (*levels, width * levels);
        let centre = self.splat(weights[0] * if SOLID { 3.0 } else { 2.0 });
        let weights = [
            self.splat(weights[1]),
            self.splat(weights[2]),
            self.splat(weights[3]),
            self.splat(weights[4]),
        ];
        let gain = gain.values()[self.first..].as_ptr();
        let momentum = momentum.as_ref().map(|all| all.values()[self.first..].as_ptr());
        let potential = potential.as_ref().map(|all| all.values()[self.first..].as_ptr());
        let mut level = 0;
        while level < *levels {
            // SAFETY: a column is whole vectors, and a live one has the stencil's reach of columns
            // on each side.
            unsafe {
                let at = self.now.add(level);
                let here = self.load(at);
                let diagonal = match potential {
                    Some(potential) => centre - self.load(potential.add(level)),
                    None => centre,
                };
                let mut force = diagonal.times_plus(here, self.splat(BIAS));
                for distance in (1..=REACH).rev() {
                    let mut ring = (self.load(at.sub(distance)) + self.load(at.add(distance)))
                        + (self.load(at.sub(distance * along))
                            + self.load(at.add(distance * along)));
                    if SOLID {
                        ring = ring
                            + (self.load(at.sub(distance * across))
                                + self.load(at.add(distance * across)));
                    }
                    force = weights[distance - 1].times_plus(ring, force);
                }
                let before = self.load(self.next.add(level));
                let coasting = match momentum {
                    Some(momentum) => {
                        self.load(momentum.add(level)).times_plus(here - before, before)
                    }
                    None => here + (here - before),
                };
                store(self.next.add(level), self.load(gain.add(level)).times_plus(force, coasting));
            }
            level += Lanes::<S>::COUNT;
        }
    }

    /// 1 / (1 + D) for a vector of a zone, at its nodes or half a cell after them.
    #[inline(always)]
    unsafe fn decay(&self, zone: &Zone, half: usize, level: usize, ahead: isize) -> Lanes<S> {
        let decay = &self.scheme.layers[zone.axis].decay[half];
        if zone.axis == DEPTH {
            // SAFETY: it has a value for each level.
            unsafe { self.load(decay.as_ptr().add(level)) }
        } else {
            self.splat(decay[self.rows[zone.axis].wrapping_add_signed(ahead)])
        }
    }

    /// The staggered derivative, half a cell after `at`.
    #[inline(always)]
    unsafe fn slope(&self, at: *const f32, stride: isize) -> Lanes<S> {
        // SAFETY: the callers read within the stencil's reach, for which the arrays have room.
        unsafe {
            let near = self.load(at.offset(stride)) - self.load(at);
            let far = self.load(at.offset(2 * stride)) - self.load(at.offset(-stride));
            self.splat(STAGGERED[0] as f32).times_plus(near, self.splat(STAGGERED[1] as f32) * far)
        }
    }

    /// ψ = (1/σ − 1) ∂w, half a cell after the row that is `ahead` of this one.
    #[inline(always)]
    unsafe fn remember_slopes(&self, zone: &Zone, ahead: isize) {
        let mut level = zone.levels.start;
        while level < zone.levels.end {
            // SAFETY: no other column writes this row of ψ, and those that read it come later in
            // the same tile.
            unsafe {
                let stored = zone.stored + level - zone.levels.start;
                let memory = self.memory[zone.axis][0].add(stored).offset(ahead * zone.stride);
                let slope =
                    self.slope(self.now.add(level).offset(ahead * zone.stride), zone.stride);
                store(
                    memory,
                    self.decay(zone, 1, level, ahead) * (slope + self.load(memory)) - slope,
                );
            }
            level += Lanes::<S>::COUNT;
        }
    }

    /// Adds ∂ψ + ζ to the force, with ζ = (1/σ − 1)(∂²w + ∂ψ).
    #[inline(always)]
    unsafe fn absorb(&self, zone: &Zone) {
        let (weights, [slopes, curves]) = (&self.scheme.weights, self.memory[zone.axis]);
        let gain = self.scheme.gain.values()[self.first..].as_ptr();
        let mut level = zone.levels.start;
        while level < zone.levels.end {
            // SAFETY: as in `advance`; ζ is this column's own.
            unsafe {
                let (at, stored) = (self.now.add(level), zone.stored + level - zone.levels.start);
                let change = self.slope(slopes.add(stored).offset(-zone.stride), zone.stride);
                let mut curve = self.splat(weights[0]).times_plus(self.load(at), change);
                for (distance, &weight) in (1..).zip(&weights[1..]) {
                    let pair = self.load(at.offset(distance * zone.stride))
                        + self.load(at.offset(-distance * zone.stride));
                    curve = self.splat(weight).times_plus(pair, curve);
                }
                let memory =
                    self.decay(zone, 0, level, 0) * (curve + self.load(curves.add(stored))) - curve;
                store(curves.add(stored), memory);
                let next = self.next.add(level);
                store(
                    next,
                    self.load(gain.add(level)).times_plus(change + memory, self.load(next)),
                );
            }
            level += Lanes::<S>::COUNT;
        }
    }
}

/// # Safety
/// A whole vector must be writable there.
#[inline(always)]
unsafe fn store<S: Simd>(to: *mut f32, vector: Lanes<S>) {
    // SAFETY: the caller's promise.
    unsafe { to.cast::<S::f32s>().write_unaligned(vector.1) }
}
