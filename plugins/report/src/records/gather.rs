//! A gather with its picks.

use super::join::Joined;
use crate::figure::{Axis, Chart, Colour, Figure, Layer, Marker, Xy};
use crate::traces::{Trace, Traces};
use crate::units::{Unit, counted, fixed};
use std::collections::BTreeMap;
use tomoflow_geo::Gather;
use tomoflow_geo::stats::{median, quantile, range};
use tomoflow_sdk::{Result, Table};

/// Past this many gathers, each is a small raster.
const MOST_LARGE: usize = 40;
/// A caption names this many channels for each flag.
const MOST_NAMED: usize = 8;

/// By their code in the header `component`, from 1.
const COMPONENTS: [&str; 4] = ["vertical", "inline", "crossline", "pressure"];

/// Where the traces stand: along the first header in which they are in order and spread evenly
/// enough to be seen, or else by their number in the gather.
pub fn positions(headers: &Table) -> Result<(Axis, Vec<f64>)> {
    let count = headers.rows();
    let mut candidates = [
        ("rx", "Receiver x", true),
        ("ry", "Receiver y", true),
        ("rz", "Receiver elevation", true),
        ("offset", "Offset", true),
        ("cdp", "CDP", false),
        ("channel", "Channel", false),
    ];
    // In a midpoint gather the source moves too, and the offset is what the traces differ by.
    let (first_source, last_source) = range(headers.numbers_or_nan("sx")?);
    if first_source < last_source {
        candidates[..4].rotate_right(1);
    }
    for (name, quantity, is_length) in candidates {
        let values = headers.numbers_or_nan(name)?;
        let (low, high) = range(values.iter().copied());
        let least = 0.15 * (high - low) / count as f64;
        let runs = |sign: f64| values.windows(2).all(|pair| sign * (pair[1] - pair[0]) > least);
        if low < high && (runs(1.0) || runs(-1.0)) {
            let length = Axis::new(quantity, Unit::of_length(high - low));
            return Ok((if is_length { length } else { Axis::counting(quantity) }, values));
        }
    }
    Ok((Axis::counting("Trace"), (1..=count).map(|trace| trace as f64).collect()))
}

/// Draws gather `index`, one of `drawn` in the report.
pub fn figure(
    gather: &Gather,
    index: usize,
    drawn: usize,
    picks: Option<&Joined>,
    truth: Option<&Joined>,
) -> Result<Figure> {
    let (level, places) = positions(&gather.headers)?;
    // A corrected pick stays on its onset, so its trace moves with it. Traces with no pick follow.
    let corrections =
        picks.iter().flat_map(|picks| picks.of(index).map(|(_, row)| picks.corrections[row]));
    let correction = Some(median(corrections)).filter(|by| by.abs() > 0.0);
    let delays = gather.headers.numbers("delay")?.iter();
    let delays: Vec<f64> = delays.map(|delay| delay + correction.unwrap_or(0.0)).collect();
    let (first, last) = range(delays.iter().copied());
    let mut window = (first, last + gather.interval * gather.sample_count().max(1) as f64);
    let mut times = vec![f64::NAN; places.len()];
    if let Some(picks) = picks {
        picks.of(index).for_each(|(trace, row)| times[trace] = picks.times[row]);
        let used = picks.of(index).filter(|&(_, row)| picks.is_used(row));
        let latest = range(used.map(|(_, row)| picks.times[row])).1;
        let latest = latest.max(quantile(times.iter().copied(), 0.9));
        if latest > first.max(0.0) {
            let end = (1.45 * latest).max(latest + 30.0 * gather.interval);
            window = (first.max(-0.1 * latest), window.1.min(end));
        }
    }
    if window.0 >= window.1 {
        window = (first, first + gather.interval);
    }
    let trace = |at: usize| {
        let (position, start, samples) = (places[at], delays[at], gather.trace(at));
        let trace = Trace { position, start, step: gather.interval, samples, full_scale: 1.0 };
        // A first break is often far weaker than what follows it, so it sets the gain.
        let onset = trace.amplitude((times[at], times[at] + 0.1 * (window.1 - window.0)), 0.9);
        let whole = trace.amplitude(window, 0.98);
        Trace {
            full_scale: onset.max(0.1 * whole).max(if onset > 0.0 { 0.0 } else { whole }),
            ..trace
        }
    };
    let traces = Traces::new((0..places.len()).map(trace).collect(), window);
    let size = match (drawn, places.len()) {
        (..=MOST_LARGE, ..=48) if drawn > 1 => [425.0, 340.0],
        (..=MOST_LARGE, _) => [900.0, 420.0],
        _ => [250.0, 170.0],
    };
    let (left, right) = traces.limits();
    let time = Axis::new("Time", Unit::of_time(window.1.abs())).between(window.0, window.1);
    let mut chart = Chart::new(level.between(left, right), time.reversed())
        .size(size)
        .layers(if drawn > MOST_LARGE { vec![traces.raster(size)] } else { traces.layers(size) });
    if let Some(truth) = truth {
        let line = truth.of(index).map(|(trace, row)| [places[trace], truth.times[row]]);
        chart = chart.layer(Layer::line(line.collect(), Colour::BLUE).size(1.0).named("True"));
    }
    let mut caption = describe(gather, index);
    caption.extend(correction.map(|by| {
        let (size, way) = (by.abs(), if by < 0.0 { "earlier" } else { "later" });
        let size = Unit::of_time(window.1.abs()).show(size);
        format!(" The trigger is corrected: traces and picks are shifted {size} {way}.")
    }));
    if let Some(picks) = picks {
        let dot = (0.6 * traces.room(size[0])).clamp(2.0, 5.0).round();
        chart = chart.layers(marks(picks, index, &places, window, dot));
        caption += &flags(gather, picks, index);
    }
    chart.figure(&format!("gather-{}", index + 1), caption)
}

