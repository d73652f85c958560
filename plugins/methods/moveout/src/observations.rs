//! `moveout.observations`: one reflection as data to fit.

use crate::hyperbola::Hyperbola;
use crate::positive;
use tomoflow_geo::stats::range;
use tomoflow_sdk::{inverse::Observations, prelude::*};

/// With no stated errors, those of offsets and of times are these shares of the largest.
const ASSUMED_OFFSET_ERROR: f64 = 0.01;
const ASSUMED_TIME_ERROR: f64 = 0.001;
const MOST_ROWS: usize = 10_000;

pub fn node() -> Node {
    let help = "Turns the tops of one reflection into data: the RMS velocities v² = X / (pT) with \
                errors from those of X, or the times at the offsets.";
    let tops = "`x` and the full time `t`; perhaps `p`, `x_err`, `t_err` and `event`.";
    let fit = "What to fit. If unset, tops if there is a column `p`, and otherwise times.";
    let error = |name, help, unit| Param::number(name, help).unit(unit).positive().optional();
    let event = "The reflection: `x`, `t`, and `p` if tops are fitted.";
    Node::new("moveout.observations", help, run)
        .input(Input::of::<Table>("tops", tops))
        .param(Param::choice("fit", &["tops", "times"], fit).optional())
        .param(Param::integer("event", "Which `event`, if the table has several.").optional())
        .param(error("offset_error", "For tops, in place of the column `x_err`.", "m"))
        .param(error("time_error", "For times, in place of the column `t_err`.", "s"))
        .output(Output::of::<Observations>("observations", "A datum for each row."))
        .output(Output::of::<Table>("reflection", event))
        .example(Example::new())
}

/// The port by which nodes take the reflection.
pub fn port() -> Input {
    Input::of::<Table>("reflection", "The reflection, from `moveout.observations`.")
}

fn one_event(call: &Call, table: Table) -> Result<Table> {
    let chosen: Option<f64> = call.get("event")?;
    let Some(events) = table.optional_numbers("event")? else {
        ensure_input!(chosen.is_none(), "`event` is set, but the tops have no such column");
        return Ok(table);
    };
    let (first, last) = range(events.iter().copied());
    let wanted = chosen.or((first == last).then_some(first));
    let rows: Vec<usize> = (0..table.rows()).filter(|&row| Some(events[row]) == wanted).collect();
    ensure_input!(!rows.is_empty(), "the tops are of events {first} to {last}; set `event` to one");
    Ok(table.select(&rows))
}

/// Errors from a setting, else from a column, else assumed; and their description.
fn errors(
    call: &Call,
    table: &Table,
    names: [&str; 2],
    assumed: f64,
) -> Result<(Array, String, bool)> {
    let [setting, column] = names;
    Ok(match call.get::<Option<f64>>(setting)? {
        Some(error) => (vec![error; table.rows()].into(), format!("{setting} {error}"), false),
        None if table.column(column).is_some() => {
            (positive(table, column)?, format!("the column {column}"), false)
        }
        None => {
            call.warn(format!(
                "there is no column `{column}`, so {assumed:.2e} is assumed; set `{setting}`"
            ));
            (vec![assumed; table.rows()].into(), format!("an assumed {setting}"), true)
        }
    })
}

fn run(call: &Call) -> Result<Record> {
    let mut table = Table::new();
    for (name, column) in call.get::<Table>("tops")?.columns() {
        table = table.with(&name.to_lowercase().replace([' ', '-'], "_"), column.clone())?;
    }
    ensure_input!(
        (1..=MOST_ROWS).contains(&table.rows()),
        "the tops have {} rows; give from 1 to {MOST_ROWS}",
        table.rows()
    );
    let table = one_event(call, table)?;
    let fit: Option<String> = call.get("fit")?;
    let fits_tops = fit.map_or(table.column("p").is_some(), |fit| fit == "tops");
    let (unused, mode) = if fits_tops { ("time_error", "times") } else { ("offset_error", "tops") };
    ensure_input!(
        call.get::<Option<f64>>(unused)?.is_none(),
        "`{unused}` counts only if `fit` is {mode}"
    );
    let unsigned =
        |name| -> Result<Array> { Ok(table.numbers(name)?.iter().map(|at| at.abs()).collect()) };
    let (x, t) = (unsigned("x")?, positive(&table, "t")?);
    if let Some(row) = x.iter().position(|x| !x.is_finite()) {
        return Err(bad_input!("data row {} has no `x`; mend or remove it", row + 1));
    }
    let mut reflection = Table::new().with("x", x.clone())?.with("t", t.clone())?;
    let (values, unit, (errors, error_model, assumed)) = if fits_tops {
        reflection = reflection.with("p", unsigned("p")?)?;
        let (p, x) = (positive(&reflection, "p")?, positive(&reflection, "x")?);
        let assumed = ASSUMED_OFFSET_ERROR * range(x.iter().copied()).1;
        let (x_err, model, assumed) = errors(call, &table, ["offset_error", "x_err"], assumed)?;
        let (mut values, mut errors) = (Vec::new(), Vec::new());
        for row in 0..table.rows() {
            let shifted = t[row] - p[row] * x[row];
            ensure_input!(
                shifted > 0.0,
                "data row {}: `t` is not above p·x. Give the full time T = T′ + pX in seconds, \
                 and `p` in s/m",
                row + 1
            );
            let velocity = Hyperbola::tangent(p[row], x[row], t[row]).velocity;
            values.push(velocity);
            // ∂v/∂X with T′ held, as the event is level at its top.
            errors.push(x_err[row] * velocity * shifted / (2.0 * x[row] * t[row]));
        }
        (values.into(), "m/s", (errors.into(), model, assumed))
    } else {
        let assumed = ASSUMED_TIME_ERROR * range(t.iter().copied()).1;
        (t, "s", errors(call, &table, ["time_error", "t_err"], assumed)?)
    };
    let observations = Observations {
        values,
        errors,
        used: vec![1; table.rows()].into(),
        unit: unit.into(),
        error_model,
        errors_are_assumed: Some(assumed),
    };
    Ok(outputs! { "observations" => observations, "reflection" => reflection })
}
