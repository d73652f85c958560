//! `layers.choose`: the count of layers that the picks support, and whether smooth ground would do.

use crate::attempts::{self, Counts};
use crate::boreholes::{self, Tie};
use crate::trial::{self, Flaw, Trial, Trials};
use tomoflow_geo::Survey;
use tomoflow_numerics::robust::clipped_misfit;
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;

/// A borehole that is missed by this many of its errors contradicts the picks.
const MOST_MISS: f64 = 3.0;
/// One that is off its interface's mean depth by this factor may mean another.
const FAR_RATIO: f64 = 1.8;
/// A tomogram that resolves this share of the picks only joins them up, and has no score.
const MOST_FREEDOM: f64 = 0.75;
/// Layers whose score is so many times the tomogram's do not describe the ground.
const WORST_SCORE: f64 = 2.0;
/// More layers whose score is within this factor of the kept ones' are worth a warning.
const AS_GOOD: f64 = 1.01;
const POOR_CHI2: f64 = 2.0;
/// A tomogram needs so many first arrivals.
const FEWEST_PICKS: usize = 8;

pub fn first_arrivals_node() -> Node {
    let run = |call: &Call| {
        let (survey, data): (Survey, Observations) =
            (call.get("survey")?, call.get("observations")?);
        let used = data.used.iter().zip(survey.phases.iter());
        let used: Array<u8> =
            used.map(|(&used, &phase)| if phase == 0 { used } else { 0 }).collect();
        let firsts = Observations { used, ..data };
        Ok(
            outputs! { "too_few" => firsts.used_rows().count() < FEWEST_PICKS, "first_arrivals" => firsts },
        )
    };
    Node::new(
        "layers.first-arrivals",
        "Keeps the first arrivals, for a tomogram to compare with the layers.",
        run,
    )
    .input(Input::of::<Survey>("survey", "The picks."))
    .input(Input::of::<Observations>("observations", "The times of all phases."))
    .output(Output::of::<Observations>("first_arrivals", "The same, with only those to be fitted."))
    .output(Output::of::<bool>("too_few", "True if they make no tomogram."))
    .example(Example::new())
}

