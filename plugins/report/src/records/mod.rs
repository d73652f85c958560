//! The report of seismic records and their first breaks.

mod gather;
mod join;
mod quality;

#[cfg(test)]
mod tests;

use crate::page::Page;
use crate::units::{Unit, counted, fixed};
use crate::{SUMMARY_FORMAT, chapter};
use join::Joined;
use std::collections::BTreeMap;
use tomoflow_geo::Records;
use tomoflow_geo::stats::{median, quantile, range};
use tomoflow_sdk::host::parallel_map;
use tomoflow_sdk::prelude::*;

/// The gathers drawn when there are no picks to check.
const FEW_GATHERS: usize = 6;

pub fn node() -> Node {
    let help = "Reports records: what they hold, and the gathers with their picks. Writes \
                report.html, each figure as figures/NAME.svg, and summary.json.";
    let table = |name, help| Input::of::<Table>(name, help).optional();
    let gathers =
        "How many gathers to draw, evenly chosen. By default all if there are picks, otherwise 6.";
    let node = Node::new("report.records", help, run)
        .input(Input::of::<Records>("records", "The traces to draw."))
        .input(table(
            "picks",
            "First breaks, matched to traces by shot and channel, or else by position.",
        ))
        .input(table("shots", "The shots' shifts, from `pick.quality`."))
        .input(table("reciprocal", "The reciprocal times, from `pick.quality`."))
        .input(table("truth", "The true times of a synthetic test, as a pick table."))
        .param(Param::text("title", "The heading of the page.").default("Seismic records"))
        .param(Param::integer("gathers", gathers).min(0).optional())
        .example(Example::new());
    chapter::offered_by(node)
}

fn run(call: &Call) -> Result<Record> {
    let records: Records = call.get("records")?;
    let count = records.count()?;
    let (picks, truth): (Option<Table>, Option<Table>) = (call.get("picks")?, call.get("truth")?);
    // Headers are kept only to be joined, so without picks memory does not grow with the file.
    let (mut headers, mut contents) = (Vec::new(), Contents::default());
    for index in 0..count {
        let table = records.headers(index)?;
        contents.add(&table)?;
        headers.extend((picks.is_some() || truth.is_some()).then_some(table));
    }
    let join = |table: Option<Table>| table.map(|table| Joined::new(&table, &headers)).transpose();
    let (picks, truth) = (join(picks)?, join(truth)?);

    let usual = if picks.is_some() { count } else { FEW_GATHERS };
    let drawn = call.get::<Option<usize>>("gathers")?.unwrap_or(usual).min(count);
    let gathers = parallel_map(drawn, |rank| {
        let index = rank * (count - 1) / (drawn - 1).max(1);
        let gather = records.gather(index)?;
        let figure = gather::figure(&gather, index, drawn, picks.as_ref(), truth.as_ref())?;
        Ok((figure, [gather.sample_count() as f64, gather.interval]))
    });
    let (figures, sampling): (Vec<_>, Vec<_>) = gathers.into_iter().collect::<Result<_>>()?;
    let [samples, interval] = [0, 1].map(|part| range(sampling.iter().map(|both| both[part])));

    let mut warnings = call.upstream_warnings().to_vec();
    if let Some(picks) = picks.as_ref().filter(|picks| picks.strays > 0) {
        let warning = format!(
            "no trace matches {}, by `shot` and `channel` or by position: check that the picks are \
             of these records",
            counted(picks.strays, "pick")
        );
        call.warn(&warning);
        warnings.push(warning);
    }
    let mut summary = json!({
        "format": SUMMARY_FORMAT,
        "gathers": count,
        "traces": contents.traces,
        "gathers_drawn": drawn,
        "samples": (samples.0 == samples.1).then_some(samples.0 as usize),
        "interval": (interval.0 == interval.1).then_some(interval.0),
        "warnings": warnings,
    });
    let tick = Unit::of_time(100.0 * interval.1.max(0.0));
    let mut headline = vec![
        ("Gathers", count.to_string()),
        ("Traces", contents.traces.to_string()),
        ("Samples", span(samples, |samples| fixed(samples, 0))),
        ("Interval", span(interval, |interval| tick.show(interval))),
    ];
    let mut facts = contents.facts();
    let unit = Unit::of_time(
        picks.as_ref().map_or(0.0, |picks| quantile(picks.times.iter().copied(), 0.9).max(0.0)),
    );
    if let Some(picks) = &picks {
        let rows = || picks.rows.iter().flatten().flatten().copied();
        let used = || rows().filter(|&row| picks.is_used(row));
        let error = median(used().map(|row| picks.errors[row]));
        let mut flags: BTreeMap<&str, usize> = BTreeMap::new();
        for flag in rows().map(|row| picks.flags[row].as_str()).filter(|flag| !flag.is_empty()) {
            *flags.entry(flag).or_default() += 1;
        }
        headline.extend([
            ("Valid picks", used().count().to_string()),
            ("Median error", unit.show(error)),
        ]);
        let listed: Vec<_> = flags.iter().map(|(flag, count)| format!("{flag}: {count}")).collect();
        facts.extend((!listed.is_empty()).then(|| ("Flags", listed.join("; "))));
        summary["picks_valid"] = json!(used().count());
        summary["pick_error_median"] = json!(error);
        summary["pick_flags"] = json!(flags);
        if let Some(truth) = &truth {
            let both = picks.rows.iter().flatten().zip(truth.rows.iter().flatten());
            let misses: Vec<f64> = both
                .filter_map(|(pick, exact)| pick.filter(|&row| picks.is_used(row)).zip(*exact))
                .map(|(pick, exact)| (picks.times[pick] - truth.times[exact]).abs())
                .collect();
            let [middle, most] = [0.5, 0.9].map(|share| quantile(misses.iter().copied(), share));
            headline.push(("From the truth, median", unit.show(middle)));
            summary["pick_truth_median"] = json!(middle);
            summary["pick_truth_p90"] = json!(most);
        }
    }
    let (shots, pairs): (Option<Table>, Option<Table>) =
        (call.get("shots")?, call.get("reciprocal")?);
    let mut overview =
        picks.as_ref().map_or(Ok(Vec::new()), |picks| quality::curves(picks, &headers, unit))?;
    if let Some(pairs) = &pairs {
        let middle = median(pairs.numbers("difference")?.iter().map(|difference| difference.abs()));
        headline.push(("Reciprocal difference, median", unit.show(middle)));
        summary["reciprocal_pairs"] = json!(pairs.rows());
        summary["reciprocal_median"] = json!(middle);
        overview.extend(quality::reciprocal(pairs, unit)?);
    }

    let mut page = Page::new(&call.get::<String>("title")?);
    page.headline(&headline);
    page.warnings(&warnings);
    page.facts(&facts);
    if drawn > 0 {
        let which = if drawn < count {
            format!(
                "{drawn} of the {count} gathers are drawn, evenly chosen; the samples and interval above are theirs. "
            )
        } else {
            String::new()
        };
        let bars = if picks.is_some() {
            " Bars are the picks' errors. A cross on the frame's edge is a pick outside the window, or a trace with no time."
        } else {
            ""
        };
        page.paragraph(&format!(
            "{which}Each trace has its own gain and is clipped; positive is dark.{bars}"
        ));
    }
    page.section("Gathers", figures);
    if let Some(shots) = &shots {
        overview.extend(quality::shifts(shots, unit)?);
    }
    page.section("Picks", overview);
    if let Some(shots) = &shots {
        summary["suspect_shots"] = json!(quality::list_suspects(&mut page, shots, unit)?);
    }
    chapter::finish(call, page, &summary)
}

