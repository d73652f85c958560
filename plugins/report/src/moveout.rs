//! The report of RMS velocities from one gather.

use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Marker, Raster, Xy};
use crate::page::Page;
use crate::traces::{Trace, Traces};
use crate::units::{Unit, significant};
use crate::{SUMMARY_FORMAT, chapter};
use tomoflow_geo::stats::range;
use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::prelude::*;

pub const VELOCITY: Unit = Unit::new("m/s", 1.0);
const MOST_PANELS: usize = 4;
const PANEL: Xy = [390.0, 480.0];

pub fn node() -> Node {
    let help = "Reports a moveout analysis: the gather, its tops after linear moveout, the \
                semblance, and the RMS and interval velocities. Writes report.html, each figure \
                as figures/NAME.svg, and summary.json.";
    let table = |name, help| Input::of::<Table>(name, help);
    chapter::offered_by(Node::new("report.moveout", help, run))
        .input(Input::of::<Records>("gather", "The gather."))
        .input(table("velocities", "From `moveout.linear` or `moveout.semblance`."))
        .input(Input::of::<Sampled>("semblance", "The scan, from the same node.").optional())
        .input(table("tops", "From `moveout.linear`.").optional())
        .input(Input::of::<Records>("panels", "From `moveout.panels`.").optional())
        .input(table("intervals", "From `moveout.dix`.").optional())
        .input(table("truth", "The true layers, from `moveout.synthetic`.").optional())
        .input(chapter::chapters_port())
        .param(Param::text("title", "The heading of the page.").default("RMS velocities"))
        .example(Example::new())
}

/// Some columns of a table, row by row.
pub fn rows<const N: usize>(table: &Table, names: [&str; N]) -> Result<Vec<[f64; N]>> {
    let columns: Vec<&Array> =
        names.iter().map(|name| table.numbers(name)).collect::<Result<_>>()?;
    Ok((0..table.rows()).map(|row| std::array::from_fn(|at| columns[at][row])).collect())
}

fn optional_rows<const N: usize>(
    call: &Call,
    port: &str,
    names: [&str; N],
) -> Result<Vec<[f64; N]>> {
    call.get::<Option<Table>>(port)?.map_or(Ok(Vec::new()), |table| rows(&table, names))
}

fn time_axis(label: &str, (from, to): (f64, f64)) -> Axis {
    Axis::new(label, Unit::of_time(to)).between(from, to).reversed()
}

fn gather_chart(gather: &Gather, label: &str, window: (f64, f64)) -> Chart {
    let trace = |at: usize| {
        let (position, start) = (gather.offset(at), gather.header("delay", at));
        let (step, samples) = (gather.interval, gather.trace(at));
        let trace = Trace { position, start, step, samples, full_scale: 1.0 };
        Trace { full_scale: trace.amplitude(window, 0.98), ..trace }
    };
    let traces = Traces::new((0..gather.trace_count()).map(trace).collect(), window);
    let (left, right) = traces.limits();
    let offset = Axis::new("Offset", Unit::of_length(right)).between(left, right);
    Chart::new(offset, time_axis(label, window)).size(PANEL).layers(traces.layers(PANEL))
}

/// A few panels from low to high slope, with their tops.
fn panels(call: &Call, window: (f64, f64)) -> Result<Vec<Figure>> {
    let Some(panels) = call.get::<Option<Records>>("panels")? else { return Ok(Vec::new()) };
    let tops = optional_rows(call, "tops", ["p", "x", "t_shifted", "x_err"])?;
    let count = panels.count()?;
    let drawn = count.min(MOST_PANELS);
    let panel = |at: usize| {
        let gather = panels.gather((2 * at + 1) * count / (2 * drawn))?;
        let p = gather.header("p", 0);
        let own =
            || tops.iter().filter(|top| top[0] == p).map(|&[_, x, t, err]| ([x, t], [err, 0.0]));
        let points = own().map(|(point, _)| point).collect();
        let caption = format!("After linear moveout at p = {} s/km.", significant(1e3 * p));
        gather_chart(&gather, "T′ = T − pX", window)
            .layer(Layer::error_bars(own(), Colour::RED).size(2.0))
            .layer(Layer::points(points, Marker::Dot, Colour::RED).size(7.0).named("Top, ± 1σ"))
            .figure(&format!("moveout-{}", at + 1), caption)
    };
    (0..drawn).map(panel).collect()
}

fn semblance_chart(scan: &Sampled, picks: &[[f64; 4]], window: (f64, f64)) -> Result<Chart> {
    let (&[columns, count], [across, down]) = (scan.values.shape(), &scan.axes[..]) else {
        return Err(bad_input!("`semblance` must have two axes, velocity and time"));
    };
    let (slowest, fastest) = range(picks.iter().map(|pick| pick[1]));
    let low = (0.6 * slowest).max(across.origin.exp());
    let high = (1.4 * fastest).min(across.at(columns).exp());
    let colours = ColourScale::density(Axis::new("Semblance", Unit::NONE).between(0.0, 1.0));
    let shade = |[velocity, time]: Xy| {
        let column = ((velocity.ln() - across.origin) / across.step).round() as usize;
        let row = ((time - down.origin) / down.step).round() as usize;
        let value = (column < columns && row < count).then(|| scan.values[column * count + row]);
        colours.colour(value.unwrap_or(0.0)).unwrap_or(Colour::WHITE)
    };
    let picture = Raster::sample([low, window.0], [high, window.1], [200, 480], shade);
    Ok(Chart::new(Axis::new("RMS velocity", VELOCITY).between(low, high), time_axis("t0", window))
        .size([PANEL[0] - 60.0, PANEL[1]])
        .layer(Layer::image(picture))
        .colour_bar(&colours))
}

