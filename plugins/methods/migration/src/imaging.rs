//! Where the image's samples lie in one model, and which offsets the stretch mute leaves them.

use crate::plan::Plan;
use crate::traveltimes::Times;
use std::ops::Range;
use tomoflow_numerics::interpolate::{extrapolated, place_of};
use tomoflow_numerics::taper;
use tomoflow_sdk::ndarray::Array3;
use tomoflow_sdk::{Axis, anyhow::ensure, host, prelude::*};

/// The share of the longest live offset over which the mute tapers.
const MUTE_TAPER: f64 = 0.15;
/// Levels between those at which the mute is worked out.
const MUTE_STRIDE: usize = 4;

record! {
    /// Each array is column by level.
    pub struct Imaging as "imaging" checked by Imaging::check {
        pub plan: Plan,
        pub elevations: Array,
        /// Two-way vertical time from the datum.
        pub times: Array,
        /// The offset at which the mute is complete.
        pub reach: Array,
    }
}

impl Imaging {
    fn check(&self) -> Result<()> {
        let size = self.plan.columns * self.plan.levels;
        ensure!(
            [&self.elevations, &self.times, &self.reach].iter().all(|all| all.len() == size),
            "the imaging does not fit its plan"
        );
        Ok(())
    }

    pub fn port() -> Input {
        Input::of::<Self>("imaging", "Where the gathers' samples lie, from `migration.kirchhoff`.")
    }

    pub fn new(plan: Plan, times: &Times, stretch: f64) -> Self {
        let columns = host::parallel_map(plan.columns, |column| {
            let x = plan.across.at(column);
            let (elevations, vertical) = descend(&plan, times, x);
            let knot = |knot: usize| {
                let z = extrapolated(&elevations, (knot * MUTE_STRIDE) as f64);
                longest_offset(&plan, times, [x, z], stretch)
            };
            let knots: Vec<f64> = (0..=plan.levels.div_ceil(MUTE_STRIDE)).map(knot).collect();
            let reach = (0..plan.levels)
                .map(|level| extrapolated(&knots, level as f64 / MUTE_STRIDE as f64));
            [elevations, vertical, reach.collect()]
        });
        let [elevations, times, reach] = [0, 1, 2]
            .map(|part| columns.iter().flat_map(|column| column[part].iter().copied()).collect());
        Self { plan, elevations, times, reach }
    }

    /// One column of an array that is column by level.
    pub fn column<'a>(&self, values: &'a [f64], column: usize) -> &'a [f64] {
        &values[column * self.plan.levels..][..self.plan.levels]
    }

    pub fn elevation(&self, column: usize, level: f64) -> f64 {
        extrapolated(self.column(&self.elevations, column), level)
    }

    pub fn time(&self, column: usize, level: f64) -> f64 {
        extrapolated(self.column(&self.times, column), level)
    }

    pub fn level_of_elevation(&self, column: usize, z: f64) -> f64 {
        place_of(self.column(&self.elevations, column), z)
    }

    pub fn level_of_time(&self, column: usize, time: f64) -> f64 {
        place_of(self.column(&self.times, column), time)
    }

    /// The levels in one period of the wavelet.
    pub fn period(&self, column: usize, level: f64) -> f64 {
        self.plan.period / (self.time(column, level + 0.5) - self.time(column, level - 0.5))
    }

    /// The weight that the stretch mute gives a class.
    pub fn mute(&self, column: usize, class: usize, level: usize) -> f64 {
        let reach = self.reach[column * self.plan.levels + level.min(self.plan.levels - 1)];
        let class = &self.plan.classes.all[class];
        if class.share > 0.0 {
            taper::ramp((reach - class.offset) / (MUTE_TAPER * reach))
        } else {
            0.0
        }
    }

    /// The classes up to the last that the mute leaves mostly whole.
    pub fn live(&self, column: usize, level: usize) -> Range<usize> {
        let last =
            (0..self.plan.classes.all.len()).rfind(|&class| self.mute(column, class, level) > 0.7);
        0..last.map_or(0, |last| last + 1)
    }

    /// The nearer half of the live classes. Residual moveout grows as offset², so a wrong model
    /// smears their stack a quarter as much.
    pub fn near(&self, column: usize, level: usize) -> Range<usize> {
        0..self.live(column, level).end.div_ceil(2)
    }

    /// Gathers with their axes.
    pub fn gathers(&self, values: Array3<f64>) -> Result<Sampled> {
        let Plan { across, down, classes, .. } = &self.plan;
        let offset = Axis::new("Offset", "m", classes.centre(0), classes.width);
        Sampled::new(values, vec![across.clone(), offset, down.clone()], "Amplitude", "")
    }

    pub fn with_gathers(node: Node) -> Node {
        node.input(Input::of::<Sampled>("gathers", "From `migration.kirchhoff`."))
            .input(Self::port())
    }

    pub fn read_with_gathers(call: &Call) -> Result<(Self, Array)> {
        let (imaging, gathers): (Self, Sampled) = (call.get("imaging")?, call.get("gathers")?);
        let shape = imaging.plan.gathers_shape();
        ensure_input!(
            gathers.values.shape() == shape,
            "`gathers` must have the shape of `imaging`, {shape:?}"
        );
        Ok((imaging, gathers.values))
    }
}

/// Each level's elevation and vertical time: dτ = 2 s dz, by the midpoint rule.
fn descend(plan: &Plan, times: &Times, x: f64) -> (Vec<f64>, Vec<f64>) {
    let step = plan.down.step;
    let next = |&(z, time): &(f64, f64)| {
        Some(if plan.in_time {
            let middle = z - 0.25 * step / times.slowness(x, z);
            (z - 0.5 * step / times.slowness(x, middle), time + step)
        } else {
            (z - step, time + 2.0 * step * times.slowness(x, z - 0.5 * step))
        })
    };
    std::iter::successors(Some((plan.datum, 0.0)), next).take(plan.levels).unzip()
}

/// The offset at which a level reflector's wavelet is stretched to the limit: 2 s / (∂T/∂z).
fn longest_offset(plan: &Plan, times: &Times, [x, z]: [f64; 2], stretch: f64) -> f64 {
    let least = 2.0 * times.slowness(x, z) / stretch;
    let (mut live, mut muted) = (0.0, 1.5 * plan.classes.farthest());
    for _ in 0..10 {
        let offset = 0.5 * (live + muted);
        // Near an end of the line, the far station stands for both.
        let end = |side: f64| {
            let (wanted, mirrored) = (x + side * 0.5 * offset, x - side * 0.5 * offset);
            let at = if (plan.first_station..=plan.last_station).contains(&wanted) {
                wanted
            } else {
                mirrored
            };
            times.station(at, plan.ground_at(at))
        };
        let is_live = z < plan.ground_at(x) && times.via(&[end(-1.0), end(1.0)], x, z)[2] >= least;
        *(if is_live { &mut live } else { &mut muted }) = offset;
    }
    live
}