/// `1 to 5`, or `5` if the limits are the same.
fn span((low, high): (f64, f64), show: impl Fn(f64) -> String) -> String {
    if low < high { format!("{} to {}", show(low), show(high)) } else { show(low) }
}

/// The headers whose ranges are reported, with their names and units.
const RANGES: [(&str, &str, &str); 8] = [
    ("shot", "Shots", ""),
    ("channel", "Channels", ""),
    ("sx", "Source x", "\u{a0}m"),
    ("rx", "Receiver x", "\u{a0}m"),
    ("ry", "Receiver y", "\u{a0}m"),
    ("rz", "Receiver elevation", "\u{a0}m"),
    ("offset", "Offset", "\u{a0}m"),
    ("delay", "First sample", "\u{a0}s"),
];

/// What the headers of all the gathers hold.
#[derive(Default)]
struct Contents {
    traces: usize,
    ranges: [Option<(f64, f64)>; RANGES.len()],
}

impl Contents {
    fn add(&mut self, headers: &Table) -> Result<()> {
        self.traces += headers.rows();
        for ((name, ..), known) in RANGES.iter().zip(&mut self.ranges) {
            let earlier = known.iter().flat_map(|&(low, high)| [low, high]);
            let limits = range(headers.numbers_or_nan(name)?.into_iter().chain(earlier));
            *known = (limits.0 <= limits.1).then_some(limits);
        }
        Ok(())
    }

    /// The ranges that are known and not all zero.
    fn facts(&self) -> Vec<(&'static str, String)> {
        let known = RANGES.iter().zip(self.ranges).filter_map(|(&(_, name, unit), limits)| {
            let steps = if unit.ends_with('m') { 1e3 } else { 1e6 };
            let show = |value: f64| ((value * steps).round() / steps).to_string().replace('-', "−");
            Some((name, span(limits.filter(|&limits| limits != (0.0, 0.0))?, show) + unit))
        });
        known.collect()
    }
}
