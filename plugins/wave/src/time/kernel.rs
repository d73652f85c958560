//! One time step of a run of columns, with vectors along depth.

#![allow(unsafe_code)]

use super::scheme::{Layers, Scheme};
use super::vectors::{Fused, Window, along, load, prefetch, store, window};
use crate::lattice::DEPTH;
use crate::stencil::{REACH, STAGGERED};
use pulp::{Simd, WithSimd};
use std::ops::Range;
use tomoflow_numerics::lanes::{Lanes, MOST_LANES};

/// A force on every node, far under the rounding of any wave. It keeps the field ahead of the
/// waves from being denormal, which is slow.
const BIAS: f32 = 1e-8;

/// The stages of a step: the kinds of its main part, which combine, and those of the layers.
const TWO_D: u8 = 0;
const DAMPED: u8 = 1;
const POTENTIAL: u8 = 2;
const THREE_D: u8 = 4;
/// Two rows in y at once, which share most of what they load along it.
const TWO_ROWS: u8 = 8;
const SLOPES: u8 = 16;
const ENDS: u8 = 32;
const SIDES: u8 = 64;
/// In 3-D the arrays outgrow the nearer caches, so values are asked for this far ahead.
const PREFETCH: usize = 160;

struct Stage<'a, S: Simd, const KIND: u8>(&'a Kernel<'a, S>, Range<usize>);

impl<S: Simd, const KIND: u8> WithSimd for Stage<'_, S, KIND> {
    type Output = ();

    #[inline(always)]
    fn with_simd<T: Simd>(self, _: T) {
        // A copy, which no store through its pointers can change.
        let (kernel, columns) = (*self.0, self.1);
        // SAFETY: only `Kernel::step` makes one.
        unsafe {
            match KIND {
                SLOPES => kernel.at_ends::<false>(columns),
                ENDS => kernel.at_ends::<true>(columns),
                SIDES => kernel.at_sides(columns),
                _ => kernel.advance::<KIND>(columns),
            }
        }
    }
}

/// A scheme and a wavefield at one step. Each pointer is to the start of its array.
#[derive(Clone, Copy)]
pub struct Kernel<'a, S: Simd> {
    simd: S,
    layers: &'a [Layers; 3],
    is_3d: bool,
    width: usize,
    levels: usize,
    /// The nodes at the top and the bottom of a column that feel an absorbing layer.
    ends: [usize; 2],
    weights: [f32; REACH + 1],
    gain: *const f32,
    /// Null if the scheme has none.
    momentum: *const f32,
    potential: *const f32,
    /// w, and w⁻, which becomes w⁺.
    now: *const f32,
    next: *mut f32,
    memory: [[*mut f32; 2]; 3],
}