/// The picks. One outside the window, or with no time, is marked on the window's edge.
fn marks(picks: &Joined, index: usize, places: &[f64], window: (f64, f64), dot: f64) -> Vec<Layer> {
    let (mut bars, mut groups) = (Vec::new(), [const { Vec::<Xy>::new() }; 3]);
    for (trace, row) in picks.of(index) {
        let point = [places[trace], picks.times[row].max(window.0).min(window.1)];
        if picks.is_used(row) {
            bars.push((point, [0.0, picks.errors[row]]));
            groups[usize::from(!picks.flags[row].is_empty())].push(point);
        } else {
            groups[2].push(point);
        }
    }
    let styles = [
        ("Pick", Marker::Dot, Colour::RED, dot),
        ("Flagged", Marker::Dot, Colour::ORANGE, dot + 1.0),
        ("Not used", Marker::Cross, Colour::BLUE, dot + 3.0),
    ];
    let filled = groups.into_iter().zip(styles).filter(|(points, _)| !points.is_empty());
    let points = filled.map(|(points, (name, marker, colour, size))| {
        Layer::points(points, marker, colour).size(size).named(name)
    });
    std::iter::once(Layer::error_bars(bars, Colour::RED).size(dot / 4.0)).chain(points).collect()
}

fn describe(gather: &Gather, index: usize) -> String {
    let shared = |name: &str| {
        let (low, high) = range((0..gather.trace_count()).map(|trace| gather.header(name, trace)));
        (low == high).then_some(low)
    };
    let mut text = match (shared("shot"), shared("cdp")) {
        (Some(shot), _) => format!("Shot {shot}"),
        (None, Some(cdp)) => format!("CDP {cdp}"),
        (None, None) => format!("Gather {}", index + 1),
    };
    text.extend(shared("sx").map(|x| format!(" at x = {}\u{a0}m", fixed(x, 1))));
    let files = gather.headers.texts_or_empty("file");
    text.extend(files.first().filter(|file| !file.is_empty()).map(|file| format!(" ({file})")));
    text += &format!(", {}", counted(gather.trace_count(), "trace"));
    let component =
        shared("component").and_then(|code| COMPONENTS.get((code as usize).checked_sub(1)?));
    text.extend(component.map(|name| format!(" of the {name} component")));
    let is_shear = gather.headers.texts_or_empty("wave").first().is_some_and(|wave| wave == "S");
    text += if is_shear { ", for S waves." } else { "." };
    let opposite = shared("opposite_blows").unwrap_or(0.0);
    text.extend(shared("blows").filter(|&blows| blows > 1.0).map(|blows| match opposite {
        0.0 => format!(" A stack of {blows} blows."),
        _ => format!(" The difference of {} and {opposite} opposite blows.", blows - opposite),
    }));
    text
}

fn flags(gather: &Gather, picks: &Joined, index: usize) -> String {
    let mut channels: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for (trace, row) in picks.of(index).filter(|&(_, row)| !picks.flags[row].is_empty()) {
        let channel = Some(gather.header("channel", trace)).filter(|channel| channel.is_finite());
        let channel = channel.unwrap_or(trace as f64 + 1.0).to_string();
        channels.entry(&picks.flags[row]).or_default().push(channel);
    }
    let sentence = |(flag, channels): (&str, Vec<String>)| match channels.len() {
        ..=MOST_NAMED => format!(" Channel {}: {flag}.", channels.join(", ")),
        many => format!(" {many} channels: {flag}."),
    };
    channels.into_iter().map(sentence).collect()
}
