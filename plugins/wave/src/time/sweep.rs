//! Several time steps of the whole lattice, with the work that each column does at each.

#![allow(unsafe_code)]

use super::kernel::Kernel;
use super::scattering::{self, Sums};
use super::scheme::{Scheme, Wavefield};
use super::spread::Spread;
use super::tiles::{Cone, Tile, overlap};
use crate::cells::Terms;
use pulp::{Simd, WithSimd};
use std::ops::Range;
use tomoflow_numerics::lanes::Instructions;
use tomoflow_sdk::host;

/// What happens at every node. Snapshots lie end to end, one for each `stride` steps.
pub enum Volume<'a> {
    Nothing,
    Store(&'a mut [u16]),
    Correlate(&'a [u16], &'a mut Terms),
    Scatter(&'a [u16], &'a Terms),
}

/// Steps, and what goes into and comes out of them.
pub struct Pass<'a, 'b> {
    /// In the order in which they are taken: rising, or for the adjoint falling.
    pub steps: &'a [usize],
    pub stride: usize,
    pub cone: Cone,
    /// With the strength of each station at each step.
    pub sources: (&'a Spread, &'a [f32]),
    /// With the steps between readings, and room for each tap's value at each step.
    pub receivers: (&'a Spread, usize, &'a mut [f32]),
    pub volume: &'a mut Volume<'b>,
    /// The number of the first snapshot in `volume`.
    pub first_snapshot: usize,
}

/// An array that the tiles of a phase write to, each in its own columns.
#[derive(Clone, Copy)]
struct Shared<T>(*mut T, usize);

impl<T> Shared<T> {
    fn new(values: &mut [T]) -> Self {
        Self(values.as_mut_ptr(), values.len())
    }

    /// Empty if the array is too short.
    ///
    /// # Safety
    /// Nothing else may use that part while the slice lives.
    #[inline(always)]
    unsafe fn part<'a>(self, range: Range<usize>) -> &'a mut [T] {
        if range.end > self.1 {
            return &mut [];
        }
        // SAFETY: it is within the array, and the caller's alone.
        unsafe { std::slice::from_raw_parts_mut(self.0.add(range.start), range.len()) }
    }
}

struct Sweep<'a> {
    scheme: &'a Scheme,
    steps: &'a [usize],
    stride: usize,
    cone: Cone,
    first_snapshot: usize,
    fields: [Shared<f32>; 2],
    memory: [[*mut f32; 2]; 3],
    sources: (&'a Spread, &'a [f32]),
    receivers: (&'a Spread, usize, Shared<f32>),
    store: Option<Shared<u16>>,
    correlate: Option<(&'a [u16], [Shared<f32>; 3])>,
    scatter: Option<(&'a [u16], &'a Terms)>,
}

// SAFETY: the tiles of one phase write to different columns, and none reads what another writes.
unsafe impl Sync for Sweep<'_> {}

/// Takes the steps of a pass, which are at most as many as the scheme's tiling allows.
pub fn sweep(scheme: &Scheme, instructions: Instructions, wavefield: &mut Wavefield, pass: Pass) {
    let Pass {
        cone,
        steps,
        stride,
        sources,
        receivers: (spread, every, readings),
        volume,
        first_snapshot,
    } = pass;
    let fields = wavefield.fields.each_mut().map(|field| Shared::new(field.values_mut()));
    assert!(steps.len() <= scheme.tiling.steps && fields[0].1 >= scheme.shape.iter().product());
    let memory = wavefield
        .memory
        .each_mut()
        .map(|pair| pair.each_mut().map(|one| one.values_mut().as_mut_ptr()));
    let receivers = (spread, every, Shared::new(readings));
    let (mut store, mut correlate, mut scatter) = (None, None, None);
    match volume {
        Volume::Nothing => {}
        Volume::Store(snapshots) => store = Some(Shared::new(snapshots)),
        Volume::Correlate(snapshots, terms) => {
            let sums = [&mut terms.inertia[..], &mut terms.friction, &mut terms.potential];
            correlate = Some((*snapshots, sums.map(Shared::new)));
        }
        Volume::Scatter(snapshots, change) => scatter = Some((*snapshots, *change)),
    }
    let sweep = Sweep {
        scheme,
        cone,
        steps,
        stride,
        first_snapshot,
        fields,
        memory,
        sources,
        receivers,
        store,
        correlate,
        scatter,
    };
    for tiles in &scheme.tiling.phases {
        host::parallel_map(tiles.len(), |tile| instructions.run(Work(&sweep, tiles[tile])));
    }
}

struct Work<'a>(&'a Sweep<'a>, Tile);

impl WithSimd for Work<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(sweep, tile) = self;
        let (scheme, longest) = (sweep.scheme, sweep.scheme.tiling.run);
        let mut before = [Vec::new(), Vec::new()];
        for (level, [across, along]) in tile.blocks(sweep.steps.len()) {
            let step = sweep.steps[level];
            let reached = sweep.cone.rows(step);
            let (across, along) = (overlap(&across, &reached[0]), overlap(&along, &reached[1]));
            let [now, next] = [sweep.fields[step % 2], sweep.fields[1 - step % 2]];
            let kernel = Kernel::new(simd, scheme, [now.0, next.0], sweep.memory);
            let correlates = sweep.correlate.is_some() && step.is_multiple_of(sweep.stride);
            for top in across.clone().step_by(2) {
                let rows = top..across.end.min(top + 2);
                for start in along.clone().step_by(longest) {
                    let run = start..along.end.min(start + longest);
                    // SAFETY: a tile gives live columns, in the order that `Kernel::step` asks
                    // for, and no other tile of its phase uses them.
                    unsafe {
                        for iy in rows.clone().filter(|_| correlates) {
                            let nodes = sweep.nodes(iy, &run);
                            before[iy - top].clear();
                            before[iy - top].extend_from_slice(next.part(nodes));
                        }
                        kernel.step(rows.clone(), run.clone());
                        for iy in rows.clone() {
                            sweep.finish(level, iy, run.clone(), &before[iy - top]);
                        }
                    }
                }
            }
        }
    }
}

