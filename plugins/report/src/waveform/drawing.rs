//! The figures of a waveform inversion.

use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Marker, Xy};
use crate::moveout::rows;
use crate::section::Section;
use crate::units::Unit;
use tomoflow_geo::{Gather, Records, Velocity, stats};
use tomoflow_sdk::prelude::*;

/// Gathers that are drawn, besides as many that are held out, and the traces drawn of each.
const GATHERS: usize = 3;
const TRACES: usize = 36;
/// A chart of lags shows so many traces at most.
const MOST_POINTS: usize = 4000;

pub fn change(section: &Section, model: &Velocity, start: &Velocity) -> Result<Figure> {
    let result = section.sample_velocity(model);
    let changes = section.sample_velocity(start).map(|at, start| result.cells[at] / start - 1.0);
    let limit =
        stats::quantile(changes.cells.iter().step_by(7).map(|change| change.abs()), 0.99).max(0.01);
    let colours = ColourScale::diverging(Axis::new("Change", Unit::PERCENT), limit);
    let caption = "What the waves changed: the result less the start, as a share of the start. Blue is faster.";
    section
        .chart([section.faded(&changes, &colours)])
        .colour_bar(&colours)
        .figure("change", caption)
}

pub fn coverage(section: &Section, model: &Velocity) -> Result<Vec<Figure>> {
    let Some(coverage) = &model.coverage else { return Ok(Vec::new()) };
    let colours =
        ColourScale::density(Axis::new("Coverage", Unit::NONE).logarithmic().between(0.2, 2.0));
    let colour =
        |_, &value: &f64| colours.colour(value).filter(|_| value > 0.1).unwrap_or(Colour::WHITE);
    let caption = "How strongly the fitted traces depend on the velocity, with 1 or more for the best tenth of the ground.";
    let chart = section.chart([Layer::image(section.sample(coverage).map(colour))]);
    Ok(vec![chart.colour_bar(&colours).figure("coverage", caption)?])
}

/// Those that vary.
pub fn properties(section: &Section, model: &Velocity, properties: &Table) -> Result<Vec<Figure>> {
    let kinds = [
        (
            "damping",
            "Damping",
            Unit::new("1/m", 1.0),
            "Damping α: amplitude falls as exp(−α distance).",
        ),
        (
            "impedance",
            "Impedance",
            Unit::new("10⁶ kg/m²s", 1e-6),
            "Impedance. Only its sharp contrasts come from the records.",
        ),
    ];
    let mut figures = Vec::new();
    for (name, quantity, unit, caption) in kinds {
        let Some(values) = properties.optional_numbers(name)? else { continue };
        ensure_input!(
            values.len() == model.values.len(),
            "`properties` must have a row for each node of the model"
        );
        let [low, high] =
            [0.005, 0.995].map(|share| stats::quantile(values.iter().copied(), share));
        if low < high {
            let colours = ColourScale::sequential(Axis::new(quantity, unit).between(low, high));
            let chart = section.chart([section.faded(&section.sample(values), &colours)]);
            figures.push(chart.colour_bar(&colours).figure(name, caption)?);
        }
    }
    Ok(figures)
}

/// Evenly spaced gathers, and those that are held out.
pub fn gathers(
    observed: &Records,
    predicted: &Records,
    fit: &Table,
    period: f64,
) -> Result<Vec<Figure>> {
    let (count, traces) = (observed.count()?, rows(fit, ["gather", "shot", "held_out"])?);
    let mut shots = traces.clone();
    shots.dedup();
    let is_shown =
        |index: usize| (0..GATHERS).any(|at| (2 * at + 1) * count / (2 * GATHERS) == index);
    let held_out = shots.iter().filter(|shot| shot[2] == 1.0).take(GATHERS);
    let fitted = shots.iter().filter(|shot| shot[2] == 0.0 && is_shown(shot[0] as usize - 1));
    let draw = |shot @ &[number, name, is_held_out]: &[f64; 3]| {
        let own =
            fit.select(&Vec::from_iter((0..traces.len()).filter(|&row| traces[row] == *shot)));
        let pair = [observed.gather(number as usize - 1)?, predicted.gather(number as usize - 1)?];
        let which = if is_held_out == 1.0 { ", which was not fitted" } else { "" };
        let caption = format!(
            "Shot {name}{which}, in the band of the fit. Each pair of traces has one scale."
        );
        overlay(&pair, &own, period)?.figure(&format!("gather-{number}"), caption)
    };
    fitted.chain(held_out).map(draw).collect()
}

