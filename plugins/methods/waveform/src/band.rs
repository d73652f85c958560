//! `waveform.band`: the records of a stage, filtered, and the weight of each of their samples.

use crate::filter::Filter;
use crate::plan::Plan;
use crate::spectrum::centred;
use crate::stages::Stage;
use std::sync::{Arc, OnceLock};
use tomoflow_geo::{Gather, GatherSource, Records, stats};
use tomoflow_numerics::sort;
use tomoflow_numerics::taper::ramp;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{norm, product};

/// Waves are modelled up to where the band's amplitude has fallen to this share of its peak.
const MODELLED_SHARE: f64 = 0.08;
/// Traces within so many of the shortest wavelengths of their source are not fitted: no grid
/// shows the field there.
const NEAR_FIELD: f64 = 0.75;
/// A trace is weighted as if it were at least as strong as most of so many neighbours on each side.
const NEIGHBOURS: usize = 4;
/// A band is kept in memory if it has fewer samples, and otherwise read again for each use.
const MOST_KEPT: usize = 30_000_000;

pub fn node() -> Node {
    let help = "Filters records to the band of a stage. The weights balance the traces, raise late \
                arrivals, and leave out what lies outside the windows.";
    let shots = "`stage` takes the stage's shots, and `fitted` all but those held out. `all` takes \
                 every shot, in the whole band of the records.";
    let drop = "Give a stage no trace that the last comparison found more than half a period off.";
    Node::new("waveform.band", help, run)
        .input(Input::of::<Records>("records", "A gather for each shot."))
        .input(Input::of::<Plan>("waveform_plan", "From `waveform.plan`."))
        .input(Input::of::<Stage>("stage", "From that node, or from `waveform.next`."))
        .input(
            Input::of::<Table>("known_wavelet", "`t, amplitude`, if the wavelet is known.")
                .optional(),
        )
        .param(Param::choice("shots", &["stage", "fitted", "all"], shots).default("stage"))
        .param(Param::boolean("drop_skipped", drop).default(true))
        .output(Output::of::<Records>("observed", "The filtered gathers, from time 0."))
        .output(Output::of::<Records>("sample_weights", "A weight for each of their samples."))
        .output(Output::of::<Table>(
            "band_pulse",
            "The filter's response, or the filtered wavelet.",
        ))
        .output(Output::of::<Table>(
            "band",
            "One row: `corner, highest, period, duration, wavelet_length, aperture, on_land`.",
        ))
        .example(Example::new())
}

struct Band {
    records: Records,
    plan: Plan,
    filter: Filter,
    period: f64,
    gathers: Vec<usize>,
    /// For each row of the plan.
    is_fitted: Vec<bool>,
    /// For each gather, or for none.
    kept: Vec<OnceLock<[Gather; 2]>>,
}

fn run(call: &Call) -> Result<Record> {
    let (plan, stage, shots): (Plan, Stage, String) =
        (call.get("waveform_plan")?, call.get("stage")?, call.get("shots")?);
    let (gathers, corner) = match shots.as_str() {
        "stage" => (stage.gathers.clone(), plan.corners[stage.band]),
        "fitted" => (plan.fitted()?, plan.corners[stage.band]),
        _ => (Vec::from_iter(0..plan.starts.len() - 1), plan.whole_corner),
    };
    let low = plan.low_corner(if shots == "all" { plan.corners[0] } else { corner });
    let filter = Filter { low, high: corner };
    let (dominant, highest) =
        plan.spectrum.filtered(&|frequency| filter.response(frequency).norm(), MODELLED_SHARE);
    let highest = highest.clamp(corner, 1.7 * corner);
    let farthest = if shots == "stage" { stage.farthest(&plan) } else { f64::INFINITY };
    let offsets = NEAR_FIELD * plan.slowest / highest..farthest;
    let mut is_fitted: Vec<bool> =
        plan.traces.numbers("offset")?.iter().map(|offset| offsets.contains(offset)).collect();
    ensure_input!(
        is_fitted.contains(&true),
        "every receiver lies within a wavelength of its source, {:.3} m; check the units of the positions and of the sample interval",
        plan.slowest / highest
    );
    if shots == "stage" && call.get("drop_skipped")? {
        stage.skipped.iter().for_each(|&row| is_fitted[row as usize] = false);
    }
    let (wavelet, interval) = (
        call.get::<Option<Table>>("known_wavelet")?,
        plan.interval * filter.stride(plan.interval) as f64,
    );
    let length = if wavelet.is_some() { 0.0 } else { plan.wavelet_length };
    let mut band = Band {
        records: call.get("records")?,
        plan,
        filter,
        period: 1.0 / dominant,
        gathers,
        is_fitted,
        kept: Vec::new(),
    };
    let duration = band.end(&band.plan.traces)?;
    if (duration / interval) as usize * band.is_fitted.len() < MOST_KEPT {
        band.kept.resize(band.gathers.len(), OnceLock::new());
    }
    let names =
        ["corner", "highest", "period", "duration", "wavelet_length", "aperture", "on_land"];
    let row = [
        corner,
        highest,
        band.period,
        duration,
        length,
        band.plan.aperture,
        f64::from(band.plan.is_on_land),
    ];
    let band = Arc::new(band);
    Ok(outputs! {
        "observed" => Records::new(Part(band.clone(), 0)),
        "sample_weights" => Records::new(Part(band, 1)),
        "band_pulse" => filter.pulse(wavelet.as_ref(), interval)?,
        "band" => Table::from_rows(names, &[row])?,
    })
}

