//! The Kirchhoff sum and its adjoint, side by side.
//!
//! image(x, offset, z) = mute · Σ traces  Δm · cos(dip) · s · √(2 / πT) · filtered trace(T)
//!
//! T is the time from the source by way of (x, z) to the receiver, s the slowness at (x, z), and Δm
//! the length of line that the trace stands for. A reflection keeps its wavelet and about its size.

use crate::filter::{Bank, Filter, TRIANGLES};
use crate::imaging::Imaging;
use crate::plan::Plan;
use crate::positions;
use crate::traveltimes::{Station, Times};
use std::f64::consts::FRAC_2_PI;
use std::ops::Range;
use tomoflow_numerics::taper;
use tomoflow_sdk::{host, prelude::*};

/// Levels between the knots at which times and weights are worked out in full.
const STRIDE: usize = 12;
/// Degrees past `max_dip` over which the weight falls to 0.
const DIP_TAPER: f64 = 15.0;
/// The share of the aperture that is tapered.
const APERTURE_TAPER: f64 = 0.2;
/// A place on a trace has 32 bits after the point.
const ONE_SAMPLE: f64 = (1_u64 << 32) as f64;
const TRACES_IN_A_BATCH: usize = 128;
const COLUMNS_IN_A_TASK: usize = 8;

pub struct Kirchhoff {
    pub imaging: Imaging,
    times: Times,
    /// Column by level.
    slowness: Vec<f64>,
    aperture: f64,
    /// The cosines of the dips at which the taper starts and ends.
    dip_cosines: [f64; 2],
    /// The gap between midpoints that the triangles allow for.
    alias_gap: f64,
    half_derivative: bool,
}

/// What the sum needs to know of a gather of records.
pub struct Layout {
    /// None for a trace that is left out.
    traces: Vec<Option<Trace>>,
    filter: Filter,
    pub samples: usize,
}

struct Trace {
    ends: [Station; 2],
    delay: f64,
    classes: [(usize, f64); 2],
}

#[derive(Clone, Copy)]
struct Knot {
    /// In samples of the bank, and its rise from one level to the next.
    place: f64,
    slope: f64,
    /// Half the length of the triangle, in samples.
    triangle: f64,
    weight: f64,
}

/// Where a trace is read for the levels from one knot to the next.
struct Run {
    levels: Range<usize>,
    /// The smoothed copy of the trace to read, and the weight of the next wider one.
    copy: (usize, f64),
    /// The place in fixed point, and its first, second and third differences.
    place: [i64; 4],
    /// The weight and its difference.
    weight: [f64; 2],
}

impl Run {
    /// Hermite's cubic for the time, a line for the weight, and one triangle throughout.
    #[inline(always)]
    fn new(levels: Range<usize>, from: Knot, to: Knot) -> Self {
        let per_level = (levels.len() as i32 as f64).recip();
        let chord = (to.place - from.place) * per_level;
        let square = (3.0 * chord - 2.0 * from.slope - to.slope) * per_level;
        let cube = (from.slope + to.slope - 2.0 * chord) * per_level * per_level;
        let fixed = |samples: f64| (samples * ONE_SAMPLE) as i64;
        let (first, second) = (from.slope + square + cube, 2.0 * square + 6.0 * cube);
        let triangle = (0.5 * (from.triangle + to.triangle))
            .clamp(1.0, f64::from(1 << (TRIANGLES - 1)) - 1e-3);
        let copy = (triangle as u32).ilog2();
        Self {
            copy: (copy as usize, triangle / f64::from(1 << copy) - 1.0),
            place: [fixed(from.place), fixed(first), fixed(second), fixed(6.0 * cube)],
            weight: [from.weight, (to.weight - from.weight) * per_level],
            levels,
        }
    }

    /// The sample before the next level's place, and the weights of it and of the sample after.
    /// A place before the trace gives a sample past any trace's end.
    #[inline(always)]
    fn advance(&mut self) -> (usize, [f64; 2]) {
        let ([place, first, second, third], weight) = (self.place, self.weight[0]);
        self.place = [
            place.wrapping_add(first),
            first.wrapping_add(second),
            second.wrapping_add(third),
            third,
        ];
        self.weight[0] += self.weight[1];
        let late = weight * (f64::from(place as u32) / ONE_SAMPLE);
        ((place >> 32) as u32 as usize, [weight - late, late])
    }
}

