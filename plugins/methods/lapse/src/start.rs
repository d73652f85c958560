//! Matches the repeats to the base, and takes the first measure of their noise and delays.

use crate::matching::Base;
use crate::monitoring::{Monitoring, Repeat, Vintage};
use crate::update;
use tomoflow_geo::stats;
use tomoflow_sdk::inverse::{Parameterisation, Solution};
use tomoflow_sdk::prelude::*;

/// The default tolerance, in station spacings.
const TOLERANCE: f64 = 0.25;
/// Fewer differences than this tell nothing of their noise.
const FEWEST_SHARED: usize = 20;
/// The standard deviation of a whole survey's delay, over its median time.
const SURVEY_DELAY: f64 = 0.2;
/// No ground changes the median time by this factor.
const MOST_RATIO: f64 = 3.0;

pub fn node() -> Node {
    let help = "Pairs the picks of each repeat with those of the base, by position, in any order \
                and in either direction.";
    let tolerance =
        "Sensors nearer than this are one station. By default, a quarter of their spacing.";
    let delays = "The delays that may differ from the base's: those of `stations` and of the whole \
                  survey, only the whole `survey`'s, or `none`.";
    Node::new("lapse.start", help, run)
        .input(Input::of::<Vintage>("base", "The base survey."))
        .input(Input::of::<Vintage>("repeats", "The later ones, in order.").list())
        .input(Input::of::<Parameterisation>("model", "The unknowns of the base's inversion."))
        .input(Input::of::<Solution>("solution", "Its answer."))
        .param(Param::number("match_distance", tolerance).unit("m").min(0).optional())
        .param(
            Param::choice("repeat_delays", &["stations", "survey", "none"], delays)
                .default("stations"),
        )
        .output(Output::of::<Monitoring>("monitoring", "The differences, with no change yet."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (first, later): (Vintage, Vec<Vintage>) = (call.get("base")?, call.get("repeats")?);
    let (model, solution): (Parameterisation, Solution) =
        (call.get("model")?, call.get("solution")?);
    ensure_input!(!later.is_empty(), "there is nothing to compare the base with; set `repeats`");
    ensure_input!(
        solution.parameters.len() == model.start.len(),
        "`solution` and `model` must be those of one inversion"
    );
    let model = Parameterisation { start: solution.parameters, ..model };
    let slowness = model.map.evaluate(&model.start)?;
    let usual = TOLERANCE * first.survey.valid_part().station_spacing();
    let tolerance = call.get::<Option<f64>>("match_distance")?.unwrap_or(usual);
    let (mut base, sought) =
        (Base::new(&first, &slowness, tolerance)?, call.get::<String>("repeat_delays")?);
    let mut repeats = Vec::new();
    for vintage in later {
        let matches = base.matches(&vintage, &slowness)?;
        let count = 1 + vintage.survey.by_source().len() + vintage.survey.by_receiver().len();
        let mut repeat = Repeat {
            noise: f64::INFINITY,
            delays: vec![0.0; count].into(),
            delay_variances: Vec::new().into(),
            change: vec![0.0; model.start.len()].into(),
            predicted: vec![0.0; vintage.survey.count()].into(),
            score: None,
            has_changed: true,
            vintage,
            matches,
        };
        check(call, &repeat, tolerance)?;
        let mut variances = vec![f64::from(sought == "stations"); count];
        variances[0] = f64::from(sought != "none") * (SURVEY_DELAY * repeat.usual_time()).powi(2);
        repeat.delay_variances = variances.into();
        update::measure(&mut repeat, None)?;
        repeats.push(repeat);
    }
    let monitoring =
        Monitoring { base: model, repeats, estimate_error: base.estimate_error, solution: None };
    Ok(outputs! { "monitoring" => monitoring })
}

fn check(call: &Call, repeat: &Repeat, tolerance: f64) -> Result<()> {
    let (Vintage { name, data, .. }, matches) = (&repeat.vintage, &repeat.matches);
    let (shared, used) = (matches.shared(), data.used_rows().count());
    ensure_input!(
        shared.len() >= FEWEST_SHARED,
        "{name} does not overlap the base survey: {} of its {used} picks have both ends within \
         {tolerance:.3} m of those of a base pick, and {FEWEST_SHARED} are needed. Give both in the same \
         coordinates, or raise `match_distance` if the stations were moved",
        shared.len()
    );
    let ratio = |&row: &usize| data.values[row] / (data.values[row] - matches.difference(row));
    let ratio = stats::median(shared.iter().map(ratio));
    ensure_input!(
        (MOST_RATIO.recip()..MOST_RATIO).contains(&ratio),
        "the times of {name} are typically {ratio:.3} times the base's, which no change of the ground \
         explains; give both in one unit, and pick the same wave"
    );
    if shared.iter().all(|&row| matches.difference(row).abs() <= 1e-12 * data.values[row]) {
        call.warn(format!("{name} has the very times of the base; is it the same file?"));
    }
    let estimated =
        data.used_rows().filter(|&row| matches.difference(row).is_finite()).count() - shared.len();
    call.note(format!("{name}: {} of {used} picks have a match in the base", shared.len()));
    let unknown = used - shared.len() - estimated;
    if 4 * unknown > used {
        call.warn(format!(
            "{unknown} of the {used} picks of {name} have a station or an offset that the base lacks, so they \
             are compared only with other repeats; raise `match_distance` if stations were moved"
        ));
    }
    Ok(())
}