fn overlay(pair @ [observed, _]: &[Gather; 2], fit: &Table, period: f64) -> Result<Chart> {
    let (count, ends) = (observed.trace_count(), fit.numbers_or_nan("window_end")?);
    let time = |gather: &Gather, at: usize| gather.header("delay", 0) + at as f64 * gather.interval;
    ensure_input!(ends.len() == count, "`trace_fit` must have a row for each trace of the records");
    // NaN, for no window, gives way to the record's end.
    let end_of =
        |trace: usize| (ends[trace] + 0.8 * period).min(time(observed, observed.sample_count()));
    let shown = |gather: &Gather, trace: usize| -> Vec<Xy> {
        let samples = gather.trace(trace).iter().enumerate();
        let points = samples.map(|(at, &sample)| [f64::from(sample), time(gather, at)]);
        points.filter(|point| point[1] < end_of(trace)).collect()
    };
    let stride = count.div_ceil(TRACES);
    let wiggles = |gather: &Gather| {
        let wiggle = |trace: usize| -> Vec<Xy> {
            let largest = stats::range(shown(observed, trace).iter().map(|point| point[0].abs())).1;
            let swing = |sample: f64| {
                stride as f64 * (1.2 * sample / largest.max(f64::MIN_POSITIVE)).clamp(-2.0, 2.0)
            };
            let moved = |[sample, time]: Xy| [(trace + 1) as f64 + swing(sample), time];
            shown(gather, trace).into_iter().map(moved).collect()
        };
        (0..count).step_by(stride).map(wiggle).collect()
    };
    let end = stats::range((0..count).map(end_of)).1;
    let across = Axis::counting("Trace")
        .between(1.0 - 1.5 * stride as f64, count as f64 + 1.5 * stride as f64);
    Ok(Chart::new(across, Axis::new("Time", Unit::of_time(end)).between(0.0, end).reversed())
        .size([900.0, 480.0])
        .layer(Layer::lines(wiggles(&pair[0]), Colour::INK).size(1.2).named("Observed"))
        .layer(Layer::lines(wiggles(&pair[1]), Colour::RED).size(0.9).named("Modelled")))
}

/// For the start and the result.
pub fn lags(fits: [&Table; 2], period: f64, length: Unit) -> Result<Vec<Figure>> {
    let draw = |(fit, (name, whose)): (&Table, (&str, &str))| {
        let all = rows(fit, ["offset", "lag"])?;
        let shown = all.iter().step_by(all.len().div_ceil(MOST_POINTS).max(1));
        let (far, near): (Vec<Xy>, Vec<Xy>) = shown
            .map(|&[offset, lag]| [offset, lag / period])
            .partition(|point| point[1].abs() > 0.5);
        Chart::new(Axis::new("Offset", length), Axis::new("Lag in periods", Unit::NONE).between(-2.2, 2.2))
            .layers([-0.5, 0.5].map(|limit| Layer::at_y(limit, Colour::GREY)))
            .layer(Layer::points(near, Marker::Dot, Colour::BLUE).size(2.0))
            .layer(Layer::points(far, Marker::Dot, Colour::RED).size(3.0))
            .figure(name, format!("How late each trace of {whose} is. Past half a period, the wrong cycle may be fitted."))
    };
    fits.into_iter().zip([("start-lags", "the start"), ("lags", "the result")]).map(draw).collect()
}

/// The wavelets, and the strengths of the stations.
pub fn sources(wavelets: &Table, fit: &Table, period: f64) -> Result<Vec<Figure>> {
    let samples = rows(wavelets, ["t", "amplitude"])?;
    let peak = stats::range(samples.iter().map(|sample| sample[1].abs())).1;
    let each = samples.chunk_by(|one, next| one[0] < next[0]);
    let lines =
        each.map(|own| own.iter().map(|&[time, size]| [time, size / peak]).collect()).collect();
    let wavelet = Chart::new(
        Axis::new("Time", Unit::of_time(6.0 * period)),
        Axis::new("Amplitude", Unit::NONE),
    )
    .layer(Layer::lines(lines, Colour::BLUE))
    .figure(
        "wavelet",
        "The wavelet, scaled to a peak of 1. Its delay trades against the model's mean velocity.",
    )?;
    let mut strengths = Chart::new(
        Axis::counting("Shot or channel"),
        Axis::new("Strength", Unit::NONE).with_zero(),
    );
    let kinds = [
        ("shot", "source_strength", "Sources", Colour::RED),
        ("channel", "receiver_strength", "Receivers", Colour::BLUE),
    ];
    for (number, strength, name, colour) in kinds {
        let mut points = rows(fit, [number, strength])?;
        tomoflow_numerics::sort::by_number(&mut points, |point| point[0]);
        points.dedup();
        strengths = strengths.layer(Layer::points(points, Marker::Dot, colour).named(name));
    }
    Ok(vec![wavelet, strengths.figure("strengths", "The strength of each source and receiver.")?])
}

pub fn spectrum(spectrum: &Table, stages: &Table, corner: f64, hertz: Unit) -> Result<Figure> {
    Chart::new(
        Axis::new("Frequency", hertz).between(0.0, 1.3 * corner),
        Axis::new("Amplitude", Unit::NONE).with_zero(),
    )
    .layers(stages.numbers("corner")?.iter().map(|&corner| Layer::at_x(corner, Colour::GREY)))
    .layer(Layer::line(rows(spectrum, ["frequency", "amplitude"])?, Colour::BLUE))
    .figure("spectrum", "The mean spectrum of the records, and the top of each band.")
}