impl Band {
    fn headers(&self, index: usize) -> Result<Table> {
        let gather = self.gathers[index];
        let rows = Vec::from_iter(self.plan.starts[gather]..self.plan.starts[gather + 1]);
        self.plan.traces.select(&rows).with("delay", vec![0.0; rows.len()])
    }

    /// Where these traces' last window ends.
    fn end(&self, traces: &Table) -> Result<f64> {
        let last =
            traces.optional_numbers("window_end")?.map(|ends| stats::range(ends.iter().copied()).1);
        Ok(last
            .map_or(f64::INFINITY, |last| last.max(0.0) + self.filter.delay() + 0.5 * self.period)
            .min(self.plan.duration))
    }

    /// The observed gather and its weights.
    fn make(&self, index: usize) -> Result<[Gather; 2]> {
        let (raw, headers) = (self.records.gather(self.gathers[index])?, self.headers(index)?);
        let (interval, delay) =
            (raw.interval * self.filter.stride(raw.interval) as f64, raw.header("delay", 0));
        let end = self.end(&headers)?.min(delay + raw.interval * (raw.sample_count() as f64 - 1.0));
        let count = (end / interval + 1e-6) as usize + 1;
        // The filter is causal, so it needs little of what follows.
        let needed = ((end + self.period - delay) / raw.interval) as usize + 1;
        let cut = |trace| centred(&raw, trace).into_iter().take(needed).collect();
        let traces: Vec<_> = (0..raw.trace_count()).map(cut).collect();
        let traces = self.filter.apply(&traces, raw.interval, delay, count);
        let [opens, closes, rows] =
            ["window_start", "window_end", "row"].map(|name| headers.numbers_or_nan(name));
        let (opens, closes, rows) = (opens?, closes?, rows?);
        let shape = |trace: usize| -> Vec<f64> {
            let (open, close) = (opens[trace], closes[trace]);
            let weight = |time: f64| {
                let inside = (time - open).min(close + self.filter.delay() - time);
                let window = match open.partial_cmp(&close) {
                    None => 1.0,
                    Some(order) => f64::from(order.is_lt()) * ramp(inside / self.period + 0.5),
                };
                f64::from(time >= delay) * window * (time / self.period + 1.0).sqrt()
            };
            (0..count).map(|at| weight(at as f64 * interval)).collect()
        };
        let shapes: Vec<_> = (0..traces.len()).map(shape).collect();
        let sizes: Vec<f64> =
            shapes.iter().zip(&traces).map(|(shape, trace)| norm(&product(shape, trace))).collect();
        let levels = levels(&sizes, headers.numbers("offset")?);
        let weights = shapes.iter().enumerate().flat_map(|(trace, shape)| {
            let is_used = self.is_fitted[rows[trace] as usize] && sizes[trace] > 0.0;
            let factor = if is_used { levels[trace].recip() } else { 0.0 };
            shape.iter().map(move |weight| (factor * weight) as f32)
        });
        let samples = traces.iter().flatten().map(|&sample| sample as f32).collect();
        Ok([
            Gather::new(headers.clone(), samples, interval)?,
            Gather::new(headers.clone(), weights.collect(), interval)?,
        ])
    }
}

/// Each trace's size, or the median of those at like offsets if that is more: a weak trace is
/// mostly noise, and is not to be raised.
fn levels(sizes: &[f64], offsets: &[f64]) -> Vec<f64> {
    let (order, mut levels) = (sort::indices(offsets), sizes.to_vec());
    for (rank, &trace) in order.iter().enumerate() {
        let near =
            &order[rank.saturating_sub(NEIGHBOURS)..(rank + NEIGHBOURS + 1).min(order.len())];
        levels[trace] = sizes[trace].max(stats::median(near.iter().map(|&other| sizes[other])));
    }
    levels
}

/// The observed gathers (0) or the weights (1).
struct Part(Arc<Band>, usize);

impl GatherSource for Part {
    fn count(&self) -> usize {
        self.0.gathers.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let slot = self.0.kept.get(index);
        let both = slot.and_then(OnceLock::get).cloned().map_or_else(|| self.0.make(index), Ok)?;
        Ok(slot.map_or(&both, |slot| slot.get_or_init(|| both.clone()))[self.1].clone())
    }

    fn headers(&self, index: usize) -> Result<Table> {
        self.0.headers(index)
    }
}