impl Sweep<'_> {
    #[inline(always)]
    fn nodes(&self, iy: usize, run: &Range<usize>) -> Range<usize> {
        let [_, width, levels] = self.scheme.shape;
        (iy * width + run.start) * levels..(iy * width + run.end) * levels
    }

    /// The sources, receivers and snapshots of some columns that have just been stepped. `before`
    /// is the field that the step overwrote.
    ///
    /// # Safety
    /// Nothing else may write to those columns.
    #[inline(always)]
    unsafe fn finish(&self, level: usize, iy: usize, run: Range<usize>, before: &[f32]) {
        let (scheme, step, nodes) = (self.scheme, self.steps[level], self.nodes(iy, &run));
        let ([height, width, levels], first) = (scheme.shape, nodes.start);
        let columns = iy * width + run.start..iy * width + run.end;
        let (snapshot, offset) = ((step + 1) / self.stride, (step + 1) % self.stride);
        let stored = (snapshot - self.first_snapshot) * height * width * levels + first;
        let (stored, offset) = (stored..stored + nodes.len(), offset as isize - 1);
        // SAFETY: every slice is the columns' own part of its array, and `now` is only read.
        unsafe {
            let now = std::slice::from_raw_parts(self.fields[step % 2].0.add(first), nodes.len());
            let next = self.fields[1 - step % 2].part(nodes.clone());
            let ((sources, strengths), (receivers, every, readings)) =
                (self.sources, self.receivers);
            let (strengths, gain) =
                (&strengths[level * sources.stations..], &scheme.gain.values()[nodes]);
            for tap in &sources.taps[sources.of(&columns)] {
                let at = tap.node - first;
                tap.inject(strengths[tap.station], &gain[at..], &mut next[at..]);
            }
            if step.is_multiple_of(every) {
                let (taps, skipped) = (receivers.of(&columns), level * receivers.taps.len());
                let readings = readings.part(skipped + taps.start..skipped + taps.end);
                for (reading, tap) in readings.iter_mut().zip(&receivers.taps[taps]) {
                    *reading = tap.read(&now[tap.node - first..]);
                }
            }
            if let Some(snapshots) = self.store.filter(|_| offset == 0) {
                scattering::pack(now, snapshots.part(stored));
            } else if let Some((snapshots, sums)) = self.correlate.filter(|_| offset == 0) {
                for (ix, top) in run.zip((0..now.len()).step_by(levels)) {
                    let column = first + top..first + top + levels;
                    let sums = Sums {
                        inertia: sums[0].part(column.clone()),
                        friction: sums[1].part(column.clone()),
                        potential: sums[2].part(column),
                    };
                    let snapshot = &snapshots[stored.start + top..][..levels];
                    let fields = [&before[top..], &now[top..], &next[top..]];
                    scattering::correlate(scheme, [iy, ix], snapshot, fields, sums);
                }
            } else if let Some((snapshots, change)) = self.scatter.filter(|_| offset <= 1) {
                scattering::scatter(scheme, first, &snapshots[stored], (change, offset), next);
            }
        }
    }
}