impl Kirchhoff {
    pub fn declare(node: Node) -> Node {
        Times::ports(node.input(Plan::port())).params([
            Param::number("aperture", "How far from its midpoint a trace reaches. By default, the image's depth.").unit("m").positive().optional(),
            Param::number("max_dip", "The steepest dip at full weight. It falls to 0 over 15° more.").unit("degrees").default(45.0).min(5).max(74),
            Param::number("stretch", "Offsets are muted where a level reflector's wavelet is stretched by more than this factor.").default(1.5).min(1.01).max(100),
            Param::number("antialias", "Scales the smoothing of steep parts of the sum; 0 turns it off.").default(1.0).min(0).max(10),
            Param::boolean("phase_filter", "Apply the half derivative, which keeps a reflection's wavelet.").default(true),
        ])
    }

    pub fn read(call: &Call) -> Result<Self> {
        let plan: Plan = call.get("plan")?;
        let times = Times::read(call, &plan)?;
        let imaging = Imaging::new(plan, &times, call.get("stretch")?);
        let (plan, dip) = (&imaging.plan, call.get::<f64>("max_dip")?);
        let slowness =
            |(sample, &z): (usize, &f64)| times.slowness(plan.across.at(sample / plan.levels), z);
        Ok(Self {
            slowness: imaging.elevations.iter().enumerate().map(slowness).collect(),
            aperture: call.get::<Option<f64>>("aperture")?.unwrap_or(plan.depth),
            dip_cosines: [dip, dip + DIP_TAPER].map(|dip| dip.to_radians().cos()),
            alias_gap: call.get::<f64>("antialias")? * plan.classes.midpoint_gap,
            half_derivative: call.get("phase_filter")?,
            imaging,
            times,
        })
    }

    pub fn layout(&self, index: usize, gather: &tomoflow_geo::Gather) -> Result<Layout> {
        let plan = &self.imaging.plan;
        let pairs = positions::on_line(&gather.headers, index, plan.frame)?;
        let trace = |(pair, &delay): (Option<positions::Pair>, &f64)| {
            let ends = pair?.map(|[x, _, z]| self.times.station(x, z));
            Some(Trace { ends, delay, classes: plan.classes.of((ends[1].x - ends[0].x).abs())? })
        };
        let samples = gather.sample_count();
        Ok(Layout {
            traces: pairs
                .into_iter()
                .zip(gather.headers.numbers("delay")?.iter())
                .map(trace)
                .collect(),
            filter: Filter::new(samples, gather.interval, plan.period, self.half_derivative),
            samples,
        })
    }

    /// Visits the runs of a column's levels that a trace reaches.
    #[inline(always)]
    fn curve(&self, trace: &Trace, filter: &Filter, column: usize, mut visit: impl FnMut(Run)) {
        let (imaging, plan) = (&self.imaging, &self.imaging.plan);
        let x = plan.across.at(column);
        let aside = (x - 0.5 * (trace.ends[0].x + trace.ends[1].x)).abs();
        if aside >= self.aperture {
            return;
        }
        let edge = taper::ramp((1.0 - aside / self.aperture) / APERTURE_TAPER);
        let own = |all| imaging.column(all, column);
        let (elevations, reach, slowness) =
            (own(&imaging.elevations), own(&imaging.reach), own(&self.slowness));
        let ([full, none], per_second) = (self.dip_cosines, filter.interval.recip());
        let knot = |level: usize| {
            let [time, along, down] = self.times.via(&trace.ends, x, elevations[level]);
            let cosine = down / (along * along + down * down).sqrt().max(f64::MIN_POSITIVE);
            let share = ((cosine - none) / (full - none)).clamp(0.0, 1.0);
            let spreading = slowness[level] * (FRAC_2_PI / time.max(plan.period)).sqrt();
            let (above, below) = (level.saturating_sub(1), (level + 1).min(plan.levels - 1));
            let height = (elevations[above] - elevations[below])
                * if below - above == 2 { 0.5 } else { 1.0 };
            Knot {
                place: (time - trace.delay) * per_second,
                slope: down * height * per_second,
                triangle: along.abs() * self.alias_gap * per_second,
                weight: edge * share * share * (3.0 - 2.0 * share) * cosine * spreading,
            }
        };
        // Above this, even a straight ray from the nearer station is too steep.
        let outside = aside - 0.5 * (trace.ends[1].x - trace.ends[0].x).abs();
        let ceiling = plan.datum - outside * none / (1.0 - none * none).sqrt();
        let (offset, last) = (plan.classes.all[trace.classes[0].0].offset, plan.levels - 1);
        let (end, mut above) = (filter.length as f64 - 1.0, None);
        for first in (0..last).step_by(STRIDE) {
            let next = (first + STRIDE).min(last);
            if elevations[next] > ceiling
                || reach[first].max(reach[(first + next) / 2]).max(reach[next]) <= offset
            {
                above = None;
                continue;
            }
            let (from, to) = (above.unwrap_or_else(|| knot(first)), knot(next));
            above = Some(to);
            if from.weight + to.weight > 0.0 && from.place.min(to.place) < end && to.place > 0.0 {
                visit(Run::new(first..next, from, to));
            }
        }
    }

