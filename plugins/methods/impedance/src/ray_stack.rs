//! Sections of one ray parameter p, from CMP gathers over flat layers.
//!
//! With Dix's interval velocities v, a reflection of vertical time τ emerges at the offset
//! x = ∫ p v² / cos θ dτ and the time t = ∫ dτ / cos θ, where sin θ = p v.

use crate::kind::Kind;
use tomoflow_geo::{Gather, Records};
use tomoflow_numerics::{plane_wave::cubic_at, sort, traces::unmuted};
use tomoflow_sdk::{host, prelude::*};

/// The stack is held in memory, at four bytes each.
const MOST_SAMPLES: usize = 250_000_000;
/// The gathers that are read at once.
const BATCH: usize = 32;
/// The rays round the chosen one stay this far from critical.
const STEEPEST_SINE: f64 = 0.98;

pub fn node() -> Node {
    let help = "Sorts CMP gathers to one ray parameter: at each time, stacks the offsets round the \
                one at which that ray emerges. Samples that no offset reaches are missing.";
    let moveout = "Whether the gathers are corrected for normal moveout, or as they were recorded.";
    Node::new("impedance.ray-stack", help, run)
        .input(Input::of::<Records>(
            "cmp_gathers",
            "With offsets, and amplitudes corrected for spreading.",
        ))
        .input(Input::of::<Table>(
            "rms_velocities",
            "The RMS `velocity` at each vertical time `t0`.",
        ))
        .input(Input::of::<Kind>("ray_kind", "It states the ray parameter."))
        .param(Param::choice("moveout", &["corrected", "raw"], moveout).default("corrected"))
        .param(
            Param::number(
                "width",
                "The stack tapers to 0 at this share of the ray parameter to each side.",
            )
            .default(0.3)
            .positive()
            .max(1),
        )
        .param(
            Param::number(
                "window",
                "Rays past critical are refused between these times; at all if unset.",
            )
            .unit("s")
            .list()
            .optional(),
        )
        .output(Output::of::<Records>("lines", "The stack, with a gather for each inline."))
        .example(Example::new())
}

/// Each layer's base in vertical time, and its velocity.
fn layers(table: &Table) -> Result<Vec<(f64, f64)>> {
    let (times, speeds) = (table.numbers("t0")?, table.numbers("velocity")?);
    let (mut layers, mut above) = (Vec::new(), (0.0, 0.0));
    for (row, (&time, &speed)) in
        (1..).zip(times.iter().zip(speeds.iter())).filter(|of| (of.0, *of.1.0) != (1, 0.0))
    {
        let square = (speed * speed * time - above.1) / (time - above.0);
        ensure_input!(
            time > above.0 && (100.0..2e4).contains(&square.sqrt()),
            "row {row} of `velocities` gives no interval velocity of rock; give one function, with `t0` rising in seconds \
             and the RMS `velocity` in m/s"
        );
        layers.push((time, square.sqrt()));
        above = (time, speed * speed * time);
    }
    ensure_input!(!layers.is_empty(), "`velocities` needs a row with `t0` above 0");
    Ok(layers)
}

/// The offset and time of a ray's reflection, and the largest velocity that it meets.
fn emergence(layers: &[(f64, f64)], slowness: f64, vertical: f64) -> [f64; 3] {
    let (mut sums, mut top) = ([0.0; 3], 0.0);
    for (at, &(base, speed)) in
        layers.iter().enumerate().take_while(|of| of.0 == 0 || layers[of.0 - 1].0 < vertical)
    {
        let base = if at + 1 == layers.len() { vertical } else { base.min(vertical) };
        let time = (base - top) / (1.0 - (slowness * speed).powi(2)).sqrt();
        (sums, top) =
            ([sums[0] + time * slowness * speed * speed, sums[1] + time, sums[2].max(speed)], base);
    }
    sums
}

/// For one sample: the squares of offset and time of the chosen ray and of those at each side.
type Fan = [(f64, f64); 3];

fn stack(gather: &Gather, fans: &[Option<Fan>], is_raw: bool) -> Vec<f32> {
    let mut order: Vec<usize> = (0..gather.trace_count()).collect();
    sort::by_number(&mut order, |&trace| gather.offset(trace));
    let read = |&trace: &usize| {
        let samples: Vec<f64> =
            gather.trace(trace).iter().map(|&sample| f64::from(sample)).collect();
        (gather.offset(trace), unmuted(&samples), samples)
    };
    let (traces, delay): (Vec<_>, _) =
        (order.iter().map(read).collect(), gather.header("delay", 0));
    let sample = |(at, fan): (usize, &Option<Fan>)| -> Option<f64> {
        let fan = fan.as_ref()?;
        let [near, centre, far] = fan.map(|ray| ray.0.sqrt());
        let value = |(offset, live, samples): &(f64, std::ops::Range<usize>, Vec<f64>)| {
            // t² is nearly linear in x².
            let (from, to) = if *offset < centre { (fan[0], fan[1]) } else { (fan[1], fan[2]) };
            let square = from.1
                + (to.1 - from.1) * (offset * offset - from.0)
                    / (to.0 - from.0).max(f64::MIN_POSITIVE);
            let place = if is_raw { (square.sqrt() - delay) / gather.interval } else { at as f64 };
            let is_live = place >= live.start as f64 && place <= live.end as f64 - 1.0;
            Some((offset - centre, cubic_at(samples, place)))
                .filter(|of| is_live && of.1.is_finite())
        };
        let live: Vec<(f64, f64)> = traces.iter().filter_map(value).collect();
        let after = live.partition_point(|of| of.0 < 0.0);
        let (below, above) = (live.get(after.wrapping_sub(1))?.0, live.get(after)?.0);
        // The taper is as wide on both sides, within the offsets that there are.
        let reach =
            (0.5 * (far - near)).min(-live[0].0).min(live[live.len() - 1].0).max(above - below);
        let weight = |lag: f64| (1.0 - lag.abs() / reach).max(0.0);
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            live.iter().map(|&(lag, value)| weight(lag) * term(lag, value)).sum::<f64>()
        };
        Some(sum(&|_, value| value) / sum(&|_, _| 1.0))
    };
    fans.iter().enumerate().map(|of| sample(of).map_or(f32::NAN, |value| value as f32)).collect()
}

