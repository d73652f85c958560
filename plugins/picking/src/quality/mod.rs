//! The quality control of first breaks: reciprocity, triggers and outliers.

mod outliers;
mod reciprocity;
mod shots;

#[cfg(test)]
mod tests;

use reciprocity::{Pair, Trigger};
use shots::{Shot, column};
use tomoflow_geo::distance;
use tomoflow_sdk::Column;
use tomoflow_sdk::prelude::*;

/// A warning names this many shots.
const MOST_NAMED: usize = 8;

pub fn node() -> Node {
    let help = "Checks first breaks against their reciprocals and their neighbours. Warns of shots \
                with a late or early trigger, and sets `valid` to 0 for outliers. No row is removed.";
    let scatters = |name, help| Param::number(name, help).unit("standard deviations").min(1);
    Node::new("pick.quality", help, run)
        .input(Input::of::<Table>("picks", "Any pick table. Valid first arrivals are checked."))
        .param(scatters("outlier_threshold", "How far from its neighbours' curve a pick is an outlier.").default(4.0))
        .param(scatters("trigger_threshold", "How large a shift makes a shot suspect.").default(4.0))
        .param(Param::boolean("reject_outliers", "Set `valid` to 0 for outliers. Otherwise they are only flagged.").default(true))
        .param(Param::boolean("correct_triggers", "Take each suspect shot's shift off its times.").default(false))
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
    let mut is_outlier = vec![false; picks.rows()];
    for row in outliers::find(&shots, &shifts, outlier_threshold) {
        is_outlier[row] = true;
    }
    let checked: usize = shots.iter().map(|shot| shot.arrivals.len()).sum();
    shots.iter_mut().for_each(|shot| shot.arrivals.retain(|arrival| !is_outlier[arrival.row]));
    let pairs = reciprocity::pairs(&shots);
    let triggers = reciprocity::triggers(&shots, &pairs, trigger_threshold);

    let (mut times, mut valid, mut flags) =
        (column(&picks, "t")?, column(&picks, "valid")?, flags_of(&picks));
    for (shot, trigger) in shots.iter().zip(&triggers) {
        for &row in &shot.rows {
            if correct {
                times[row] -= fault(trigger);
            }
            if is_outlier[row] && !flags[row].contains("outlier") {
                let joint = if flags[row].is_empty() { "" } else { " " };
                flags[row].extend([joint, "outlier"]);
            }
            if is_outlier[row] && reject {
                valid[row] = 0.0;
            } else if valid[row].is_nan() {
                valid[row] = 1.0;
            }
        }
    }
    let outliers = is_outlier.iter().filter(|&&outlier| outlier).count();
    if outliers > 0 {
        let fate = if reject {
            "flagged `outlier`, with `valid` 0"
        } else {
            "flagged `outlier` and stay valid"
        };
        call.warn(format!(
            "picks that leave their neighbours' curve, {outliers} of {checked}, are {fate}"
        ));
    }
    warn_of_triggers(call, &shots, &triggers, correct);
    if pairs.is_empty() {
        call.note("no two shots each have a time at the other, so reciprocity is not checked");
    }
    Ok(outputs! {
        "picks" => picks.with("t", times)?.with("valid", valid)?.with("flag", flags)?,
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
        let (scale, unit) = match size {
            ..1e-7 => (1e9, "ns"),
            ..1e-4 => (1e6, "µs"),
            _ => (1e3, "ms"),
        };
        format!(
            "shot {} at x = {} m has times {:.1} {unit} too {way} ({})",
            shot.number,
            shot.source[0],
            size * scale,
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

fn table(rows: usize, columns: &[(&str, &dyn Fn(usize) -> f64)]) -> Result<Table> {
    columns.iter().try_fold(Table::new(), |table, (name, value)| {
        table.with(name, (0..rows).map(value).collect::<Vec<_>>())
    })
}

fn shot_table(
    shots: &[Shot],
    triggers: &[Trigger],
    is_outlier: &[bool],
    corrected: bool,
) -> Result<Table> {
    let numbers = table(
        shots.len(),
        &[
            ("shot", &|at| shots[at].number),
            ("sx", &|at| shots[at].source[0]),
            ("sy", &|at| shots[at].source[1]),
            ("sz", &|at| shots[at].source[2]),
            ("picks", &|at| shots[at].arrivals.len() as f64),
            ("outliers", &|at| {
                shots[at].rows.iter().filter(|&&row| is_outlier[row]).count() as f64
            }),
            ("pairs", &|at| triggers[at].pairs as f64),
            ("intercept", &|at| triggers[at].intercept),
            ("shift", &|at| triggers[at].shift),
            ("limit", &|at| triggers[at].limit),
            ("corrected", &|at| f64::from(corrected && fault(&triggers[at]) != 0.0)),
        ],
    )?;
    numbers.with(
        "flag",
        triggers.iter().map(|trigger| finding(trigger).to_owned()).collect::<Vec<_>>(),
    )
}

fn pair_table(shots: &[Shot], pairs: &[Pair]) -> Result<Table> {
    let end = |at: usize, end: usize| &shots[pairs[at].shots[end]];
    table(
        pairs.len(),
        &[
            ("shot_a", &|at| end(at, 0).number),
            ("shot_b", &|at| end(at, 1).number),
            ("distance", &|at| distance(end(at, 0).source, end(at, 1).source)),
            ("t_ab", &|at| pairs[at].times[0]),
            ("t_ba", &|at| pairs[at].times[1]),
            ("difference", &|at| pairs[at].difference()),
            ("interpolated", &|at| f64::from(pairs[at].interpolated)),
        ],
    )
}
