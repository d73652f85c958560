//! `migration.direct-waves`: finds the direct wave, takes the wavelet's delay from it, and mutes it.
//!
//! Migration puts a reflection where its wavelet peaks. A causal wavelet peaks a period or so after
//! the shot, and that delay alone bends the gathers as a velocity several per cent too high would.

use crate::plan::Plan;
use crate::positions;
use tomoflow_geo::{Gather, GatherSource, Records, stats};
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_numerics::interpolate::vertex;
use tomoflow_numerics::robust::Line;
use tomoflow_numerics::taper::ramp;
use tomoflow_sdk::prelude::*;

/// The direct wave is sought on traces whose first arrival comes within so many periods, in so many
/// gathers at most.
const NEAR: std::ops::Range<f64> = 0.3..4.0;
const MOST_GATHERS: usize = 40;
const FEWEST_TRACES: usize = 6;
/// The traces' peaks are the direct wave's if their times follow the first arrivals with such a
/// slope, and scatter by less than this share of a period.
const SLOPES: std::ops::Range<f64> = 0.7..1.4;
const MOST_SCATTER: f64 = 0.25;

pub fn node() -> Node {
    let help = "Mutes direct and refracted waves, and moves time 0 to the wavelet's peak. Records \
                whose near traces show no direct wave pass unchanged, unless those are set.";
    let mute = "How long after the first arrival's peak the mute ends; 0 for none. By default, 1.5 periods.";
    let delay = "The time of the wavelet's peak after the shot. By default, from the direct wave.";
    Node::new("migration.direct-waves", help, run)
        .input(Input::of::<Records>("records", "Prestack records."))
        .input(Plan::port())
        .input(Input::of::<Table>(
            "first_arrivals",
            "`predicted`, for each row of `migration.geometry`.",
        ))
        .param(Param::number("mute", mute).unit("s").min(0).optional())
        .param(Param::number("wavelet_delay", delay).unit("s").optional())
        .output(Output::of::<Records>("records", "The reflections."))
        .example(Example::new().set("mute", 0.002))
}

struct Reflections {
    records: Records,
    /// For each gather and trace, the time of the first arrival; NaN if the trace is dead.
    arrivals: Vec<Vec<f64>>,
    delay: f64,
    mute: f64,
}

/// The time at which a trace's envelope peaks.
fn peak_time(gather: &Gather, trace: usize, fourier: &Fourier) -> f64 {
    let mut bins =
        fourier.spectrum(&Vec::from_iter(gather.trace(trace).iter().map(|&one| f64::from(one))));
    bins[0] *= 0.0;
    bins[fourier.length() / 2..].fill(0.0.into());
    fourier.inverse(&mut bins);
    let size = |at: usize| bins[at].norm_sqr();
    let peak = (1..gather.sample_count())
        .fold(1, |best, at| if size(at) > size(best) { at } else { best });
    gather.header("delay", trace)
        + (peak as f64 + vertex([peak - 1, peak, peak + 1].map(size)).0) * gather.interval
}

/// The peak's time at zero offset, if the near traces' peaks follow their first arrivals. A wrong
/// velocity changes only the slope.
fn measure_delay(records: &Records, arrivals: &[Vec<f64>], period: f64) -> Result<Option<f64>> {
    let mut points = Vec::new();
    for (index, times) in arrivals.iter().enumerate().step_by(arrivals.len().div_ceil(MOST_GATHERS))
    {
        let gather = records.gather(index)?;
        let fourier = Fourier::new(fast_length(2 * gather.sample_count()));
        let near = times.iter().enumerate().filter(|(_, time)| NEAR.contains(&(**time / period)));
        points.extend(near.map(|(trace, &time)| [time, peak_time(&gather, trace, &fourier)]));
    }
    if points.len() < FEWEST_TRACES {
        return Ok(None);
    }
    let line = Line::through(&points);
    let scatter =
        stats::robust_deviation(points.iter().map(|&[arrival, peak]| peak - line.at(arrival)));
    let is_direct =
        SLOPES.contains(&(line.at(1.0) - line.at(0.0))) && scatter < MOST_SCATTER * period;
    Ok(is_direct.then(|| line.at(0.0)))
}

fn run(call: &Call) -> Result<Record> {
    let (records, plan, table): (Records, Plan, Table) =
        (call.get("records")?, call.get("plan")?, call.get("first_arrivals")?);
    let (mut times, mut arrivals) = (table.numbers("predicted")?.iter().copied(), Vec::new());
    for gather in 0..records.count()? {
        let pairs = positions::on_map(&records.headers(gather)?, gather)?;
        let own: Option<Vec<f64>> =
            pairs.iter().map(|pair| pair.map_or(Some(f64::NAN), |_| times.next())).collect();
        arrivals.push(
            own.ok_or_else(|| bad_input!("`first_arrivals` needs a row for each live trace"))?,
        );
    }
    let found = measure_delay(&records, &arrivals, plan.period)?;
    let delay = call.get::<Option<f64>>("wavelet_delay")?.or(found).unwrap_or(0.0);
    let mute = call.get::<Option<f64>>("mute")?.unwrap_or(found.map_or(0.0, |_| 1.5 * plan.period));
    if let Some(found) = found {
        call.note(format!("the direct wave shows a wavelet that peaks at {found:.4} s; time 0 moves to {delay:.4} s"));
    }
    Ok(outputs! { "records" => Records::new(Reflections { records, arrivals, delay, mute }) })
}

impl GatherSource for Reflections {
    fn count(&self) -> usize {
        self.arrivals.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let gather = Gather { headers: self.headers(index)?, ..self.records.gather(index)? };
        if self.mute == 0.0 {
            return Ok(gather);
        }
        let mut samples = Vec::with_capacity(gather.samples.len());
        for (trace, arrival) in self.arrivals[index].iter().enumerate() {
            let start = gather.header("delay", trace) - arrival;
            let kept =
                |at: usize| ramp(2.0 * (start + at as f64 * gather.interval) / self.mute - 1.0);
            samples.extend(
                gather.trace(trace).iter().enumerate().map(|(at, sample)| sample * kept(at) as f32),
            );
        }
        Gather::new(gather.headers, samples, gather.interval)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        let headers = self.records.headers(index)?;
        let delays: Array =
            headers.numbers("delay")?.iter().map(|delay| delay - self.delay).collect();
        headers.with("delay", delays)
    }
}
