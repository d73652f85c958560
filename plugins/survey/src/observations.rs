//! Which picks to fit, and with what errors.

use std::collections::HashSet;
use tomoflow_geo::{Survey, stats};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// With no error stated: this share of the median time, plus this share of each pick's own.
const ASSUMED_ERROR: (f64, f64) = (0.02, 0.01);
/// Usual values of offset / time, in m/s: elastic waves, and radar.
const PLAUSIBLE_VELOCITIES: [std::ops::Range<f64>; 2] = [20.0..2e4, 2e7..3.5e8];

pub fn node() -> Node {
    Node::new(
        "survey.observations",
        "Chooses the picks to fit and gives each an error. Picks with no positive time or no offset \
         are counted and left out. The file's `err` column is used unless an error is set here.",
        run,
    )
    .input(Input::of::<Survey>("survey", "The picks, with times `t`."))
    .param(Param::number("error", "The part of the error that all picks share.").unit("s").min(0).optional())
    .param(Param::number("relative_error", "The part that grows with the time: 0.02 is 2 %.").min(0).max(1).optional())
    .param(Param::integer("phases", "The phases to fit: 0 is the first arrival, n is reflector n.").list().min(0).default(json!([0])))
    .param(Param::boolean("reflections", "Fit every reflector too, whatever its number.").default(false))
    .param(Param::integer("codes", "Fit only the picks with these values in the column `code`, as of rayinvr's tx.in.").list().min(0).optional())
    .param(Param::boolean("check_units", "Refuse picks whose velocities suit neither seismic waves nor radar.").default(true))
    .param(Param::boolean("expect_errors", "Warn if the picks state no errors. Turn it off where a later node measures the noise.").default(true))
    .param(Param::text("setting_prefix", "What a flow puts before this survey's `time_unit` and errors, such as `second_`. Messages name them so.").optional())
    .output(Output::of::<Observations>("observations", "Times, errors, and a flag for each pick to fit."))
    .check(|call| {
        let parts = [call.get::<Option<f64>>("error")?, call.get("relative_error")?];
        ensure_input!(
            parts == [None, None] || parts.iter().flatten().sum::<f64>() > 0.0,
            "picks cannot have an error of zero; set `error` or `relative_error` above 0, or neither"
        );
        Ok(())
    })
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let survey: Survey = call.get("survey")?;
    let times = survey.picks.numbers("t").context(
        "an inversion needs times; if their column has another name, set `columns` to {t: NAME}",
    )?;
    let used = choose(call, &survey, times)?;
    let rows: Vec<usize> = (0..used.len()).filter(|&row| used[row]).collect();
    ensure_input!(
        !rows.is_empty(),
        "none of the {} picks can be fitted: each needs a positive time, an offset, and `valid` not 0",
        used.len()
    );
    if call.get("check_units")? {
        let velocity = stats::median(rows.iter().map(|&row| survey.offset(row) / times[row]));
        check_units(velocity, &setting_prefix(call)?)?;
    }
    let mut pairs = HashSet::new();
    let key = |row: usize| {
        (
            [survey.source(row), survey.receiver(row)].map(|end| end.map(f64::to_bits)),
            survey.phases[row],
        )
    };
    let repeats: Vec<usize> = rows.iter().copied().filter(|&row| !pairs.insert(key(row))).collect();
    if !repeats.is_empty() {
        call.warn(format!(
            "{} a repeated source and receiver pair; all are fitted ({})",
            have(&repeats),
            listed(&repeats)
        ));
    }
    let (errors, error_model, assumed) = errors(call, &survey.picks, times, &rows)?;
    call.note(format!("fitting {} of {} picks; errors: {error_model}", rows.len(), used.len()));
    let used = used.into_iter().map(u8::from).collect();
    let observations = Observations {
        values: times.clone(),
        errors,
        used,
        unit: "s".into(),
        error_model,
        errors_are_assumed: Some(assumed),
    };
    Ok(outputs! { "observations" => observations })
}

fn choose(call: &Call, survey: &Survey, times: &[f64]) -> Result<Vec<bool>> {
    let (valid, phases) =
        (survey.picks.optional_numbers("valid")?, call.get::<Vec<usize>>("phases")?);
    let mut used: Vec<bool> =
        (0..times.len()).map(|row| valid.is_none_or(|valid| valid[row] != 0.0)).collect();
    let codes: Vec<usize> = call.get("codes")?;
    if !codes.is_empty() {
        let own = survey
            .picks
            .numbers("code")
            .context("`codes` chooses by a column `code`; use `phases`")?;
        let absent = codes.iter().find(|&&code| !own.contains(&(code as f64)));
        ensure_input!(
            absent.is_none(),
            "no pick has code {} of `codes`; correct the list",
            absent.unwrap_or(&0)
        );
        used.iter_mut()
            .zip(own.iter())
            .for_each(|(used, &code)| *used &= codes.contains(&(code as usize)));
    }
    let reflections: bool = call.get("reflections")?;
    let touching = 1e-4 * survey.station_spacing();
    let faults: [(&str, &dyn Fn(usize) -> bool); 5] = [
        ("a phase that this inversion does not model", &|row| {
            let phase = survey.phases[row] as usize;
            !(phases.contains(&phase) || (reflections && phase > 0))
        }),
        ("a missing time", &|row| !times[row].is_finite()),
        ("a negative time", &|row| times[row] < 0.0),
        ("zero offset", &|row| survey.phases[row] == 0 && survey.offset(row) <= touching),
        ("a zero time", &|row| times[row] == 0.0),
    ];
    for (fault, applies) in faults {
        let rows: Vec<usize> = (0..used.len()).filter(|&row| used[row] && applies(row)).collect();
        if !rows.is_empty() {
            call.warn(format!("{} {fault}; not fitted ({})", have(&rows), listed(&rows)));
        }
        rows.into_iter().for_each(|row| used[row] = false);
    }
    Ok(used)
}

