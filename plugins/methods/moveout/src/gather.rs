//! `moveout.gather`, and a gather with balanced amplitudes, ready for sums along curves.

use tomoflow_geo::stats::range;
use tomoflow_geo::{Gather, Records};
use tomoflow_numerics::interpolate::cubic;
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

const FEWEST_OFFSETS: usize = 5;
const MOST_SAMPLES: usize = 20_000_000;
/// Amplitudes are evened out over this many periods to each side.
const BALANCE_PERIODS: f64 = 6.0;

pub fn node() -> Node {
    let help = "Chooses one gather for moveout analysis, and leaves out its dead traces. Records \
                of several gathers need `number` or `cdp`.";
    Node::new("moveout.gather", help, run)
        .input(Input::of::<Records>("records", "Gathers with offsets or positions."))
        .param(Param::integer("number", "The gather's place, counted from 1.").min(1).optional())
        .param(Param::integer("cdp", "The gather's CDP number.").optional())
        .param(
            Param::choice(
                "length_unit",
                &["m", "km", "ft", "cm"],
                "The unit of the offsets and positions, if the file does not state it.",
            )
            .optional(),
        )
        .output(Output::of::<Records>("gather", "The one gather."))
        .check(|call| {
            let given = |name| call.get::<Option<f64>>(name).map(|value| value.is_some());
            ensure_input!(!(given("number")? && given("cdp")?), "set `number` or `cdp`, not both");
            Ok(())
        })
        .example(Example::new().set("number", 1))
}

fn run(call: &Call) -> Result<Record> {
    let records: Records = call.get("records")?;
    let count = records.count()?;
    let index = match (call.get::<Option<usize>>("number")?, call.get::<Option<f64>>("cdp")?) {
        (Some(number), _) => {
            ensure_input!(number <= count, "`number` is {number}, but the last gather is {count}");
            number - 1
        }
        (None, Some(cdp)) => find_cdp(&records, cdp)?,
        (None, None) => return Ok(outputs! { "gather" => live(call, &only(&records)?)? }),
    };
    Ok(outputs! { "gather" => live(call, &records.gather(index)?)? })
}

fn find_cdp(records: &Records, cdp: f64) -> Result<usize> {
    for index in 0..records.count()? {
        let headers = records.headers(index)?;
        if headers.optional_numbers("cdp")?.is_some_and(|all| all.iter().all(|&at| at == cdp)) {
            return Ok(index);
        }
    }
    Err(bad_input!("no gather is CDP {cdp}; check the number, and that traces are sorted by CDP"))
}

/// The gather of records that must hold just one.
pub fn only(records: &Records) -> Result<Gather> {
    let count = records.count()?;
    ensure_input!(
        count == 1,
        "the records hold {count} gathers: choose one with `number` (1 to {count}) or `cdp`. If \
         the file is one gather, set `gather_by` to file"
    );
    records.gather(0)
}

fn live(call: &Call, gather: &Gather) -> Result<Records> {
    let is_live = |&trace: &usize| {
        let samples = gather.trace(trace);
        gather.header("dead", trace) != 1.0
            && samples.iter().all(|sample| sample.is_finite())
            && samples.iter().any(|&sample| sample != samples[0])
    };
    let kept: Vec<usize> = (0..gather.trace_count()).filter(is_live).collect();
    let (left, all) = (gather.trace_count() - kept.len(), gather.trace_count());
    ensure_input!(left < all, "every trace of the gather is dead; choose another");
    if left > 0 {
        call.warn(format!("{left} of {all} traces are dead or not numbers, and are left out"));
    }
    Ok(Records::new(vec![in_metres(call, gather.select(&kept)?)?]))
}

fn in_metres(call: &Call, mut gather: Gather) -> Result<Gather> {
    const FOOT: f64 = 0.3048;
    let factor = match call.get::<Option<String>>("length_unit")?.as_deref() {
        Some("km") => 1e3,
        Some("ft") => FOOT,
        Some("cm") => 0.01,
        _ => return Ok(gather),
    };
    // Offsets that are whole tenths of a foot, and not of a metre, have been converted by the reader.
    let are_whole = |unit: f64| {
        let tenths = (0..gather.trace_count()).map(|trace| 10.0 * gather.offset(trace) / unit);
        tenths.into_iter().all(|tenths| (tenths - tenths.round()).abs() < 1e-6)
    };
    if are_whole(FOOT) && !are_whole(1.0) {
        ensure_input!(
            factor == FOOT,
            "the file states that it is in feet; leave `length_unit` unset"
        );
        return Ok(gather);
    }
    for name in ["offset", "sx", "sy", "sz", "rx", "ry", "rz"] {
        if let Some(lengths) = gather.headers.optional_numbers(name)? {
            let lengths: Array = lengths.iter().map(|length| length * factor).collect();
            gather.headers = gather.headers.with(name, lengths)?;
        }
    }
    Ok(gather)
}

/// The port of the nodes that analyse one gather.
pub fn port() -> Input {
    Input::of::<Records>("gather", "One gather, from `moveout.gather`.")
}