    /// Adds a gather of records to unmuted image gathers. Threads share out the columns.
    pub fn migrate(
        &self,
        layout: &Layout,
        trace: &(dyn Fn(usize) -> Vec<f64> + Sync),
        gathers: &mut [f64],
    ) -> Result<()> {
        let (levels, size) = (self.imaging.plan.levels, self.imaging.plan.gather_size());
        let live: Vec<(usize, &Trace)> = layout
            .traces
            .iter()
            .enumerate()
            .filter_map(|(at, trace)| Some((at, trace.as_ref()?)))
            .collect();
        for batch in live.chunks(TRACES_IN_A_BATCH) {
            host::check_cancelled()?;
            let banks =
                host::parallel_map(batch.len(), |at| layout.filter.bank(&trace(batch[at].0)));
            host::parallel_chunks(gathers, COLUMNS_IN_A_TASK * size, |start, part| {
                for (&(_, trace), bank) in batch.iter().zip(&banks) {
                    let [(class, near), (_, far)] = trace.classes;
                    for (column, gather) in (start / size..).zip(part.chunks_mut(size)) {
                        let (nearer, farther) = gather[class * levels..].split_at_mut(levels);
                        self.curve(trace, &layout.filter, column, |mut run| {
                            let (levels, (copy, blend)) = (run.levels.clone(), run.copy);
                            let read = |copies: &[f64; TRIANGLES]| {
                                copies[copy] + blend * (copies[copy + 1] - copies[copy])
                            };
                            for (nearer, farther) in
                                nearer[levels.clone()].iter_mut().zip(&mut farther[levels])
                            {
                                let (sample, [early, late]) = run.advance();
                                if sample < bank.len().saturating_sub(1) {
                                    let value = early * read(&bank[sample])
                                        + late * read(&bank[sample + 1]);
                                    *nearer += near * value;
                                    *farther += far * value;
                                }
                            }
                        });
                    }
                }
            });
        }
        Ok(())
    }

    /// The adjoint of [`Self::migrate`]: adds to a gather of records. Threads share out the traces.
    pub fn model(&self, layout: &Layout, gathers: &[f64], records: &mut [f64]) -> Result<()> {
        let (levels, size) = (self.imaging.plan.levels, self.imaging.plan.gather_size());
        host::check_cancelled()?;
        host::parallel_chunks(records, layout.samples.max(1), |start, samples| {
            let Some(trace) = &layout.traces[start / layout.samples] else { return };
            let [(class, near), (_, far)] = trace.classes;
            let mut bank: Bank = vec![[0.0; TRIANGLES]; layout.filter.length];
            for (column, gather) in gathers.chunks(size).enumerate() {
                let (nearer, farther) = gather[class * levels..].split_at(levels);
                self.curve(trace, &layout.filter, column, |mut run| {
                    let (levels, (copy, blend)) = (run.levels.clone(), run.copy);
                    for (nearer, farther) in nearer[levels.clone()].iter().zip(&farther[levels]) {
                        let ((sample, weights), value) =
                            (run.advance(), near * nearer + far * farther);
                        if value != 0.0 && sample < bank.len().saturating_sub(1) {
                            for (copies, weight) in bank[sample..].iter_mut().zip(weights) {
                                copies[copy] += (1.0 - blend) * weight * value;
                                copies[copy + 1] += blend * weight * value;
                            }
                        }
                    }
                });
            }
            layout.filter.add_trace(bank, samples);
        });
        Ok(())
    }

    /// Applies the stretch mute, which is its own adjoint.
    pub fn mute(&self, gathers: &mut [f64]) {
        let (levels, size) = (self.imaging.plan.levels, self.imaging.plan.gather_size());
        host::parallel_chunks(gathers, size, |start, gather| {
            for (class, trace) in gather.chunks_mut(levels).enumerate() {
                for (level, value) in trace.iter_mut().enumerate() {
                    *value *= self.imaging.mute(start / size, class, level);
                }
            }
        });
    }
}
