//! The report of modelled records, beside any whose layout they took.

use super::{model_and_stations, with_model};
use crate::figure::{Axis, Chart, Colour, Figure, Layer};
use crate::page::Page;
use crate::section::Section;
use crate::units::{Unit, significant};
use crate::{SUMMARY_FORMAT, chapter};
use tomoflow_geo::{Gather, Records, stats};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Reports the model and wavelet of modelled records, and how they differ from given \
                ones. Writes report.html, each figure as figures/NAME.svg, and summary.json.";
    with_model(Node::new("report.shot-records", help, run), "Modelled shot records")
        .input(Input::of::<Table>("source_pulse", "The wavelet, as `t, amplitude`."))
        .input(Input::of::<Records>("modelled", "From `wave.records`."))
        .input(Input::of::<Table>("lattice", "From the same node."))
        .input(
            Input::of::<Records>(
                "given",
                "Records to compare with, where they are sampled alike and not blank.",
            )
            .optional(),
        )
        .input(chapter::chapters_port())
        .example(Example::new())
}

/// The sums of squares of a trace's difference from the given one, and of that one.
struct Squares {
    gather: usize,
    trace: usize,
    left: f64,
    given: f64,
}

fn compare(modelled: &Records, given: &Records) -> Result<Vec<Squares>> {
    let gathers = modelled.each(|gather, own| {
        let other = given.gather(gather)?;
        let is_alike =
            other.interval == own.interval && other.samples.shape() == own.samples.shape();
        let squares = |trace: usize| {
            let pairs = || {
                own.trace(trace)
                    .iter()
                    .zip(other.trace(trace))
                    .map(|(&own, &other)| (f64::from(own), f64::from(other)))
            };
            let left = pairs().map(|(own, other)| (own - other).powi(2)).sum();
            Squares { gather, trace, left, given: pairs().map(|(_, other)| other * other).sum() }
        };
        Ok(Vec::from_iter((0..if is_alike { own.trace_count() } else { 0 }).map(squares)))
    })?;
    Ok(gathers
        .into_iter()
        .flatten()
        .filter(|trace| trace.given > 0.0 && trace.given.is_finite())
        .collect())
}

fn overlay(
    modelled: &Gather,
    given: &Gather,
    trace: usize,
    name: &str,
    caption: String,
) -> Result<Figure> {
    let time = |at: usize| modelled.header("delay", trace) + at as f64 * modelled.interval;
    let line = |gather: &Gather| {
        gather
            .trace(trace)
            .iter()
            .enumerate()
            .map(|(at, &sample)| [time(at), sample.into()])
            .collect()
    };
    let end = time(modelled.sample_count().max(2) - 1);
    Chart::new(
        Axis::new("Time", Unit::of_time(end)).between(time(0), end),
        Axis::new("Amplitude", Unit::NONE),
    )
    .size([900.0, 200.0])
    .layer(Layer::line(line(given), Colour::ORANGE).size(3.0).named("Given"))
    .layer(Layer::line(line(modelled), Colour::INK).size(1.0).named("Modelled"))
    .figure(name, caption)
}

fn wavelet(table: &Table) -> Result<Figure> {
    let points = crate::moveout::rows(table, ["t", "amplitude"])?;
    let longest = stats::range(points.iter().map(|point| point[0].abs())).1;
    Chart::new(Axis::new("Time", Unit::of_time(longest)), Axis::new("Amplitude", Unit::NONE))
        .layer(Layer::at_y(0.0, Colour::GREY))
        .layer(Layer::line(points, Colour::BLUE))
        .figure("wavelet", "The source's wavelet.")
}

fn run(call: &Call) -> Result<Record> {
    let (model, stations) = model_and_stations(call)?;
    let (modelled, given): (Records, Option<Records>) = (call.get("modelled")?, call.get("given")?);
    let lattice: Table = call.get("lattice")?;
    let highest = *lattice.numbers("highest")?.first().context("`lattice` has no row")?;
    let lattice = lattice.texts_or_empty("lattice").concat();
    let mut squares = given.as_ref().map_or(Ok(Vec::new()), |given| compare(&modelled, given))?;
    let share = |trace: &Squares| (trace.left / trace.given).sqrt();
    tomoflow_numerics::sort::by_number(&mut squares, share);

    let mut summary = json!({ "format": SUMMARY_FORMAT, "highest": highest, "lattice": lattice, "warnings": call.upstream_warnings() });
    let mut headline = vec![
        ("Shots", modelled.count()?.to_string()),
        ("Band up to", format!("{}\u{a0}Hz", significant(highest))),
    ];
    let mut overlays = Vec::new();
    if let Some((given, worst)) = given.zip(squares.last()) {
        let total = |of: fn(&Squares) -> f64| squares.iter().map(of).sum::<f64>();
        let (difference, middle) = (
            (total(|trace| trace.left) / total(|trace| trace.given)).sqrt(),
            &squares[squares.len() / 2],
        );
        headline.push(("From the given records", Unit::PERCENT.show(difference)));
        headline.push(("In the median trace", Unit::PERCENT.show(share(middle))));
        summary["difference"] = json!(difference);
        summary["difference_median"] = json!(share(middle));
        summary["difference_worst"] = json!(share(worst));
        for (name, one) in [("median", middle), ("worst", worst)] {
            let (trace, gather, share) =
                (one.trace + 1, one.gather + 1, Unit::PERCENT.show(share(one)));
            let caption = format!(
                "The {name} trace, number {trace} of gather {gather}, differs by {share}. Neither is scaled."
            );
            overlays.push(overlay(
                &modelled.gather(one.gather)?,
                &given.gather(one.gather)?,
                one.trace,
                &format!("trace-{name}"),
                caption,
            )?);
        }
    }
    let mut page = Page::new(&call.get::<String>("title")?);
    page.headline(&headline);
    page.warnings(call.upstream_warnings());
    page.facts(&[("Modelled with", lattice)]);
    let section = Section::whole(&model, &stations);
    page.section(
        "Model and wavelet",
        vec![section.velocity(section.velocity_limits())?, wavelet(&call.get("source_pulse")?)?],
    );
    page.section("Beside the given records", overlays);
    page.write(call, &summary)?;
    Ok(Record::new())
}
