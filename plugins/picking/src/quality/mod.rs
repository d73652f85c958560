//! The quality control of first breaks: reciprocity, triggers, outliers, jumps and repeated blows.

pub mod errors;
mod jumps;
mod outliers;
mod reciprocity;
mod repeats;
mod shots;

#[cfg(test)]
mod tests;

use crate::words::{duration, some_of};
use reciprocity::{Pair, Trigger};
use shots::Shot;
use tomoflow_geo::distance;
use tomoflow_sdk::Column;
use tomoflow_sdk::prelude::*;

/// A warning names this many shots.
const MOST_NAMED: usize = 8;

/// Finds the rows of the picks that fail a check.
type Check<'a> = &'a dyn Fn(&[Shot]) -> Vec<usize>;

pub fn node() -> Node {
    let help = "Checks first breaks against their reciprocals, their neighbours and repeated blows. \
                Warns of shots with a late or early trigger, and sets `valid` to 0 for picks that \
                the others contradict. No row is removed.";
    let scatters = |name, help| Param::number(name, help).unit("standard deviations").min(1);
    Node::new("pick.quality", help, run)
        .input(Input::of::<Table>("picks", "Any pick table. Valid first arrivals are checked."))
        .param(scatters("outlier_threshold", "How far from its neighbours' curve a pick is an outlier.").default(4.0))
        .param(scatters("trigger_threshold", "How large a shift makes a shot suspect.").default(4.0))
        .param(Param::boolean("reject_outliers", "Set `valid` to 0 for outliers, jumps and contradicted picks. Otherwise they are only flagged, as picks with `manual` 1 always are.").default(true))
        .param(Param::boolean("correct_triggers", "Take each suspect shot's shift off its times. The column `correction` has what was added to each.").default(false))
        .param(Param::number("slowest", "A step between neighbours that is slower than this is a jump. If unset, a third of the velocity near the sources.").unit("m/s").positive().optional())
        .output(Output::of::<Table>("picks", "The same rows in the same order, with `valid` and `flag`."))
        .output(Output::of::<Table>(
            "shots",
            "A row a shot: `shot, sx, sy, sz, picks, outliers, pairs, intercept, shift, limit, corrected, flag`.",
        ))
        .output(Output::of::<Table>(
            "reciprocal",
            "A row a pair of shots, before any correction: `shot_a, shot_b, distance, t_ab, t_ba, difference, interpolated`.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let picks: Table = call.get("picks")?;
    let (correct, reject): (bool, bool) =
        (call.get("correct_triggers")?, call.get("reject_outliers")?);
    let (outlier_threshold, trigger_threshold) =
        (call.get("outlier_threshold")?, call.get("trigger_threshold")?);
    let mut shots = shots::gather(&picks)?;
    // Outliers are judged with the triggers' shifts known, and the triggers again without them.
    let first = reciprocity::triggers(&shots, &reciprocity::pairs(&shots), trigger_threshold);
    let shifts: Vec<f64> = first.iter().map(fault).collect();
    let checked: usize = shots.iter().map(|shot| shot.arrivals.len()).sum();
    let slowest = call.get("slowest")?;
    let checks: [(&str, &str, Check); 3] = [
        ("outlier", "leave their neighbours' curve", &|shots| {
            outliers::find(shots, &shifts, outlier_threshold)
        }),
        ("jump", "lie beyond a jump that no velocity allows", &|shots| jumps::find(shots, slowest)),
        ("contradicted", "other blows contradict", &|shots| repeats::find(shots, &shifts)),
    ];
    let (mut is_outlier, mut flags) = (vec![false; picks.rows()], flags_of(&picks));
    for (flag, finding, check) in checks {
        let rows = check(&shots);
        for &row in &rows {
            is_outlier[row] = true;
            if !flags[row].contains(flag) {
                let joint = if flags[row].is_empty() { "" } else { " " };
                flags[row].extend([joint, flag]);
            }
        }
        let mut named = Vec::new();
        for shot in &mut shots {
            let before = shot.arrivals.len();
            shot.arrivals.retain(|arrival| !is_outlier[arrival.row]);
            named.extend((shot.arrivals.len() < before).then(|| shot.number.to_string()));
        }
        if !rows.is_empty() {
            let fate = match (reject, picks.column("manual")) {
                (true, None) => ", with `valid` 0",
                (true, Some(_)) => ", with `valid` 0 unless a person set them",
                (false, _) => " and stay valid",
            };
            let advice = match flag {
                "outlier" => String::new(),
                _ => {
                    format!(": look at the gathers and the positions of shots {}", some_of(&named))
                }
            };
            call.warn(format!(
                "picks that {finding}, {} of {checked}, are flagged `{flag}`{fate}{advice}",
                rows.len()
            ));
        }
    }
    let pairs = reciprocity::pairs(&shots);
    let triggers = reciprocity::triggers(&shots, &pairs, trigger_threshold);

    let (mut times, mut valid) = (picks.numbers_or_nan("t")?, picks.numbers_or_nan("valid")?);
    let manual = picks.numbers_or_nan("manual")?;
    for row in 0..picks.rows() {
        if is_outlier[row] && reject && manual[row] != 1.0 {
            valid[row] = 0.0;
        } else if valid[row].is_nan() {
            valid[row] = 1.0;
        }
    }
    let mut picks = picks.with("valid", valid)?.with("flag", flags)?;
    if correct {
        let mut corrections = picks.numbers_or_nan("correction")?;
        for (shot, trigger) in shots.iter().zip(&triggers) {
            for &row in &shot.rows {
                let earlier = if corrections[row].is_nan() { 0.0 } else { corrections[row] };
                times[row] -= fault(trigger);
                corrections[row] = earlier - fault(trigger);
            }
        }
        picks = picks.with("t", times)?.with("correction", corrections)?;
    }
    // Wrong positions make the shots that are placed rightly look shifted.
    if correct || !call.upstream_warnings().iter().any(|one| one.starts_with("doubtful positions"))
    {
        warn_of_triggers(call, &shots, &triggers, correct);
    }
    if pairs.is_empty() {
        call.note("no two shots each have a time at the other, so reciprocity is not checked");
    }
    Ok(outputs! {
        "picks" => picks,
        "shots" => shot_table(&shots, &triggers, &is_outlier, correct)?,
        "reciprocal" => pair_table(&shots, &pairs)?,
    })
}

/// The shift of a suspect shot; 0 for any other.
fn fault(trigger: &Trigger) -> f64 {
    if trigger.shift.abs() > trigger.limit { trigger.shift } else { 0.0 }
}

/// A recorder that starts late makes every time too short.
fn finding(trigger: &Trigger) -> &'static str {
    match fault(trigger) {
        0.0 => "",
        ..0.0 => "late trigger",
        _ => "early trigger",
    }
}

/// A column of flags that is empty in a file is read as numbers.
fn flags_of(picks: &Table) -> Vec<String> {
    let text = |number: &f64| if number.is_nan() { String::new() } else { number.to_string() };
    match picks.column("flag") {
        Some(Column::Texts(texts)) => texts.clone(),
        Some(Column::Numbers(numbers)) => numbers.iter().map(text).collect(),
        None => vec![String::new(); picks.rows()],
    }
}

fn warn_of_triggers(call: &Call, shots: &[Shot], triggers: &[Trigger], corrected: bool) {
    let suspects = shots.iter().zip(triggers).filter(|(_, trigger)| fault(trigger) != 0.0);
    let describe = |(shot, trigger): (&Shot, &Trigger)| {
        let (size, way) = (trigger.shift.abs(), if trigger.shift < 0.0 { "short" } else { "long" });
        format!(
            "shot {} at x = {} m has times {} too {way} ({})",
            shot.number,
            shot.source[0],
            duration(size),
            finding(trigger)
        )
    };
    let mut named: Vec<String> = suspects.clone().take(MOST_NAMED).map(describe).collect();
    let more = suspects.count() - named.len();
    named.extend((more > 0).then(|| format!("{more} more are suspect")));
    let remedy = match corrected {
        true => "the times have been corrected",
        false => {
            "check the picks and the shot's position, or set `correct_triggers` to remove the shift"
        }
    };
    if !named.is_empty() {
        call.warn(format!("{}: {remedy}", named.join("; ")));
    }
}

fn shot_table(
    shots: &[Shot],
    triggers: &[Trigger],
    is_outlier: &[bool],
    corrected: bool,
) -> Result<Table> {
    let row = |(shot, trigger): (&Shot, &Trigger)| {
        let ([x, y, z], picks) = (shot.source, shot.arrivals.len() as f64);
        let outliers = shot.rows.iter().filter(|&&row| is_outlier[row]).count() as f64;
        let (&Trigger { intercept, shift, limit, .. }, pairs) = (trigger, trigger.pairs as f64);
        let corrected = f64::from(corrected && fault(trigger) != 0.0);
        [shot.number, x, y, z, picks, outliers, pairs, intercept, shift, limit, corrected]
    };
    let names = [
        "shot",
        "sx",
        "sy",
        "sz",
        "picks",
        "outliers",
        "pairs",
        "intercept",
        "shift",
        "limit",
        "corrected",
    ];
    let numbers =
        Table::from_rows(names, &shots.iter().zip(triggers).map(row).collect::<Vec<_>>())?;
    numbers.with(
        "flag",
        triggers.iter().map(|trigger| finding(trigger).to_owned()).collect::<Vec<_>>(),
    )
}

fn pair_table(shots: &[Shot], pairs: &[Pair]) -> Result<Table> {
    let row = |pair: &Pair| {
        let ([a, b], [there, back]) = (pair.shots.map(|shot| &shots[shot]), pair.times);
        let apart = distance(a.source, b.source);
        [a.number, b.number, apart, there, back, pair.difference(), f64::from(pair.interpolated)]
    };
    let names = ["shot_a", "shot_b", "distance", "t_ab", "t_ba", "difference", "interpolated"];
    Table::from_rows(names, &pairs.iter().map(row).collect::<Vec<_>>())
}
