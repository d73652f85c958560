//! The report of a time-lapse inversion: each repeat's change, and how far it is above the noise.

use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Marker};
use crate::moveout::rows;
use crate::page::Page;
use crate::picks::Picks;
use crate::section::{Field, Section, covered_nodes};
use crate::units::{Unit, counted, fixed};
use crate::{SUMMARY_FORMAT, chapter, convergence};
use serde_json::Value as Json;
use tomoflow_geo::{Survey, Velocity, stats};
use tomoflow_sdk::inverse::Solution;
use tomoflow_sdk::prelude::*;

/// The outline lies at so many standard deviations, as `significant` of `lapse.results` does.
const SIGNIFICANT: f64 = 3.0;
/// The differences of only so many repeats are drawn, and of each so many.
const MOST_FITS: usize = 6;
const MOST_POINTS: usize = 3000;

pub fn node() -> Node {
    let help = "Reports the change that each repeat survey shows, on a scale centred on zero, with \
                an outline round what is above the noise.";
    let table = |name: &str| Input::of::<Table>(name, "From `lapse.results`.");
    chapter::offered_by(Node::new("report.time-lapse", help, run))
        .input(Input::of::<Survey>("survey", "The base survey."))
        .input(Input::of::<Velocity>("velocity", "The base model with its coverage."))
        .input(Input::of::<Table>("predicted", "The base's predicted picks."))
        .input(table("change_fields"))
        .input(table("repeat_facts"))
        .input(table("differences"))
        .input(Input::of::<Solution>("change_solution", "From `lapse.results`."))
        .input(
            Input::of::<Velocity>(
                "truths",
                "The true models of a synthetic test: the base's, then each repeat's.",
            )
            .list()
            .optional(),
        )
        .input(chapter::chapters_port())
        .param(Param::text("title", "The heading of the page.").default("Time-lapse tomography"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, solution): (Velocity, Solution) =
        (call.get("velocity")?, call.get("change_solution")?);
    let picks = Picks::new(call.get("survey")?, &call.get("predicted")?, None, &model)?;
    let (fields, facts): (Table, Table) = (call.get("change_fields")?, call.get("repeat_facts")?);
    ensure_input!(fields.rows() == model.grid.nodes(), "`change_fields` must belong to `velocity`");
    let (names, found) = (facts.texts_or_empty("file"), facts.numbers("change_found")?);
    let changes = (1..=names.len()).map(|number| fields.numbers(&format!("change_{number}")));
    let changes = changes.collect::<Result<Vec<_>>>()?;
    let truths = true_changes(&call.get::<Vec<Velocity>>("truths")?, &model);
    let size = |node: usize| stats::range(changes.iter().map(|change| change[node].abs())).1;
    let strongest =
        covered_nodes(&model).max_by(|&one, &other| size(one).total_cmp(&size(other))).unwrap_or(0);
    let (largest, changed) = (size(strongest), found.iter().filter(|&&found| found > 0.0).count());

    let mut page = Page::new(&call.get::<String>("title")?);
    let ends = facts.numbers("change_min")?.iter().chain(facts.numbers("change_max")?.iter());
    let signed = ends
        .copied()
        .filter(|end| end.is_finite() && (changed == 0 || *end != 0.0))
        .max_by(|one, other| one.abs().total_cmp(&other.abs()));
    page.headline(&[
        ("Repeats", names.len().to_string()),
        ("With a change", changed.to_string()),
        ("Largest change", signed.map_or("not significant".into(), |end| Unit::PERCENT.show(end))),
        (
            "Noise of a difference",
            picks.units.time.show(stats::median(facts.numbers("noise")?.iter().copied())),
        ),
    ]);
    page.paragraph(&match changed {
        0 => "No change was found: the times differ from the base's by no more than their noise and the stations' delays explain.".into(),
        _ => format!(
            "The ground has changed in {changed} of {}. A change is the repeat's velocity over the base's, less 1. \
             Inside the outlines it is over three times its standard deviation. Expect it to be smeared along the rays.",
            counted(names.len(), "repeat survey")
        ),
    });
    page.warnings(call.upstream_warnings());
    list(&mut page, &facts, picks.units.time)?;

    let cut = (changed > 0).then(|| model.grid.position(strongest)[1]);
    let (section, mut figures) = (Section::covered_at(cut, &model, &picks), Vec::new());
    let limit = stats::range(truths.iter().flatten().map(|change| change.abs())).1.max(largest);
    let colours = ColourScale::diverging(
        Axis::new("Change", Unit::PERCENT),
        if limit > 0.0 { limit } else { 0.01 },
    );
    for (at, (name, change)) in names.iter().zip(&changes).enumerate() {
        let errors = fields.numbers(&format!("change_err_{}", at + 1))?;
        let ratios: Vec<f64> = change
            .iter()
            .zip(errors.iter())
            .map(|(change, error)| change.abs() / (SIGNIFICANT * error))
            .collect();
        let outlined = Some((&ratios[..], "Above the noise"));
        let field = Field {
            values: change,
            colours: &colours,
            outlined,
            depth: model.grid.burial(strongest),
        };
        let words = if found[at] > 0.0 {
            "blue is faster than the base, red slower"
        } else {
            "no change above the noise"
        };
        figures.extend(section.field(
            &field,
            &format!("change-{}", at + 1),
            &format!("Repeat {}, {name}: {words}.", at + 1),
        )?);
        if let Some(truth) = truths.get(at) {
            let field = Field { values: truth, outlined: None, ..field };
            figures.extend(section.field(
                &field,
                &format!("change-{}-truth", at + 1),
                "The true change.",
            )?);
        }
    }
    page.section("Change", figures);
    page.section("Differences", fits(&call.get("differences")?, &names, picks.units.time)?);
    if changed > 0 {
        page.section(
            "Convergence of the change",
            convergence::figures(&solution, picks.units.time)?,
        );
    }

    let error = |(change, truth): (&&Array, &Vec<f64>)| {
        let sum = |term: &dyn Fn(usize) -> f64| {
            covered_nodes(&model).map(|node| term(node).powi(2)).sum::<f64>()
        };
        (sum(&|node| change[node] - truth[node]) / sum(&|node| truth[node])).sqrt()
    };
    let summary = json!({
        "format": SUMMARY_FORMAT,
        "change_found": changed > 0,
        "largest_change": signed,
        "repeats": summaries(&facts, &changes.iter().zip(&truths).map(error).collect::<Vec<_>>()),
        "change_weight": solution.weight.filter(|_| changed > 0),
        "change_iterations": solution.iterations,
        "change_stop_reason": solution.stop_reason,
    });
    chapter::finish(call, page, &summary)
}

/// At the model's nodes.
fn true_changes(truths: &[Velocity], model: &Velocity) -> Vec<Vec<f64>> {
    let at_nodes = |truth: &Velocity| -> Vec<f64> {
        let velocity = truth.interpolator();
        let place = |node| truth.frame.to_local(model.frame.to_user(model.grid.position(node)));
        (0..model.grid.nodes()).map(|node| velocity(place(node))).collect()
    };
    let all: Vec<Vec<f64>> = truths.iter().map(at_nodes).collect();
    let change = |later: &Vec<f64>| {
        later.iter().zip(&all[0]).map(|(later, base)| later / base - 1.0).collect()
    };
    all.iter().skip(1).map(change).collect()
}

fn list(page: &mut Page, facts: &Table, time: Unit) -> Result<()> {
    let columns = [
        "survey",
        "change_found",
        "score",
        "change_min",
        "change_max",
        "picks",
        "matched",
        "outliers",
        "noise",
        "rms",
        "delay",
    ];
    let row = |(
        [number, found, score, least, most, picks, matched, outliers, noise, rms, delay],
        name,
    ): ([f64; 11], String)| {
        let range = format!("{} to {}", Unit::PERCENT.number(least), Unit::PERCENT.show(most));
        let change = match (found > 0.0, least.is_finite()) {
            (true, true) => range,
            (true, false) => "found, but at no single node".into(),
            (false, _) => "none found".into(),
        };
        let counts = [format!("{matched} of {picks}"), outliers.to_string()];
        [
            &[number.to_string(), name, change, fixed(score, 1)][..],
            &counts,
            &[time.show(noise), time.show(rms), time.show(delay)],
        ]
        .concat()
    };
    let headings = [
        "Repeat",
        "File",
        "Significant change",
        "Score (σ)",
        "Picks matched",
        "Outliers",
        "Noise",
        "RMS residual",
        "Delay",
    ];
    let rows: Vec<_> =
        rows(facts, columns)?.into_iter().zip(facts.texts_or_empty("file")).map(row).collect();
    page.table(&headings.map(String::from), &rows);
    Ok(())
}

fn fits(differences: &Table, names: &[String], time: Unit) -> Result<Vec<Figure>> {
    let all = rows(differences, ["survey", "predicted", "difference", "outlier"])?;
    let figure = |(own, name): (&[[f64; 4]], &String)| {
        let inliers = own.iter().filter(|row| row[3] == 0.0 && (row[1] + row[2]).is_finite());
        let points: Vec<_> =
            inliers.step_by(own.len().div_ceil(MOST_POINTS)).map(|row| [row[1], row[2]]).collect();
        let (low, high) = stats::range(points.iter().flatten().copied());
        Chart::new(Axis::new("From the change and the delays", time), Axis::new("Repeat less base", time))
            .size(Chart::HALF)
            .layer(Layer::points(points, Marker::Dot, Colour::BLUE).size(3.0))
            .layer(Layer::line(vec![[low, low], [high, high]], Colour::GREY))
            .figure(&format!("differences-{}", own[0][0]), format!("The differences of {name}, without outliers. Their scatter about the line is the noise."))
    };
    all.chunk_by(|one, next| one[0] == next[0]).zip(names).take(MOST_FITS).map(figure).collect()
}

fn summaries(facts: &Table, errors: &[f64]) -> Vec<Json> {
    let summary = |(row, name): (usize, String)| {
        let mut summary = json!({ "file": name });
        for (key, _) in facts.columns() {
            let Ok(numbers) = facts.numbers(key) else { continue };
            summary[key] = match key {
                "change_found" => json!(numbers[row] > 0.0),
                "survey" | "picks" | "matched" | "outliers" => json!(numbers[row] as u64),
                _ => json!(numbers[row]),
            };
        }
        summary["change_error"] = json!(errors.get(row));
        summary
    };
    facts.texts_or_empty("file").into_iter().enumerate().map(summary).collect()
}
