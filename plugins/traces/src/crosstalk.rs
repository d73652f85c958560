//! `trace.remove-crosstalk`: subtracts the pulse that the trigger leaves on every trace at once.

use tomoflow_geo::stats::median;
use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::prelude::*;

/// With fewer, the median trace would hold the first arrivals too.
const FEWEST_TRACES: usize = 5;
/// Seconds from the shot within which the pulse has its peak, and within which it ends.
const PEAK_WITHIN: f64 = 0.006;
const END_WITHIN: f64 = 0.025;
/// The pulse has ended once it stays under 1 % of its peak, or in the noise, for this many seconds.
const QUIET: f64 = 0.001;

pub fn node() -> Node {
    let help = "Subtracts the trigger's crosstalk: the pulse that the median trace of a gather \
                shows at the shot, scaled to each trace. It must have one sign on most traces.";
    Node::new("trace.remove-crosstalk", help, |call| {
        let records: Records = call.get("records")?;
        Ok(outputs! { "records" => records.filtered(without_crosstalk)? })
    })
    .input(Input::of::<Records>("records", "Shot gathers."))
    .output(Output::of::<Records>("records", "The same, without the pulse."))
    .example(Example::new())
}

fn without_crosstalk(gather: &Gather) -> Result<Vec<f32>> {
    let count = gather.trace_count();
    ensure_input!(
        count >= FEWEST_TRACES,
        "crosstalk cannot be told from arrivals in a gather of {count} traces, as it takes \
         {FEWEST_TRACES}; leave that shot out with `select`, or set `fastest` instead"
    );
    let level = |trace| median(gather.trace(trace).iter().map(|&sample| f64::from(sample)));
    let levels: Vec<f64> = (0..count).map(level).collect();
    let motion = |trace: usize, at: usize| f64::from(gather.trace(trace)[at]) - levels[trace];
    let common = |at| median((0..count).map(|trace| motion(trace, at)));
    let common: Vec<f64> = (0..gather.sample_count()).map(common).collect();

    let delay = median((0..count).map(|trace| gather.header("delay", trace)));
    let sample = |time: f64| (((time - delay) / gather.interval) as usize).min(common.len());
    let (start, last) = (sample(-PEAK_WITHIN), sample(END_WITHIN));
    let size = |at: usize| common[at].abs();
    let Some(peak) = (start..sample(PEAK_WITHIN)).max_by(|&a, &b| size(a).total_cmp(&size(b)))
    else {
        return Ok(gather.samples.to_vec());
    };
    let noise = median(common.windows(2).map(|pair| (pair[1] - pair[0]).abs()));
    let (floor, quiet) = ((0.01 * size(peak)).max(3.0 * noise), (QUIET / gather.interval) as usize);
    let is_quiet = |&at: &usize| (at..last.min(at + quiet.max(3))).all(|at| size(at) <= floor);
    let end = (peak..last).find(is_quiet).map_or(last, |at| last.min(at + quiet));

    let mut samples = gather.samples.to_vec();
    for (trace, own) in samples.chunks_mut(common.len()).enumerate() {
        let crest = (start..end).filter(|&at| size(at) > (0.6 * size(peak)).max(floor));
        let scale = median(crest.map(|at| motion(trace, at) / common[at]));
        if scale.is_finite() {
            (start..end).for_each(|at| own[at] -= (scale * common[at]) as f32);
        }
    }
    Ok(samples)
}
