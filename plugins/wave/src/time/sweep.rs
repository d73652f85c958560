//! Several time steps of the whole lattice, with the work that each column does at each.

#![allow(unsafe_code)]

use super::kernel::Column;
use super::scattering::{self, Sums};
use super::scheme::{Scheme, Wavefield};
use super::tiles::Tile;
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
    fn of(&self, column: usize) -> Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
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
        let mut before =
            vec![0.0; if sweep.correlate.is_some() { sweep.scheme.shape[2] } else { 0 }];
        for (level, [across, along]) in tile.blocks(sweep.steps.len()) {
            let step = sweep.steps[level];
            let moment = Moment {
                level,
                step,
                reading: step.is_multiple_of(sweep.receivers.1),
                snapshot: (step + 1) / sweep.stride,
                offset: ((step + 1) % sweep.stride) as isize - 1,
            };
            for iy in across {
                for ix in along.clone() {
                    // SAFETY: a tile gives live columns, in an order that keeps `Column`'s promise.
                    unsafe { sweep.column(simd, &moment, [iy, ix], &mut before) };
                }
            }
        }
    }
}

struct Moment {
    /// Its place in the pass.
    level: usize,
    step: usize,
    reading: bool,
    /// The snapshot that is at most a step ahead, and the steps since it.
    snapshot: usize,
    offset: isize,
}

impl Sweep<'_> {
    /// # Safety
    /// As for [`Column`].
    #[inline(always)]
    unsafe fn column<S: Simd>(
        &self,
        simd: S,
        moment: &Moment,
        rows: [usize; 2],
        before: &mut [f32],
    ) {
        let (scheme, [height, width, levels]) = (self.scheme, self.scheme.shape);
        let column = rows[0] * width + rows[1];
        let (first, nodes) = (column * levels, height * width * levels);
        let (now, next) = (self.fields[moment.step % 2], self.fields[1 - moment.step % 2]);
        let stored = moment
            .snapshot
            .wrapping_sub(self.first_snapshot)
            .wrapping_mul(nodes)
            .wrapping_add(first);
        let correlate = self.correlate.filter(|_| moment.offset == 0);
        // SAFETY: the caller's promise. Every slice is this column's own part of its array, and
        // `now` is only read.
        unsafe {
            if correlate.is_some() {
                before.copy_from_slice(next.part(first, levels));
            }
            let (now, memory) = (now.0.add(first).cast_const(), &self.memory);
            let kernel = Column { simd, scheme, rows, first, now, next: next.0.add(first), memory };
            if height > 1 {
                kernel.step::<true>()
            } else {
                kernel.step::<false>()
            }
            let (now, next) = (std::slice::from_raw_parts(now, levels), next.part(first, levels));

            let (sources, strengths) = self.sources;
            for tap in &sources.taps[sources.of(column)] {
                let strength = strengths[moment.level * sources.stations + tap.station];
                let gain = &scheme.gain.values()[tap.node..][..WIDTH];
                let values = &mut next[tap.node - first..][..WIDTH];
                let sums: [f32; WIDTH] =
                    std::array::from_fn(|at| values[at] + gain[at] * tap.weights[at] * strength);
                values.copy_from_slice(&sums);
            }
            if moment.reading {
                let (receivers, _, readings) = self.receivers;
                let taps = receivers.of(column);
                let readings =
                    readings.part(moment.level * receivers.taps.len() + taps.start, taps.len());
                for (reading, tap) in readings.iter_mut().zip(&receivers.taps[taps]) {
                    let values = now[tap.node - first..][..WIDTH].iter();
                    *reading = values.zip(tap.weights).map(|(value, weight)| value * weight).sum();
                }
            }
            if let Some(snapshots) = self.store.filter(|_| moment.offset == 0) {
                scattering::pack(now, snapshots.part(stored, levels));
            }
            if let Some((snapshots, [inertia, friction, potential])) = correlate {
                let sums = Sums {
                    inertia: inertia.part(first, levels),
                    friction: friction.part(first, levels),
                    potential: potential.part(first, levels),
                };
                scattering::correlate(
                    scheme,
                    rows,
                    &snapshots[stored..][..levels],
                    [before, now, next],
                    sums,
                );
            }
            if let Some((snapshots, change)) = self.scatter.filter(|_| moment.offset <= 1) {
                scattering::scatter(
                    scheme,
                    first,
                    &snapshots[stored..][..levels],
                    (change, moment.offset),
                    next,
                );
            }
        }
    }
}
