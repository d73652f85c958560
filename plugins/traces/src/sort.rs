//! Regroups traces into gathers, holding only their headers.

use crate::headers;
use std::collections::BTreeMap;
use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// Positions this close, in metres, are one.
const SAME_PLACE: f64 = 0.001;

pub fn node() -> Node {
    Node::new(
        "trace.sort",
        "Sorts traces into shot, receiver, midpoint or offset gathers. Only the headers are held: \
         each new gather reads again the gathers that it draws on.",
        run,
    )
    .input(Input::of::<Records>("records", "The records."))
    .params([
        Param::choice(
            "by",
            &["shot", "receiver", "midpoint", "offset", "cdp", "channel"],
            "What a gather's traces share. `shot`, `cdp` and `channel` are header numbers.",
        ),
        Param::number("bin", "The width of the bins, centred on its multiples; 1 mm if unset.")
            .unit("m")
            .optional()
            .min(SAME_PLACE),
        Param::text(
            "order",
            "The header that orders a gather. By default `channel` in a shot, `offset` in a \
             midpoint or cdp, and `shot` in the others.",
        )
        .optional(),
    ])
    .output(Output::of::<Records>("records", "The gathers, in rising order of what they share."))
    .check(check)
    .example(Example::new().set("by", "midpoint").set("bin", 2.0))
}

fn check(call: &Call) -> Result<()> {
    let by: String = call.get("by")?;
    ensure_input!(
        call.get::<Option<f64>>("bin")?.is_none() || !["shot", "cdp", "channel"].contains(&&*by),
        "`bin` is a length, and means nothing in a sort by {by}; remove it"
    );
    Ok(())
}

/// The bin of each trace: along x, then along y.
fn bins(headers: &Table, by: &str, width: f64) -> Result<Vec<[i64; 2]>> {
    let column = |name| headers.numbers_or_nan(name);
    let middle = |source, receiver| -> Result<Vec<f64>> {
        Ok(column(source)?.iter().zip(column(receiver)?).map(|(s, r)| (s + r) / 2.0).collect())
    };
    let level = vec![0.0; headers.rows()];
    let (along, across, width) = match by {
        "receiver" => (column("rx")?, column("ry")?, width),
        "midpoint" => (middle("sx", "rx")?, middle("sy", "ry")?, width),
        "offset" => (headers::offsets(headers)?, level, width),
        number => (column(number)?, level, 1.0),
    };
    ensure_input!(
        along.iter().all(|value| value.is_finite()),
        "some traces' headers do not give their {by}; sort by another, or add positions with \
         `trace.geometry`"
    );
    // An unknown y falls in bin 0.
    let bin = |value: f64| (value / width + 0.5).floor() as i64;
    Ok(along.into_iter().zip(across).map(|(x, y)| [bin(x), bin(y)]).collect())
}

fn run(call: &Call) -> Result<Record> {
    let (records, by): (Records, String) = (call.get("records")?, call.get("by")?);
    let width = call.get::<Option<f64>>("bin")?.unwrap_or(SAME_PLACE);
    let order: Option<String> = call.get("order")?;
    let usual_order = match &*by {
        "shot" => "channel",
        "midpoint" | "cdp" => "offset",
        _ => "shot",
    };
    let headers = headers::all(&records)?;
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (gather, table) in headers.iter().enumerate() {
        let ranks = match order.as_deref().unwrap_or(usual_order) {
            "offset" => headers::offsets(table)?,
            name if order.is_some() => table.numbers(name)?.to_vec(),
            name => table.numbers_or_nan(name)?,
        };
        for (trace, bin) in bins(table, &by, width)?.into_iter().enumerate() {
            groups.entry(bin).or_default().push((ranks[trace], (gather, trace)));
        }
    }
    let ordered = |mut group: Vec<(f64, (usize, usize))>| {
        sort::by_number(&mut group, |one| one.0);
        group.into_iter().map(|(_, place)| place).collect()
    };
    let gathers = groups.into_values().map(ordered).collect();
    Ok(outputs! { "records" => Records::new(Sorted { records, headers, gathers }) })
}

struct Sorted {
    records: Records,
    headers: Vec<Table>,
    /// For each new gather, the old gather and the trace in it of each of its traces.
    gathers: Vec<Vec<(usize, usize)>>,
}

impl GatherSource for Sorted {
    fn count(&self) -> usize {
        self.gathers.len()
    }

    /// Shorter traces are filled up with zeros.
    fn gather(&self, index: usize) -> Result<Gather> {
        let places = &self.gathers[index];
        let mut rows: Vec<_> = (0..places.len()).collect();
        sort::by_key(&mut rows, |&row| places[row].0);
        let (mut traces, mut interval) = (vec![Vec::new(); places.len()], None);
        for rows in rows.chunk_by(|&one, &other| places[one].0 == places[other].0) {
            let old = self.records.gather(places[rows[0]].0)?;
            let first = *interval.get_or_insert(old.interval);
            ensure_input!(
                first == old.interval,
                "traces sampled every {first} s and every {} s cannot share a gather; sort the \
                 records of each interval apart",
                old.interval
            );
            rows.iter().for_each(|&row| traces[row] = old.trace(places[row].1).to_vec());
        }
        let length = traces.iter().map(Vec::len).max().unwrap_or(0);
        traces.iter_mut().for_each(|trace| trace.resize(length, 0.0));
        Gather::new(self.headers(index)?, traces.concat(), interval.context("an empty gather")?)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        let row = |&(gather, trace): &(usize, usize)| self.headers[gather].select(&[trace]);
        headers::joined(&self.gathers[index].iter().map(row).collect::<Vec<_>>())
    }
}