impl<'a, S: Simd> Kernel<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        scheme: &'a Scheme,
        [now, next]: [*mut f32; 2],
        memory: [[*mut f32; 2]; 3],
    ) -> Self {
        let Scheme {
            shape: [height, width, levels],
            weights,
            ref gain,
            ref momentum,
            ref potential,
            ref layers,
            ..
        } = *scheme;
        let [momentum, potential] = [momentum, potential]
            .map(|all| all.as_ref().map_or(std::ptr::null(), |all| all.values().as_ptr()));
        let ends = [layers[DEPTH].zones[0].len(), layers[DEPTH].zones[1].len()];
        Self {
            simd,
            layers,
            is_3d: height > 1,
            width,
            levels,
            ends,
            weights,
            gain: gain.values().as_ptr(),
            momentum,
            potential,
            now,
            next,
            memory,
        }
    }

    #[inline(always)]
    fn splat(&self, value: f32) -> Lanes<S> {
        Lanes::splat(self.simd, value)
    }

    /// Steps some columns of one or two rows in y.
    ///
    /// # Safety
    /// They must be live. Nothing else may use their part of `next` and `memory`, or write within
    /// the stencil's reach of them in `now`. In an absorbing layer, the columns before them must
    /// have taken this step, and those after them must not.
    #[inline(always)]
    pub unsafe fn step(&self, rows: Range<usize>, columns: Range<usize>) {
        let run = |iy: usize| iy * self.width + columns.start..iy * self.width + columns.end;
        let feels_layer = |axis: usize, row: usize| self.layers[axis].slot(row).is_some();
        // A run that reaches a layer has an end in it.
        let at_side = feels_layer(1, columns.start) || feels_layer(1, columns.end - 1);
        // SAFETY: the caller's promise. `Wavefield` has memory for each zone, with room round it.
        unsafe {
            macro_rules! advance {
                ($shape:expr) => {
                    match (self.momentum.is_null(), self.potential.is_null()) {
                        (true, true) => self.stage::<{ $shape }>(run(rows.start)),
                        (true, false) => self.stage::<{ $shape | POTENTIAL }>(run(rows.start)),
                        (false, true) => self.stage::<{ $shape | DAMPED }>(run(rows.start)),
                        _ => self.stage::<{ $shape | DAMPED | POTENTIAL }>(run(rows.start)),
                    }
                };
            }
            match (self.is_3d, rows.len()) {
                (false, _) => advance!(TWO_D),
                (true, 1) => advance!(THREE_D),
                (true, _) => advance!(THREE_D | TWO_ROWS),
            }
            for iy in rows {
                self.stage::<SLOPES>(run(iy));
                self.stage::<ENDS>(run(iy));
                if at_side || feels_layer(0, iy) {
                    self.stage::<SIDES>(run(iy));
                }
            }
        }
    }

    /// Each stage is a function of its own, so that its loop has all the registers.
    #[inline(never)]
    unsafe fn stage<const KIND: u8>(&self, columns: Range<usize>) {
        self.simd.vectorize(Stage::<S, KIND>(self, columns));
    }

    /// Remembers the slopes at the top and bottom of some columns, or absorbs there.
    #[inline(always)]
    unsafe fn at_ends<const ABSORBS: bool>(&self, columns: Range<usize>) {
        let ([top, bottom], decay) =
            (self.ends, self.layers[DEPTH].decay[usize::from(!ABSORBS)].as_ptr());
        for slot in (0..(top + bottom) / Lanes::<S>::COUNT).map(|vector| vector * Lanes::<S>::COUNT)
        {
            let level = if slot < top { slot } else { slot + self.levels - top - bottom };
            // SAFETY: as in `step`.
            unsafe {
                let decay = load(self.simd, decay.add(level));
                for column in columns.clone() {
                    let places = [
                        column * self.levels + level,
                        column * (top + bottom + MOST_LANES) + MOST_LANES + slot,
                        1,
                    ];
                    if ABSORBS {
                        self.absorb::<true>(DEPTH, places, decay);
                    } else {
                        self.remember_slope::<true>(DEPTH, places, decay);
                    }
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn at_sides(&self, columns: Range<usize>) {
        let (width, levels, layers, iy) =
            (self.width, self.levels, self.layers, columns.start / self.width);
        for column in columns {
            let (ix, first) = (column - iy * width, column * levels);
            // SAFETY: as in `step`.
            unsafe {
                if let Some(slot) = layers[1].slot(ix) {
                    self.absorb_sideways(
                        1,
                        ix,
                        [first, (iy * layers[1].stored + slot) * levels, levels],
                    );
                }
                if let Some(slot) = layers[0].slot(iy) {
                    self.absorb_sideways(
                        0,
                        iy,
                        [first, (slot * width + ix) * levels, width * levels],
                    );
                }
            }
        }
    }

    /// The step as it is outside the absorbing layers.
    #[inline(always)]
    unsafe fn advance<const KIND: u8>(&self, columns: Range<usize>) {
        let (first, nodes) = (columns.start * self.levels, columns.len() * self.levels);
        let (simd, count) = (self.simd, Lanes::<S>::COUNT);
        let centre = self.splat(self.weights[0] * if KIND & THREE_D != 0 { 3.0 } else { 2.0 });
        let (rows, plane) = (if KIND & TWO_ROWS != 0 { 2 } else { 1 }, self.width * self.levels);
        // SAFETY: a column is whole vectors, and a live one has the stencil's reach of columns on
        // each side.
        unsafe {
            let (mut above, mut here) = ([centre; 2], [centre; 2]);
            for row in 0..rows {
                let at = self.now.add(first + row * plane);
                (above[row], here[row]) = (load(simd, at.sub(count)), load(simd, at));
            }
            for top in (0..nodes / count).map(|vector| first + vector * count) {
                // The vectors along y, from the stencil's reach before the rows to that after them.
                let mut across = [centre; 2 * REACH + 2];
                if KIND & THREE_D != 0 {
                    for index in 0..2 * REACH + rows {
                        across[index] = if (REACH..REACH + rows).contains(&index) {
                            here[index - REACH]
                        } else {
                            load(simd, self.now.add(top + index * plane - REACH * plane))
                        };
                    }
                }
                for row in 0..rows {
                    let node = top + row * plane;
                    let at = self.now.add(node);
                    let below = load(simd, at.add(count));
                    let down = window([above[row], here[row], below], at);
                    let sideways = along::<S, false>(simd, at, self.levels);
                    let diagonal = if KIND & POTENTIAL != 0 {
                        centre - load(simd, self.potential.add(node))
                    } else {
                        centre
                    };
                    let mut force = diagonal.fused(here[row], self.splat(BIAS));
                    for distance in 1..REACH + 1 {
                        let mut ring = pair(&down, distance) + pair(&sideways, distance);
                        if KIND & THREE_D != 0 {
                            let middle = REACH + row;
                            ring = ring + (across[middle - distance] + across[middle + distance]);
                        }
                        force = self.splat(self.weights[distance]).fused(ring, force);
                    }
                    if KIND & THREE_D != 0 && count == MOST_LANES {
                        prefetch(self.now, node + REACH * plane + PREFETCH);
                        prefetch(self.next, node + PREFETCH);
                        prefetch(self.gain, node + PREFETCH);
                        if KIND & DAMPED != 0 {
                            prefetch(self.momentum, node + PREFETCH);
                        }
                    }
                    let before = load(simd, self.next.add(node));
                    let momentum = if KIND & DAMPED != 0 {
                        load(simd, self.momentum.add(node))
                    } else {
                        self.splat(2.0)
                    };
                    let coasting = momentum.fused(here[row] - before, before);
                    let gain = load(simd, self.gain.add(node));
                    store(self.next.add(node), gain.fused(force, coasting));
                    (above[row], here[row]) = (here[row], below);
                }
            }
        }
    }

    /// For a column in the layer of a horizontal axis, on which it is this row.
    #[inline(always)]
    unsafe fn absorb_sideways(&self, axis: usize, row: usize, [first, stored, stride]: [usize; 3]) {
        let ([nodes, halves], count) = (&self.layers[axis].decay, Lanes::<S>::COUNT);
        let levels = (0..self.levels / count).map(|vector| vector * count);
        // SAFETY: no other column writes these rows of ψ, and those that read them come later.
        unsafe {
            // The columns before have done the slopes behind this one, unless it is the first.
            for ahead in if row == REACH { -2 } else { 1 }..2 {
                let (shift, decay) =
                    (ahead * stride as isize, self.splat(halves[row.wrapping_add_signed(ahead)]));
                let (first, stored) =
                    (first.wrapping_add_signed(shift), stored.wrapping_add_signed(shift));
                for level in levels.clone() {
                    self.remember_slope::<false>(
                        axis,
                        [first + level, stored + level, stride],
                        decay,
                    );
                }
            }
            let decay = self.splat(nodes[row]);
            for level in levels {
                self.absorb::<false>(axis, [first + level, stored + level, stride], decay);
            }
        }
    }

    /// The staggered derivative, half a cell after the second of four vectors along an axis.
    #[inline(always)]
    unsafe fn slope<const DOWN: bool>(
        &self,
        at: *const f32,
        stride: usize,
        back: usize,
    ) -> Lanes<S> {
        // SAFETY: the callers' arrays have room for these.
        let [a, b, c, d] = unsafe {
            if DOWN {
                let all = along::<S, true>(self.simd, at, 1);
                [
                    all[REACH - 1 - back],
                    all[REACH - back],
                    all[REACH + 1 - back],
                    all[REACH + 2 - back],
                ]
            } else {
                let at = at.sub((back + 1) * stride);
                [
                    load(self.simd, at),
                    load(self.simd, at.add(stride)),
                    load(self.simd, at.add(2 * stride)),
                    load(self.simd, at.add(3 * stride)),
                ]
            }
        };
        self.splat(STAGGERED[0] as f32).fused(c - b, self.splat(STAGGERED[1] as f32) * (d - a))
    }

    /// ψ = (1/σ − 1) ∂w, half a cell after a vector of nodes whose memory is at `stored`.
    #[inline(always)]
    unsafe fn remember_slope<const DOWN: bool>(
        &self,
        axis: usize,
        [node, stored, stride]: [usize; 3],
        decay: Lanes<S>,
    ) {
        // SAFETY: as in `step`.
        unsafe {
            let (memory, slope) = (
                self.memory[axis][0].add(stored),
                self.slope::<DOWN>(self.now.add(node), stride, 0),
            );
            store(memory, decay * (slope + load(self.simd, memory)) - slope);
        }
    }

    /// Adds ∂ψ + ζ to the force, with ζ = (1/σ − 1)(∂²w + ∂ψ).
    #[inline(always)]
    unsafe fn absorb<const DOWN: bool>(
        &self,
        axis: usize,
        [node, stored, stride]: [usize; 3],
        decay: Lanes<S>,
    ) {
        let (simd, [slopes, curves]) = (self.simd, self.memory[axis]);
        // SAFETY: as in `step`.
        unsafe {
            let (field, change) = (
                along::<S, DOWN>(simd, self.now.add(node), stride),
                self.slope::<DOWN>(slopes.add(stored), stride, 1),
            );
            let mut curve = self.splat(self.weights[0]).fused(field[REACH], change);
            for distance in 1..REACH + 1 {
                curve = self.splat(self.weights[distance]).fused(pair(&field, distance), curve);
            }
            let memory = decay * (curve + load(simd, curves.add(stored))) - curve;
            store(curves.add(stored), memory);
            let next = self.next.add(node);
            store(next, load(simd, self.gain.add(node)).fused(change + memory, load(simd, next)));
        }
    }
}

#[inline(always)]
fn pair<S: Simd>(window: &Window<S>, distance: usize) -> Lanes<S> {
    window[REACH - distance] + window[REACH + distance]
}