fn run(call: &Call) -> Result<Record> {
    let (gathers, layers): (Records, _) =
        (call.get("cmp_gathers")?, layers(&call.get("rms_velocities")?)?);
    let slowness = call.get::<Kind>("ray_kind")?.ray_parameter.filter(|slowness| *slowness > 0.0);
    let slowness = slowness.ok_or_else(|| {
        bad_input!(
            "gathers are sorted to a ray parameter; set `kind=ray` and a `ray_parameter` above 0"
        )
    })?;
    let (first, count, width): (_, _, f64) =
        (gathers.gather(0)?, gathers.count()?, call.get("width")?);
    let (length, delay, file) = (
        first.sample_count(),
        first.header("delay", 0),
        first.headers.texts_or_empty("file").into_iter().next().unwrap_or_default(),
    );
    ensure_input!(
        length >= 4 && count * length <= MOST_SAMPLES,
        "{file}: the stack would have {count} traces of {length} samples, and may have 4 samples a trace to {MOST_SAMPLES} in all"
    );
    let last = call
        .get::<Option<Vec<f64>>>("window")?
        .and_then(|times| times.last().copied())
        .unwrap_or(f64::INFINITY);
    let mut fans = Vec::new();
    for time in (0..length).map(|at| delay + at as f64 * first.interval) {
        let fastest = emergence(&layers, 0.0, time)[2];
        ensure_input!(
            slowness * fastest < 1.0 || time > last,
            "{file}: a `ray_parameter` of {slowness:e} s/m is past critical at {time:.3} s, where `velocities` give {fastest:.0} m/s; \
             keep it under {:.2e}, or end `window` earlier",
            fastest.recip()
        );
        let steepest = ((1.0 + width) * slowness).min(STEEPEST_SINE / fastest).max(slowness);
        let ray = |slowness| emergence(&layers, slowness, time).map(|value| value * value);
        fans.push((time > 0.0 && slowness * fastest < 1.0).then(|| {
            [(1.0 - width) * slowness, slowness, steepest].map(ray).map(|[x, t, _]| (x, t))
        }));
    }
    let is_raw = call.get::<String>("moveout")? == "raw";
    let trace = |index: usize| -> Result<([f64; 6], Vec<f32>)> {
        let gather = gathers.gather(index)?;
        let is_alike = (gather.sample_count(), gather.interval) == (length, first.interval);
        ensure_input!(
            is_alike && gather.headers.numbers("delay")?.iter().all(|own| *own == delay),
            "{file}: the gathers differ in length, interval or delay"
        );
        let known = |own, ends: [&str; 2]| {
            Some(gather.header(own, 0))
                .filter(|of| of.is_finite())
                .unwrap_or(0.5 * (gather.header(ends[0], 0) + gather.header(ends[1], 0)))
        };
        let [cdp, inline, crossline] =
            ["cdp", "inline", "crossline"].map(|name| gather.header(name, 0));
        Ok((
            [
                delay,
                cdp,
                inline,
                crossline,
                known("cdp_x", ["sx", "rx"]),
                known("cdp_y", ["sy", "ry"]),
            ],
            stack(&gather, &fans, is_raw),
        ))
    };
    let mut traces = Vec::new();
    while traces.len() < count {
        let done = traces.len();
        traces.extend(
            host::parallel_map(BATCH.min(count - done), |at| trace(done + at))
                .into_iter()
                .collect::<Result<Vec<_>>>()?,
        );
        call.progress(traces.len(), count, "gathers");
    }
    ensure_input!(
        traces.iter().any(|of| of.1.iter().any(|sample| sample.is_finite())),
        "{file}: no gather has offsets on both sides of this ray's; check that the file is sorted by CDP with its offsets, or change `ray_parameter`"
    );
    let is_volume = 3 * traces.chunk_by(|a, b| a.0[2] == b.0[2]).count() <= count;
    let line = |traces: &[([f64; 6], Vec<f32>)]| {
        let rows: Vec<_> = traces.iter().map(|of| of.0).collect();
        let headers =
            Table::from_rows(["delay", "cdp", "inline", "crossline", "cdp_x", "cdp_y"], &rows)?;
        Gather::new(
            headers.with("file", vec![file.clone(); rows.len()])?,
            traces.iter().flat_map(|of| of.1.clone()).collect(),
            first.interval,
        )
    };
    let lines = traces.chunk_by(|a, b| !is_volume || a.0[2] == b.0[2]).map(line);
    Ok(outputs! { "lines" => Records::new(lines.collect::<Result<Vec<_>>>()?) })
}