fn run(call: &Call) -> Result<Record> {
    let gather = call.get::<Records>("gather")?.gather(0)?;
    let picks = rows(&call.get("velocities")?, ["t0", "velocity", "velocity_err", "semblance"])?;
    let intervals =
        optional_rows(call, "intervals", ["t_top", "t_base", "velocity", "velocity_err"])?;
    let truth = optional_rows(call, "truth", ["rms_velocity", "t0"])?;
    let tops = optional_rows(call, "tops", ["x", "t"])?;
    let (first, last) = range(gather.headers.numbers("delay")?.iter().copied());
    let window = (first.min(0.0), last + gather.interval * gather.sample_count() as f64);
    let time = Unit::of_time(window.1);
    let miss = |&[t0, velocity, ..]: &[f64; 4]| {
        let nearest =
            truth.iter().min_by(|one, other| (one[1] - t0).abs().total_cmp(&(other[1] - t0).abs()));
        nearest.map(|nearest| (velocity / nearest[0] - 1.0).abs())
    };
    let worst = picks.iter().filter_map(miss).reduce(f64::max);
    let impossible = intervals.iter().filter(|interval| interval[2].is_nan()).count();

    let mut page = Page::new(&call.get::<String>("title")?);
    let mut headline =
        vec![("Traces", gather.trace_count().to_string()), ("Events", picks.len().to_string())];
    headline.extend((!tops.is_empty()).then(|| ("Tops", tops.len().to_string())));
    headline.extend(worst.map(|worst| ("Furthest from the truth", Unit::PERCENT.show(worst))));
    page.headline(&headline);
    page.warnings(call.upstream_warnings());

    let far = range((0..gather.trace_count()).map(|trace| gather.offset(trace))).1;
    let hyperbola = |&[t0, velocity, ..]: &[f64; 4]| {
        (0..=40).map(|at| far * f64::from(at) / 40.0).map(|x| [x, t0.hypot(x / velocity)]).collect()
    };
    let dots = (!tops.is_empty())
        .then(|| Layer::points(tops.clone(), Marker::Dot, Colour::RED).named("Top"));
    let mut figures = vec![
        gather_chart(&gather, "Time", window)
            .layer(Layer::lines(picks.iter().map(hyperbola).collect(), Colour::BLUE).named("Event"))
            .layers(dots)
            .figure("gather", "The gather by unsigned offset, and each event's hyperbola.")?,
    ];
    let points: Vec<Xy> = picks.iter().map(|pick| [pick[1], pick[0]]).collect();
    if let Some(scan) = call.get::<Option<Sampled>>("semblance")? {
        let rings = Layer::points(points.clone(), Marker::Ring, Colour::BLUE).size(10.0);
        let chart = semblance_chart(&scan, &picks, window)?.layer(rings.named("Pick"));
        figures.push(chart.figure("semblance", "Semblance along hyperbolas.")?);
    }
    page.section("Gather", figures);
    page.section("Linear moveout", panels(call, window)?);

    let steps = intervals.iter().flat_map(|&[top, base, at, _]| [[at, top], [at, base]]).collect();
    let step_bars =
        intervals.iter().map(|&[top, base, at, err]| ([at, (top + base) / 2.0], [err, 0.0]));
    let bars = picks.iter().map(|&[t0, velocity, err, _]| ([velocity, t0], [err, 0.0]));
    let rings =
        worst.map(|_| Layer::points(truth, Marker::Ring, Colour::RED).size(10.0).named("True RMS"));
    // Thin intervals can have wild velocities, which must not squeeze the rest.
    let (slowest, fastest) = range(picks.iter().map(|pick| pick[1]));
    let greatest = intervals.iter().map(|interval| interval[2]).fold(fastest, f64::max);
    let speed = Axis::new("Velocity", VELOCITY)
        .between(0.5 * slowest, (1.15 * greatest).min(2.0 * fastest));
    let chart = Chart::new(speed, time_axis("t0", window))
        .size(Chart::WIDE)
        .layer(Layer::line(steps, Colour::ORANGE).named("Interval"))
        .layer(Layer::error_bars(step_bars, Colour::ORANGE))
        .layer(Layer::error_bars(bars, Colour::BLUE))
        .layer(Layer::points(points, Marker::Dot, Colour::BLUE).size(6.0).named("RMS"))
        .layers(rings);
    let caption = "RMS and Dix interval velocities, ± 1σ. A gap is an impossible interval.";
    page.section("Velocities", vec![chart.figure("velocities", caption)?]);
    let line = |&[t0, velocity, err, semblance]: &[f64; 4]| {
        let interval = match intervals.iter().find(|interval| interval[1] == t0) {
            Some(&[.., at, err]) if at.is_finite() => with_error(at, err),
            Some(_) => "impossible".into(),
            None => String::new(),
        };
        vec![time.number(t0), with_error(velocity, err), significant(semblance), interval]
    };
    let headings = [&time.heading("t0"), "RMS velocity (m/s)", "Semblance", "Interval above (m/s)"];
    page.table(&headings.map(String::from), &picks.iter().map(line).collect::<Vec<_>>());

    let summary = json!({
        "format": SUMMARY_FORMAT,
        "traces": gather.trace_count(),
        "events": picks.len(),
        "tops": tops.len(),
        "impossible_intervals": impossible,
        "rms_velocity_error": worst,
        "warnings": call.upstream_warnings(),
    });
    chapter::finish(call, page, &summary)
}

/// `2400 ± 12.5`.
pub fn with_error(value: f64, error: f64) -> String {
    format!("{} ± {}", significant(value), significant(error))
}
