//! Takes in the answer of one pass: the changes, and from what they leave, the noise and the delays.

use crate::delays::Delays;
use crate::monitoring::{Monitoring, Repeat};
use crate::{detect, problem};
use tomoflow_geo::stats;
use tomoflow_numerics::vector::difference;
use tomoflow_sdk::inverse::{Parameterisation, Solution};
use tomoflow_sdk::prelude::*;

/// No difference is modelled more exactly than this share of the usual time.
const PRECISION: f64 = 2e-5;

pub fn node() -> Node {
    let help = "Takes in a pass of the inversion, and measures the noise and the stations' delays \
                anew. After the first pass it tests each repeat, and holds at 0 those with no change.";
    let threshold = "A repeat has changed if the sign of it reaches so many standard deviations. With 0, every repeat is inverted.";
    Node::new("lapse.update", help, run)
        .input(Monitoring::port())
        .input(Input::of::<Solution>("change_solution", "The answer to its `lapse.problem`."))
        .param(Param::number("detection_threshold", threshold).default(5.0).min(0).max(100))
        .output(Output::of::<Monitoring>("monitoring", "With the changes."))
        .output(Output::of::<bool>("is_unchanged", "True if no repeat has changed."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (mut monitoring, solution): (Monitoring, Solution) =
        (call.get("monitoring")?, call.get("change_solution")?);
    let Monitoring { base, repeats, .. } = &mut monitoring;
    let (each, delays) =
        (base.start.len(), repeats.iter().map(|one| one.delays.len()).sum::<usize>());
    ensure_input!(
        solution.parameters.len() == each * repeats.len() + delays,
        "`change_solution` must answer the `lapse.problem` of this `monitoring`"
    );
    let (changes, mut delays) = solution.parameters.split_at(each * repeats.len());
    let freedom = freedom(&solution);
    for (repeat, change) in repeats.iter_mut().zip(changes.chunks(each)) {
        repeat.change = change.to_vec().into();
        repeat.delays = delays.split_off(..repeat.delays.len()).unwrap_or_default().to_vec().into();
        predict(base, repeat)?;
        let left = measure(repeat, Some(freedom))?;
        if repeat.score.is_none() {
            let score = detect::score(base, repeat, &left)?;
            (repeat.score, repeat.has_changed) =
                (Some(score), score >= call.get("detection_threshold")?);
            let verdict = if repeat.has_changed { "a change" } else { "no change" };
            call.note(format!(
                "{}: {verdict}, at {score:.1} standard deviations",
                repeat.vintage.name
            ));
            if !repeat.has_changed {
                keep_only_delays(base, repeat)?;
            }
        }
    }
    let is_unchanged = repeats.iter().all(|one| !one.has_changed);
    monitoring.solution = Some(solution);
    Ok(outputs! { "monitoring" => monitoring, "is_unchanged" => is_unchanged })
}

/// The share of the data's degrees of freedom that the answer takes up; 0 if it is not known.
fn freedom(solution: &Solution) -> f64 {
    let nearest = || {
        let (trials, chosen) = (solution.trials.as_ref()?, solution.weight?);
        let all = trials.numbers("weight").ok()?.iter().zip(trials.numbers("freedom").ok()?.iter());
        let gaps = all.map(|(weight, freedom)| ((weight / chosen).ln().abs(), *freedom));
        gaps.min_by(|one, other| one.0.total_cmp(&other.0))
    };
    nearest().map_or(0.0, |(_, freedom)| freedom.clamp(0.0, 0.8))
}

fn predict(base: &Parameterisation, repeat: &mut Repeat) -> Result<()> {
    let times = repeat.vintage.forward.evaluate(&problem::slowness(base, repeat)?)?;
    let delays =
        Delays::new(&repeat.vintage.survey, &Vec::from_iter(0..times.len())).times(&repeat.delays);
    repeat.predicted =
        (0..times.len()).map(|row| times[row] - repeat.matches.times[row] + delays[row]).collect();
    Ok(())
}

fn keep_only_delays(base: &Parameterisation, repeat: &mut Repeat) -> Result<()> {
    let (matches, rows) = (&repeat.matches, repeat.matches.shared());
    let (values, errors): (Vec<_>, Vec<_>) =
        rows.iter().map(|&row| (matches.difference(row), matches.relative_error(row))).unzip();
    let delays = Delays::new(&repeat.vintage.survey, &rows);
    repeat.delays =
        delays.fit(&values, &errors, &repeat.delay_variances, repeat.noise)?.delays.into();
    repeat.change = vec![0.0; base.start.len()].into();
    predict(base, repeat)
}

/// Measures the noise and the variances of the stations' delays, and gives what is left of each
/// shared pick, at the size of noise. `freedom` is absent before the first pass.
pub fn measure(repeat: &mut Repeat, freedom: Option<f64>) -> Result<Vec<f64>> {
    let (matches, rows) = (&repeat.matches, repeat.matches.shared());
    let delays = Delays::new(&repeat.vintage.survey, &rows);
    let errors: Vec<f64> = rows.iter().map(|&row| matches.relative_error(row)).collect();
    let mut left: Vec<f64> =
        rows.iter().map(|&row| matches.difference(row) - repeat.predicted[row]).collect();
    let with_delays: Vec<f64> =
        left.iter().zip(delays.times(&repeat.delays)).map(|(left, delay)| left + delay).collect();
    let free = delays.fit_freely(&with_delays, &errors)?;
    let freedom = freedom.unwrap_or_else(|| {
        left = difference(&with_delays, &delays.times(&free.delays));
        (delays.counts.len() as f64 / rows.len() as f64).min(0.8)
    });
    left.iter_mut().for_each(|left| *left /= (1.0 - freedom).sqrt());
    let sizes = || left.iter().zip(&errors).map(|(left, error)| left / error);
    // Times that are rounded to a sample can leave most differences at 0.
    let limit =
        (4.0 * stats::robust_deviation(sizes())).max(stats::quantile(sizes().map(f64::abs), 0.9));
    let inside: Vec<f64> =
        sizes().filter(|size| size.abs() <= limit).map(|size| size * size).collect();
    let noise = (inside.iter().sum::<f64>() / inside.len() as f64).sqrt();
    // A pass that fits worse than an earlier one has missed some of the change.
    let earlier = if repeat.score.is_some() { repeat.noise } else { f64::INFINITY };
    repeat.noise = noise.min(earlier).max(PRECISION * repeat.usual_time());
    if repeat.delay_variances[1..].iter().any(|&variance| variance > 0.0) {
        let mut variances = delays.measure_variances(&free);
        variances[0] = repeat.delay_variances[0];
        repeat.delay_variances = variances.into();
    }
    Ok(left)
}
