//! The tables of an ensemble: its parameters, its runs, and the numbers of bodies tried.

use crate::page::Page;
use crate::units::{Unit, Units, fixed, significant};
use serde_json::{Map, Value as Json};
use tomoflow_sdk::{Column, prelude::*};

fn texts<'a>(table: &'a Table, name: &str) -> Result<&'a [String]> {
    match table.column(name) {
        Some(Column::Texts(texts)) => Ok(texts),
        _ => Err(bad_input!("`means` needs the text column `{name}`")),
    }
}

fn shown_in(unit: &str, units: Units) -> Unit {
    match unit {
        "m" => units.length,
        "m/s" => units.velocity,
        "1/s" if units.velocity.symbol == "m/ns" => Unit::new("1/ns", 1e-9),
        "1/s" => Unit::new("1/s", 1.0),
        "deg" => Unit::new("°", 1.0),
        _ => Unit::NONE,
    }
}

pub fn means(page: &mut Page, means: &Table, units: Units) -> Result<()> {
    let (bodies, names, own_units) =
        (means.numbers("body")?, texts(means, "parameter")?, texts(means, "unit")?);
    let (lower, upper) = (means.numbers("lower")?, means.numbers("upper")?);
    let mut columns = vec![
        ("Mean", means.numbers("mean")?),
        ("Spread", means.numbers("spread")?),
        ("Best run", means.numbers("best")?),
    ];
    columns.extend(means.optional_numbers("true")?.map(|all| ("True", all)));
    let row = |at: usize| {
        let unit = shown_in(&own_units[at], units);
        // A thousandth of the bounds' range, so that an elevation of 1500 m keeps its decimals.
        let scale = if lower[at] < upper[at] {
            upper[at] - lower[at]
        } else {
            upper[at].abs().max(unit.per_si.recip())
        };
        let decimals = (3.0 - (2.0 * scale * unit.per_si).log10().floor()).clamp(0.0, 9.0) as usize;
        let number = |value: f64| fixed(value * unit.per_si, decimals);
        let owner =
            if bodies[at] == 0.0 { "Background".into() } else { format!("Body {}", bodies[at]) };
        let mut cells = vec![
            if at == 0 || bodies[at] != bodies[at - 1] { owner } else { String::new() },
            unit.heading(&names[at]),
        ];
        cells.extend(columns.iter().map(|(_, values)| number(values[at])));
        cells.push(if lower[at] < upper[at] {
            format!("{} to {}", number(lower[at]), number(upper[at]))
        } else {
            "frozen".into()
        });
        cells
    };
    let headings = ["", "Parameter"]
        .into_iter()
        .chain(columns.iter().map(|column| column.0))
        .chain(["Bounds"]);
    page.heading("Parameters");
    page.table(
        &headings.map(String::from).collect::<Vec<_>>(),
        &(0..means.rows()).map(row).collect::<Vec<_>>(),
    );
    Ok(())
}

/// The mean and spread of each parameter, under its name in runs.csv.
pub fn summary(means: &Table) -> Result<Json> {
    let (bodies, names) = (means.numbers("body")?, texts(means, "parameter")?);
    let (mean, spread) = (means.numbers("mean")?, means.numbers("spread")?);
    let entry = |at: usize| {
        let name = if bodies[at] == 0.0 {
            names[at].clone()
        } else {
            format!("{}_{}", names[at], bodies[at])
        };
        (name, json!({ "mean": mean[at], "spread": spread[at] }))
    };
    Ok(Json::Object((0..means.rows()).map(entry).collect::<Map<_, _>>()))
}

/// A heading, the name of a column, and how to show its numbers.
type Shown<'a> = (String, &'a str, &'a dyn Fn(f64) -> String);

fn add(page: &mut Page, table: &Table, columns: &[Shown]) -> Result<()> {
    let row = |at: usize| {
        columns.iter().map(|(_, name, show)| Ok(show(table.numbers(name)?[at]))).collect()
    };
    let rows: Vec<Vec<String>> = (0..table.rows()).map(row).collect::<Result<_>>()?;
    page.table(&columns.iter().map(|column| column.0.clone()).collect::<Vec<_>>(), &rows);
    Ok(())
}

fn whole(number: f64) -> String {
    fixed(number, 0)
}

fn yes_or_no(flag: f64) -> String {
    if flag == 0.0 { "no" } else { "yes" }.into()
}

pub fn runs(page: &mut Page, runs: &Table, units: Units) -> Result<()> {
    page.heading("Each run");
    let columns: [Shown; 5] = [
        ("Run".into(), "run", &whole),
        (units.time.heading("RMS"), "rms", &|rms| units.time.number(rms)),
        ("χ²".into(), "chi2", &significant),
        ("Evaluations".into(), "evaluations", &whole),
        ("Averaged".into(), "kept", &yes_or_no),
    ];
    add(page, runs, &columns)
}

pub fn counts(page: &mut Page, counts: &Table) -> Result<()> {
    page.heading("The number of bodies");
    page.paragraph(
        "The fewest bodies that fit are chosen, unless fewer still have a lower score, which \
         charges for each unknown.",
    );
    let columns: [Shown; 5] = [
        ("Bodies".into(), "bodies", &whole),
        ("Least misfit".into(), "misfit", &significant),
        ("Fits up to".into(), "limit", &significant),
        ("Score".into(), "score", &|score| fixed(score, 1)),
        ("Chosen".into(), "chosen", &yes_or_no),
    ];
    add(page, counts, &columns)
}
