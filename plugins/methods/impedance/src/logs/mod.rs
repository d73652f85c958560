//! The wells' logs as ln Z against two-way time, on a fine grid and without what would alias.

pub mod depth;

use crate::kind::{self, Kind, Rock};
use crate::volume::{self, Volume};
use depth::Sample;
use tomoflow_geo::{Well, Wells};
use tomoflow_numerics::filter::{centred, lanczos};
use tomoflow_numerics::interpolate::{multilinear, piecewise};
use tomoflow_sdk::{Axis, prelude::*};

/// The fine grid's samples in one of the section's.
pub const FINE: usize = 8;
const LOBES: usize = 6;
/// Of the section's Nyquist frequency, the share at which the log is cut off.
const CUTOFF: f64 = 0.9;
const MOST_FINE_SAMPLES: f64 = 4e6;
/// Metres. The density exponent is regressed from the contrasts between beds this thick.
const BED: f64 = 5.0;

record! {
    pub struct TimeLog {
        pub name: String,
        pub file: String,
        /// Counted from 1 in the whole volume; then its line and its place there, from 0.
        pub trace: usize,
        pub line: usize,
        pub place: usize,
        /// That trace, in the window.
        pub seismic: Array,
        pub fine: Axis,
        pub logarithms: Array,
        pub measured: Array<u8>,
        pub has_checkshots: bool,
    }
}

record! {
    pub struct TimeLogs as "time-logs" {
        pub logs: Vec<TimeLog>,
        pub window: Axis,
    }
}

impl TimeLog {
    /// ln Z at a time. Past an end, the end's value holds.
    pub fn at(&self, time: f64) -> f64 {
        multilinear(&self.logarithms, &[self.logarithms.len()], &[self.fine.place(time)])
    }

    pub fn is_measured(&self, time: f64) -> bool {
        let place = self.fine.place(time);
        place >= 0.0 && self.measured.get(place as usize) == Some(&1)
    }

    pub fn span(&self) -> (f64, f64) {
        (self.fine.origin, self.fine.at(self.logarithms.len() - 1))
    }
}