fn have(rows: &[usize]) -> String {
    if rows.len() == 1 { "1 pick has".into() } else { format!("{} picks have", rows.len()) }
}

fn listed(rows: &[usize]) -> String {
    let first: Vec<String> = rows.iter().take(5).map(|row| (row + 1).to_string()).collect();
    format!("number {}{}", first.join(", "), if rows.len() > first.len() { ", ..." } else { "" })
}

fn setting_prefix(call: &Call) -> Result<String> {
    Ok(call.get::<Option<String>>("setting_prefix")?.unwrap_or_default())
}

fn check_units(velocity: f64, prefix: &str) -> Result<()> {
    let plausible =
        |velocity: f64| PLAUSIBLE_VELOCITIES.iter().any(|range| range.contains(&velocity));
    let remedies = [(1e3, "to ms (or `length_unit` to km)"), (1e6, "to us"), (1e9, "to ns")];
    let fitting: Vec<String> = remedies
        .iter()
        .filter(|(factor, _)| plausible(velocity * factor))
        .map(|(_, remedy)| format!("`{prefix}time_unit` {remedy}"))
        .collect();
    ensure_input!(
        plausible(velocity),
        "the velocities are implausible: offset over time is typically {velocity:.3} m/s. Times are \
         read as seconds and positions as metres unless the file says otherwise: set {}. If the \
         units are right, set `check_units` to false",
        if fitting.is_empty() {
            format!("`{prefix}time_unit` and `length_unit` to the file's own units")
        } else {
            fitting.join(", or ")
        }
    );
    Ok(())
}

/// Each pick's error, their origin in words, and whether they are only assumed.
fn errors(
    call: &Call,
    picks: &Table,
    times: &[f64],
    rows: &[usize],
) -> Result<(Array, String, bool)> {
    let linear = |absolute: f64, relative: f64, origin: &str| {
        let words = format!(
            "{} + {} % of the time, {origin}",
            duration(absolute),
            (relative * 1e6).round() / 1e4
        );
        (
            times.iter().map(|time| absolute + relative * time.abs()).collect(),
            words,
            origin == "assumed",
        )
    };
    let (absolute, relative) =
        (call.get::<Option<f64>>("error")?, call.get::<Option<f64>>("relative_error")?);
    if absolute.is_some() || relative.is_some() {
        return Ok(linear(absolute.unwrap_or(0.0), relative.unwrap_or(0.0), "as set"));
    }
    if let Some(stated) = picks.optional_numbers("err")? {
        let sound = |error: f64| error.is_finite() && error > 0.0;
        let usual =
            stats::median(rows.iter().map(|&row| stated[row]).filter(|&error| sound(error)));
        let lacking: Vec<usize> = rows.iter().copied().filter(|&row| !sound(stated[row])).collect();
        if !lacking.is_empty() {
            let given = if sound(usual) { "the others' median" } else { "an assumed one" };
            call.warn(format!(
                "{} a zero, negative or missing error; given {given} ({})",
                have(&lacking),
                listed(&lacking)
            ));
        }
        if sound(usual) {
            let errors =
                stated.iter().map(|&error| if sound(error) { error } else { usual }).collect();
            return Ok((
                errors,
                format!("the picks' own, with a median of {}", duration(usual)),
                false,
            ));
        }
    }
    let typical = stats::median(rows.iter().map(|&row| times[row]));
    let assumed = linear(ASSUMED_ERROR.0 * typical, ASSUMED_ERROR.1, "assumed");
    if !call.get::<bool>("expect_errors")? {
        return Ok(assumed);
    }
    let prefix = setting_prefix(call)?;
    call.warn(format!(
        "the picks state no errors, so chi² cannot show over-fitting, and shows only gross under-fitting. \
         Errors used: {}. Set `{prefix}error` and `{prefix}relative_error` if you know them",
        assumed.1
    ));
    Ok(assumed)
}

fn duration(seconds: f64) -> String {
    let (factor, unit) = match seconds {
        0.0 | 1e-5..1.0 => (1e3, "ms"),
        1.0.. => (1.0, "s"),
        1e-7..1e-5 => (1e6, "µs"),
        _ => (1e9, "ns"),
    };
    format!("{} {unit}", (seconds * factor * 1e3).round() / 1e3)
}
