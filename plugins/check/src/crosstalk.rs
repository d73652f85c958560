//! Picks on the trigger's crosstalk, which reaches every channel at once.

use crate::arrivals::{Arrival, Arrivals, Gather};
use crate::{Doubt, duration};
use tomoflow_geo::Survey;
use tomoflow_geo::stats::median;
use tomoflow_sdk::Result;

/// Seconds after the shot within which crosstalk starts.
const LATEST: f64 = 0.005;
/// m/s. No seismic wave crosses a spread so fast from a source beside it.
const AT_ONCE: f64 = 20_000.0;

/// A doubt, if a third of the gathers have most of their picks at one early time.
pub fn picked(survey: &Survey) -> Result<Option<Doubt>> {
    // A time of 0 is a pick here, though elsewhere it stands for none.
    let times = survey.picks.numbers_or_nan("t")?.into_iter();
    let times: Vec<f64> = times.map(|time| if time == 0.0 { 1e-15 } else { time }).collect();
    let survey = Survey { picks: survey.picks.clone().with("t", times)?, ..survey.clone() };
    let Arrivals { gathers, error, .. } = Arrivals::new(&survey)?;
    let found: Vec<f64> = gathers.iter().filter_map(|one| common_time(one, error)).collect();
    let text = format!(
        "in {} of {} gathers most picks are at one time, {}, whatever their offset. That is \
         crosstalk from the trigger: set `remove_crosstalk=true`. If the gathers show breaks \
         before time 0 instead, raise `delay`",
        found.len(),
        gathers.len(),
        duration((median(found.iter().copied()) * 1e4).round() / 1e4)
    );
    Ok((3 * found.len() >= gathers.len().max(1)).then_some(Doubt("picks", text)))
}

fn common_time(gather: &Gather, error: f64) -> Option<f64> {
    let early: Vec<&Arrival> = gather.arrivals.iter().filter(|one| one.time < LATEST).collect();
    let middle = |some: &[&Arrival]| {
        (median(some.iter().map(|one| one.offset)), median(some.iter().map(|one| one.time)))
    };
    let third = early.len() / 3;
    let (near, far) = (middle(&early[..third]), middle(&early[early.len() - third..]));
    let is_level =
        far.0 > 1.5 * near.0 && (far.1 - near.1).abs() <= error.min((far.0 - near.0) / AT_ONCE);
    (third >= 2 && 2 * early.len() >= gather.arrivals.len() && is_level).then_some(far.1)
}
