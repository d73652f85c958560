//! Several time steps of the whole lattice, with the work that each column does at each.

#![allow(unsafe_code)]

use super::kernel::Kernel;
use super::scattering::{self, Sums};
use super::scheme::{Scheme, Wavefield};
use super::tiles::{Cone, Tile, overlap};
use crate::cells::Terms;
use crate::lattice::Lattice;
use crate::stations::{Tap, WIDTH};
use pulp::{Simd, WithSimd};
use std::ops::Range;
use tomoflow_numerics::lanes::Instructions;
use tomoflow_sdk::host;

/// The taps of some stations, in the order of their columns.
pub struct Spread {
    pub taps: Vec<Tap>,
    pub stations: usize,
    /// The first tap of each column, and the number of taps.
    starts: Vec<u32>,
}

impl Spread {
    pub fn new(lattice: &Lattice, mut taps: Vec<Tap>, stations: usize) -> Self {
        taps.sort_by_key(|tap| tap.node);
        let mut starts = vec![0; lattice.columns() + 1];
        taps.iter().for_each(|tap| starts[tap.node / lattice.levels() + 1] += 1);
        (1..starts.len()).for_each(|column| starts[column] += starts[column - 1]);
        Self { taps, stations, starts }
    }

    #[inline(always)]
    fn of(&self, columns: &Range<usize>) -> Range<usize> {
        self.starts[columns.start] as usize..self.starts[columns.end] as usize
    }
}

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
    unsafe fn part<'a>(self, first: usize, length: usize) -> &'a mut [T] {
        if first + length > self.1 {
            return &mut [];
        }
        // SAFETY: it is within the array, and the caller's alone.
        unsafe { std::slice::from_raw_parts_mut(self.0.add(first), length) }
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
        let (scheme, [height, width, levels]) = (sweep.scheme, sweep.scheme.shape);
        let (mut before, longest) = (Vec::new(), scheme.tiling.run);
        for (level, [across, along]) in tile.blocks(sweep.steps.len()) {
            let step = sweep.steps[level];
            let reached = sweep.cone.rows(step);
            let (across, along) = (overlap(&across, &reached[0]), overlap(&along, &reached[1]));
            let [now, next] = [sweep.fields[step % 2], sweep.fields[1 - step % 2]];
            let kernel = Kernel::new(simd, scheme, [now.0, next.0], sweep.memory);
            let (snapshot, offset) =
                ((step + 1) / sweep.stride, ((step + 1) % sweep.stride) as isize - 1);
            let correlate = sweep.correlate.filter(|_| offset == 0);
            let store = sweep.store.filter(|_| offset == 0);
            let scatter = sweep.scatter.filter(|_| offset <= 1);
            let (reading, stored) = (
                step.is_multiple_of(sweep.receivers.1),
                (snapshot - sweep.first_snapshot) * height * width * levels,
            );
            for iy in across {
                for start in along.clone().step_by(longest) {
                    let run = start..along.end.min(start + longest);
                    let columns = iy * width + run.start..iy * width + run.end;
                    let (first, nodes) = (columns.start * levels, run.len() * levels);
                    let stored = stored + first..stored + first + nodes;
                    // SAFETY: a tile gives live columns, in the order that `Kernel::step` asks
                    // for. Every slice is their own part of its array, and `now` is only read.
                    unsafe {
                        if correlate.is_some() {
                            before.clear();
                            before.extend_from_slice(next.part(first, nodes));
                        }
                        kernel.step(height > 1, iy, run.clone());
                        let (now, next) = (
                            std::slice::from_raw_parts(now.0.add(first), nodes),
                            next.part(first, nodes),
                        );
                        let (sources, strengths) = sweep.sources;
                        for tap in &sources.taps[sources.of(&columns)] {
                            let strength = strengths[level * sources.stations + tap.station];
                            inject(
                                tap,
                                strength,
                                &scheme.gain.values()[tap.node..],
                                &mut next[tap.node - first..],
                            );
                        }
                        if reading {
                            let (receivers, _, readings) = sweep.receivers;
                            let taps = receivers.of(&columns);
                            let readings = readings
                                .part(level * receivers.taps.len() + taps.start, taps.len());
                            for (reading, tap) in readings.iter_mut().zip(&receivers.taps[taps]) {
                                *reading = read(tap, &now[tap.node - first..]);
                            }
                        }
                        if let Some(snapshots) = store {
                            scattering::pack(now, snapshots.part(stored.start, nodes));
                        }
                        if let Some((snapshots, [inertia, friction, potential])) = correlate {
                            for (ix, top) in run.zip((0..nodes).step_by(levels)) {
                                let sums = Sums {
                                    inertia: inertia.part(first + top, levels),
                                    friction: friction.part(first + top, levels),
                                    potential: potential.part(first + top, levels),
                                };
                                let fields = [&before[top..], &now[top..], &next[top..]];
                                scattering::correlate(
                                    scheme,
                                    [iy, ix],
                                    &snapshots[stored.start + top..][..levels],
                                    fields,
                                    sums,
                                );
                            }
                        }
                        if let Some((snapshots, change)) = scatter {
                            scattering::scatter(
                                scheme,
                                first,
                                &snapshots[stored],
                                (change, offset),
                                next,
                            );
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn inject(tap: &Tap, strength: f32, gain: &[f32], field: &mut [f32]) {
    let (gain, field, mut sums) = (&gain[..WIDTH], &mut field[..WIDTH], tap.weights);
    for at in 0..WIDTH {
        sums[at] = field[at] + gain[at] * sums[at] * strength;
    }
    field.copy_from_slice(&sums);
}

#[inline(always)]
fn read(tap: &Tap, field: &[f32]) -> f32 {
    let (field, mut sum) = (&field[..WIDTH], 0.0);
    for (value, weight) in field.iter().zip(tap.weights) {
        sum += value * weight;
    }
    sum
}