pub fn node() -> Node {
    let help = "Keeps the fewest layers that explain the picks, and says if smooth ground explains them as well.";
    Node::new("layers.choose", help, run)
        .input(Input::of::<Trials>("layer_trials", "From `layers.trial`."))
        .input(Input::of::<Survey>("survey", "The picks."))
        .input(Input::of::<Observations>("observations", "Their times."))
        .input(boreholes::port().optional())
        .input(Input::of::<Solution>("smooth_solution", "A tomogram of the same picks, with its search for a weight.").optional())
        .input(Input::of::<Table>("smooth_predicted", "Its predicted picks.").optional())
        .param(Counts::param())
        .output(Output::of::<Trial>("layer_trial", "The one that is kept."))
        .output(Output::of::<Solution>("solution", "Its optimiser's answer."))
        .output(Output::of::<Table>("models", "A row for each model: `layers` (0 for the tomogram), `chi2`, `resolved`, `score`, `kept`, `as_good`, `remark`."))
        .output(Output::of::<Table>("ties", "A row for each borehole: `x` along the line, `interface`, `depth`, `err`, `modelled`."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (Trials { tried }, data): (_, Observations) =
        (call.get("layer_trials")?, call.get("observations")?);
    let first = tried.first().ok_or_else(|| bad_input!("no layers have been tried"))?;
    let (ties, picks) = (Tie::read(call, &first.layers)?, data.used_rows().count() as f64);
    let survey: Survey = call.get("survey")?;
    ensure_input!(
        [survey.count(), data.used.len()] == [first.deepest.len(); 2],
        "the layers were tried on other picks; connect the same survey and observations"
    );
    let allowed @ Counts { fewest, asked } = Counts::read(call, &ties)?;
    let counts = |trial: &Trial| trial.layers.count();
    let kept = attempts::kept(&tried, allowed)?;
    let (chosen, count) = (&tried[kept], counts(&tried[kept]));
    let remark = |at: usize| match &tried[at].flaw {
        Some(flaw) => flaw.reason.clone(),
        None if at == kept => "kept".into(),
        None if counts(&tried[at]) < fewest => "fewer than the boreholes show".into(),
        None if asked.is_some_and(|asked| counts(&tried[at]) > asked) => {
            "more than asked for".into()
        }
        None if attempts::betters(chosen.score, tried[at].score, picks) => {
            "the picks are explained less well".into()
        }
        None if counts(&tried[at]) == count => {
            "the same layers, from another start or smoothing".into()
        }
        None => "the picks are explained no better".into(),
    };
    // What the user has added is the likelier cause of a bad model than the ground is.
    let remedy = |otherwise| match (ties.is_empty(), first.start.is_given) {
        (false, _) => {
            "run without `boreholes` to compare: a hole may have the wrong number of its interface or the wrong \
             unit, or show a slow or hidden layer, whose own interface it must then give too"
        }
        (true, true) => "run without `start` to compare, as it may be too far off",
        (true, false) => otherwise,
    };
    if let Some(Flaw { reason: flaw, .. }) = &chosen.flaw {
        call.warn(format!(
            "doubtful layers: {flaw}, so the picks do not show it; {}",
            remedy("use the flow `refraction`")
        ));
    }
    if let Some(asked) = asked.filter(|&asked| count < asked) {
        let why = tried.iter().position(|trial| counts(trial) == asked);
        call.warn(format!(
            "the picks cannot support {asked} layers ({}), so the model has {count}; {}",
            why.map_or("they show fewer branches".into(), remark),
            remedy("a hidden layer needs `boreholes`, reflections or a `start`")
        ));
    }
    let is_rival = |trial: &&Trial| {
        trial.flaw.is_none() && counts(trial) > count && trial.score < AS_GOOD * chosen.score
    };
    if let Some(rival) = tried.iter().find(is_rival).filter(|_| asked.is_none()) {
        let more = counts(rival);
        call.warn(format!(
            "{more} layers fit as well as these {count}, with their deepest interface about {:.1} m deep; the \
             picks cannot decide, and `depth_err` leaves that out",
            rival.layers.mean_top(more - 1)
        ));
    }
    let chi2 = data.rms_and_chi2(&chosen.predicted).1;
    if chosen.chi2 > POOR_CHI2 && data.errors_are_assumed != Some(true) {
        call.warn(format!(
            "under-fitting: chi² is {chi2:.1} ({}). The errors are too small, some picks are wrong, or the \
             layers are not uniform enough; try `parameterisation=splines`. `depth_err` allows for the misfit",
            data.error_model
        ));
    }
    let row = |trial: &Trial| [counts(trial) as f64, trial.chi2, trial.resolved, trial.score];
    let (mut rows, mut remarks): (Vec<_>, Vec<_>) =
        (0..tried.len()).map(|at| (row(&tried[at]), remark(at))).unzip();
    let smooth = smooth(call, &data)?;
    let is_ambiguous = smooth.is_some_and(|smooth| smooth[3] < chosen.score);
    if asked == Some(1) {
        call.note("one layer has no interface, so interfaces.csv is empty");
    } else if count == 1 {
        call.warn("smooth ground explains the picks: no interface is found, and interfaces.csv is empty; use the flow `refraction`");
    } else if smooth.is_some_and(|smooth| WORST_SCORE * smooth[3] < chosen.score) {
        let remedy = remedy("use the flow `refraction`, or set `parameterisation=splines`");
        call.warn(format!(
            "doubtful layers: smooth ground explains the picks far better than layers do; {remedy}"
        ));
    } else if is_ambiguous {
        call.warn("smooth ground explains the picks as well as these layers do, so the interfaces may be gradual; compare them with the tomogram, and tie them with `boreholes`");
    }
    if let Some(smooth) = smooth {
        rows.push(smooth);
        let how = if is_ambiguous { "as well or better" } else { "less well" };
        remarks.push(format!("the picks are explained {how}"));
    }
    call.note(format!("keeping {count} layers"));
    let models = Table::from_rows(["layers", "chi2", "resolved", "score"], &rows)?
        .with("kept", Array::from_iter((0..rows.len()).map(|at| f64::from(at == kept))))?
        .with(
            "as_good",
            Array::from_iter(rows.iter().map(|row| {
                f64::from(if row[0] == 0.0 {
                    is_ambiguous
                } else {
                    !attempts::betters(chosen.score, row[3], picks)
                })
            })),
        )?
        .with("remark", remarks)?;
    let (errors, ties) =
        (crate::errors::widened(call, &survey, chosen, &ties), compare(call, &ties, chosen)?);
    Ok(
        outputs! { "layer_trial" => Trial { errors, ..chosen.clone() }, "solution" => chosen.solution.clone(), "models" => models, "ties" => ties },
    )
}

/// The tomogram's row, if it predicts all the picks that the layers fit.
fn smooth(call: &Call, data: &Observations) -> Result<Option<[f64; 4]>> {
    let (solution, table): (Option<Solution>, Option<Table>) =
        (call.get("smooth_solution")?, call.get("smooth_predicted")?);
    let Some((Solution { trials: Some(trials), weight, .. }, table)) = solution.zip(table) else {
        return Ok(None);
    };
    let (predicted, picks) = (table.numbers("predicted")?, data.used_rows().count() as f64);
    let at = trials.numbers("weight")?.iter().rposition(|&tried| Some(tried) == weight);
    let is_whole = predicted.len() == data.used.len()
        && data.used_rows().all(|pick| predicted[pick].is_finite());
    let Some(at) = at.filter(|_| is_whole) else { return Ok(None) };
    let (chi2, resolved) =
        (clipped_misfit(data, predicted).powi(2), trials.numbers("freedom")?[at] * picks);
    Ok((resolved < MOST_FREEDOM * picks)
        .then(|| [0.0, chi2, resolved, trial::score(chi2, resolved, picks)]))
}

fn compare(call: &Call, ties: &[Tie], chosen: &Trial) -> Result<Table> {
    let row = |(at, tie): (usize, &Tie)| {
        let modelled = tie.modelled(&chosen.layers).unwrap_or(f64::NAN);
        if (modelled - tie.depth).abs() > MOST_MISS * tie.error {
            call.warn(format!(
                "doubtful depths: borehole {} has interface {} at {:.2} m, but the picks hold it at {modelled:.2} m; \
                 check the borehole's place and its interface's number, or expect a hidden or slow layer",
                at + 1, tie.interface, tie.depth
            ));
        }
        let ratio = |top: &usize| (chosen.layers.mean_top(*top) / tie.depth).ln().abs();
        let nearest = (1..chosen.layers.count()).min_by(|a, b| ratio(a).total_cmp(&ratio(b)));
        let is_far = tie.depth > 0.0 && ratio(&tie.interface) > FAR_RATIO.ln();
        if let Some(other) = nearest.filter(|&other| other != tie.interface && is_far) {
            call.warn(format!(
                "doubtful depths: borehole {} has interface {} at {:.2} m, but that is the usual depth of \
                 interface {other}; check its number, which counts from the ground down",
                at + 1, tie.interface, tie.depth
            ));
        }
        [tie.x, tie.interface as f64, tie.depth, tie.error, modelled]
    };
    let rows: Vec<_> = ties.iter().enumerate().map(row).collect();
    Table::from_rows(["x", "interface", "depth", "err", "modelled"], &rows)
}