pub struct Trace {
    pub offset: f64,
    delay: f64,
    rate: f64,
    samples: Vec<f32>,
}

impl Trace {
    /// The amplitude at a time, by Catmull-Rom interpolation; none outside the trace.
    #[inline]
    pub fn at(&self, time: f64) -> Option<f64> {
        let place = (time - self.delay) * self.rate;
        if !(1.0..self.samples.len() as f64 - 2.0).contains(&place) {
            return None;
        }
        let index = place as usize;
        let near = &self.samples[index - 1..index + 3];
        Some(cubic(
            [near[0].into(), near[1].into(), near[2].into(), near[3].into()],
            place - index as f64,
        ))
    }
}

/// Balanced traces in order of unsigned offset.
pub struct BalancedGather {
    pub traces: Vec<Trace>,
    /// The dominant period.
    pub period: f64,
    pub near: f64,
    pub far: f64,
    /// The times of the first and last samples.
    pub times: (f64, f64),
}

impl BalancedGather {
    pub fn new(gather: &Gather) -> Result<Self> {
        let (count, length) = (gather.trace_count(), gather.sample_count());
        ensure_input!(
            count * length <= MOST_SAMPLES,
            "the gather has over {MOST_SAMPLES} samples; keep fewer with `trace.select`"
        );
        ensure_input!(length >= 32, "traces of {length} samples are too short for moveout");
        let mut order: Vec<(f64, usize)> = (0..count).map(|at| (gather.offset(at), at)).collect();
        sort::by_number(&mut order, |one| one.0);
        ensure_input!(
            order.iter().all(|(offset, _)| offset.is_finite())
                && order.chunk_by(|one, next| one.0 == next.0).count() >= FEWEST_OFFSETS,
            "moveout needs an offset for each trace, and {FEWEST_OFFSETS} different ones; these \
             {count} traces lack that. Check the headers, `header_bytes` and `gather_by`"
        );
        // Strong early arrivals dominate the first estimate of the period, so it only sets the
        // window of the gain.
        let balance = |reach| (0..count).map(|at| balanced(gather.trace(at), reach)).collect();
        let rough: Vec<Vec<f32>> = balance(length);
        let mut samples: Vec<Vec<f32>> = balance((BALANCE_PERIODS * period(&rough)) as usize);
        let period = period(&samples) * gather.interval;
        let trace = |&(offset, at): &(f64, usize)| Trace {
            offset,
            delay: gather.header("delay", at),
            rate: gather.interval.recip(),
            samples: std::mem::take(&mut samples[at]),
        };
        let traces: Vec<Trace> = order.iter().map(trace).collect();
        let (first, last) = range(traces.iter().map(|trace| trace.delay));
        let times = (first, last + gather.interval * length as f64);
        ensure_input!(times.1 > 2.0 * period, "the traces end before any reflection; set `delay`");
        Ok(Self { traces, period, near: order[0].0, far: order[count - 1].0, times })
    }
}

/// Automatic gain control: a trace less its mean, over its running RMS. A floor limits the gain of
/// quiet parts.
fn balanced(trace: &[f32], reach: usize) -> Vec<f32> {
    let finite = trace.iter().map(|&value| if value.is_finite() { f64::from(value) } else { 0.0 });
    let mean = finite.clone().sum::<f64>() / trace.len() as f64;
    let centred: Vec<f64> =
        finite.map(|value| if value == 0.0 { 0.0 } else { value - mean }).collect();
    let smooth = |values: Vec<f64>| -> Vec<f64> {
        let mut sums = vec![0.0];
        values.iter().for_each(|value| sums.push(sums[sums.len() - 1] + value));
        let mean = |at: usize| {
            let (from, to) = (at.saturating_sub(reach / 2), (at + reach / 2 + 1).min(values.len()));
            (sums[to] - sums[from]) / (to - from) as f64
        };
        (0..values.len()).map(mean).collect()
    };
    let power = smooth(smooth(centred.iter().map(|value| value * value).collect()));
    let floor = 0.003 * power.iter().sum::<f64>() / power.len() as f64 + f64::MIN_POSITIVE;
    centred
        .iter()
        .zip(power)
        .map(|(value, power)| (value / (power + floor).sqrt()) as f32)
        .collect()
}

/// The dominant period in samples: twice the lag of the autocorrelation's first trough. White noise
/// does not move it.
fn period(traces: &[Vec<f32>]) -> f64 {
    let correlation = |lag: usize| -> f64 {
        let pairs = traces.iter().flat_map(|trace| trace.iter().zip(&trace[lag..]));
        pairs.map(|(one, other)| f64::from(one * other)).sum()
    };
    let (mut trough, mut least) = (2, 0.0);
    for lag in 2..traces[0].len() / 8 {
        let value = correlation(lag);
        if value < least {
            (trough, least) = (lag, value);
        } else if least < 0.0 && lag >= 2 * trough {
            break;
        }
    }
    2.0 * trough as f64
}