pub fn node() -> Node {
    let help = "Computes each well's impedance, and takes it to two-way time by the sonic and the \
                checkshots. Gaps are filled, and long ones are left out of a tie.";
    Node::new("impedance.logs", help, run)
        .input(Input::of::<Wells>("wells", "The logs in depth."))
        .input(volume::port())
        .input(kind::port())
        .output(Output::of::<TimeLogs>("logs", "The logs in time, each with its trace."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (Wells { wells }, volume, kind): (_, Volume, _) =
        (call.get("wells")?, call.get("volume")?, Kind::of(call)?);
    ensure_input!(!wells.is_empty(), "there are no wells");
    let samples = wells.iter().map(|well| depth::samples(well, kind.needs_shear()));
    let (samples, window) = (samples.collect::<Result<Vec<_>>>()?, volume.window_axis());
    let times = window.origin..=window.at(volume.samples - 1);
    let mut inside: Vec<Vec<&Sample>> = Vec::new();
    for (well, samples) in wells.iter().zip(&samples) {
        let measured = || samples.iter().filter(|sample| sample.is_measured);
        let is_inside =
            |sample: &&Sample| well.checkshots.is_none() || times.contains(&sample.time);
        let own: Vec<_> = measured().filter(is_inside).collect();
        let (first, last) = tomoflow_geo::stats::range(measured().map(|sample| sample.time));
        ensure_input!(
            first <= last,
            "{}: its curves share no depth; choose others in the wells' table",
            well.file
        );
        ensure_input!(
            !own.is_empty(),
            "{}: the log spans {first:.3} to {last:.3} s, and does not overlap the section's {:.3} to {:.3} s; check \
             `window`, the units and datum of its time-depth relation, and the section's delay",
            well.file,
            times.start(),
            times.end()
        );
        check_critical(well, &own, kind)?;
        depth::tell_of_gaps(
            call,
            &well.file,
            &samples.iter().filter(is_inside).collect::<Vec<_>>(),
        );
        inside.push(own);
    }
    let (mean, constant) = constants(call, kind, &inside);
    let mut logs = Vec::new();
    for (well, samples) in wells.iter().zip(&samples) {
        let (Well { name, file, trace, .. }, traces) =
            (well.clone(), volume.before[volume.line_count()]);
        let (line, place) = volume.locate(trace).ok_or_else(|| {
            bad_input!("{file}: its `trace` is {trace}, but {} has {traces}; count the traces from 1, in the file's order", volume.file)
        })?;
        let seismic =
            volume::traces_of(&volume.section(line)?, &(place..place + 1))?.values.to_vec().into();
        let fine = Axis::new("Time", "s", samples[0].time, window.step / FINE as f64);
        let span = samples[samples.len() - 1].time - fine.origin;
        ensure_input!(
            span / fine.step < MOST_FINE_SAMPLES,
            "{file}: the log spans {span:.3e} s; check the unit of its depths"
        );
        let (logarithms, measured) =
            on_grid(samples, &fine, &|rock| kind.logarithm(rock, mean, constant));
        let has_checkshots = well.checkshots.is_some();
        logs.push(TimeLog {
            name,
            file,
            trace,
            line,
            place,
            seismic,
            fine,
            logarithms,
            measured,
            has_checkshots,
        });
    }
    Ok(outputs! { "logs" => TimeLogs { logs, window } })
}

fn check_critical(well: &Well, samples: &[&Sample], kind: Kind) -> Result<()> {
    let fastest = samples.iter().max_by(|a, b| a.rock.vp.total_cmp(&b.rock.vp));
    let Some((slowness, Sample { depth, rock, .. })) = kind.ray_parameter.zip(fastest) else {
        return Ok(());
    };
    ensure_input!(
        slowness * rock.vp < 1.0,
        "{}: a `ray_parameter` of {slowness:e} s/m is past critical at {depth:.0} m, where the velocity is {:.0} m/s; \
         keep it under {:.2e}, or choose a `window` without that bed",
        well.file,
        rock.vp,
        rock.vp.recip()
    );
    Ok(())
}

/// The mean rock of all the wells, and the kind's constant.
fn constants(call: &Call, kind: Kind, wells: &[Vec<&Sample>]) -> (Rock, f64) {
    let mean = |samples: &[&Sample], of: fn(Rock) -> f64| {
        samples.iter().map(|sample| of(sample.rock)).sum::<f64>() / samples.len() as f64
    };
    let all = wells.concat();
    let rock = Rock {
        vp: mean(&all, |of| of.vp),
        vs: mean(&all, |of| of.vs),
        density: mean(&all, |of| of.density),
    };
    if kind.constant.is_some() || !kind.needs_shear() {
        return (rock, kind.constant.unwrap_or(0.0));
    }
    let (mut shared, mut own) = (0.0, f64::MIN_POSITIVE);
    for samples in wells {
        let beds = samples.chunk_by(|a, b| (a.depth / BED).floor() == (b.depth / BED).floor());
        let beds: Vec<_> =
            beds.map(|bed| (mean(bed, |of| of.vs).ln(), mean(bed, |of| of.density).ln())).collect();
        for pair in beds.windows(2) {
            shared += (pair[1].0 - pair[0].0) * (pair[1].1 - pair[0].1);
            own += (pair[1].0 - pair[0].0).powi(2);
        }
    }
    let (name, constant) = match kind.angle {
        Some(_) => ("shear_ratio", mean(&all, |of| (of.vs / of.vp).powi(2))),
        None => ("density_exponent", (shared / own).clamp(-2.0, 2.0)),
    };
    call.note(format!("the logs give a `{name}` of {constant:.3}"));
    (rock, constant)
}

/// The mean of ln Z in each fine cell, low-passed; and whether each cell is measured.
fn on_grid(samples: &[Sample], fine: &Axis, logarithm: &dyn Fn(Rock) -> f64) -> (Array, Array<u8>) {
    let mut integral = vec![(fine.origin, 0.0)];
    for pair in samples.windows(2) {
        let mean = 0.5 * (logarithm(pair[0].rock) + logarithm(pair[1].rock));
        integral.push((
            pair[1].time,
            integral[integral.len() - 1].1 + mean * (pair[1].time - pair[0].time),
        ));
    }
    let end = samples[samples.len() - 1].time;
    let cells = || (0..=fine.place(end) as usize).map(|cell| fine.at(cell));
    let mean = |time: f64| {
        let (from, to) =
            ((time - 0.5 * fine.step).max(fine.origin), (time + 0.5 * fine.step).min(end));
        (piecewise(&integral, to) - piecewise(&integral, from)) / (to - from).max(f64::MIN_POSITIVE)
    };
    let reach = (LOBES * FINE) as f64 / CUTOFF;
    let taps = (-reach as i32..=reach as i32)
        .map(|tap| lanczos(f64::from(tap) * CUTOFF / FINE as f64, LOBES as f64));
    let sum: f64 = taps.clone().sum();
    let kernel: Vec<f64> = taps.map(|tap| tap / sum).collect();
    let is_measured =
        |time: f64| samples[samples.partition_point(|of| of.time <= time) - 1].is_measured;
    let means: Vec<f64> = cells().map(mean).collect();
    (centred(&means, &kernel).into(), cells().map(|time| u8::from(is_measured(time))).collect())
}
