//! Gives traces their positions from a table, and checks that they have some.

mod columns;
mod layout;
mod lists;
mod matching;

use crate::headers::{self, listed, shortened};
use crate::subset::Subset;
use layout::{Key, Layout, Positions, whole};
use std::collections::{BTreeMap, BTreeSet};
use tomoflow_geo::{Point, Records};
use tomoflow_sdk::prelude::*;

const SOURCE: [&str; 3] = ["sx", "sy", "sz"];
const RECEIVER: [&str; 3] = ["rx", "ry", "rz"];

pub fn node() -> Node {
    Node::new(
        "trace.geometry",
        "Gives traces their positions from a table, joined by shot and channel. The table has a \
         row for each trace, for each shot and each channel, or for each station. With a table of \
         `shots`, it lists the receivers, and both may go by their order. Traces that it lacks are \
         listed and left out, as are auxiliary traces. An elevation that nothing gives becomes 0.",
        run,
    )
    .input(Input::of::<Records>("records", "The records."))
    .input(
        Input::of::<Table>("geometry", "The table. Without it, the headers' positions stay.")
            .optional(),
    )
    .input(
        Input::of::<Table>("shots", "The shots' positions, if they are listed apart.").optional(),
    )
    .params(columns::params())
    .param(matching::param())
    .params([
        Param::choice(
            "length_unit",
            &["m", "km", "ft", "cm"],
            "For a table whose column names state no unit.",
        )
        .optional(),
        Param::boolean("need_positions", "Refuse records that end up with no positions.")
            .default(false),
    ])
    .output(Output::of::<Records>("records", "The records with their positions."))
    .example(Example::new().set("need_positions", true))
}

fn run(call: &Call) -> Result<Record> {
    let mut records = without_auxiliary(call, call.get("records")?)?;
    let unit: Option<String> = call.get("length_unit")?;
    let metres = match unit.as_deref() {
        Some("km") => 1000.0,
        Some("ft") => 0.3048,
        Some("cm") => 0.01,
        _ => 1.0,
    };
    let mut geometry: Option<Table> = call.get("geometry")?;
    if let Some(shots) = call.get("shots")? {
        // A spread that moves has a row for each shot and channel, and is no plain list.
        let receivers = geometry.take_if(|table| !columns::has_shots_and_channels(table));
        records = lists::locate(call, records, &lists::Tables { shots, receivers, metres })?;
    } else {
        ensure_input!(call.get::<Option<String>>("join")?.is_none(), "`join` needs `shots`");
    }
    let layout = match geometry {
        Some(table) => {
            let layout = Layout::read(&columns::named(call, &table)?, metres)?;
            report_mismatches(call, &records, &layout)?;
            layout
        }
        None => Layout::default(),
    };
    let located = Records::new(Subset::new(records, move |headers| locate(headers, &layout))?);
    check_positions(call, &located)?;
    Ok(outputs! { "records" => located })
}

/// Time breaks, upholes and sweeps lie on no spread, and may reuse its channel numbers.
fn without_auxiliary(call: &Call, records: Records) -> Result<Records> {
    let seismic = |headers: &Table| -> Result<Vec<usize>> {
        let marks = headers.numbers_or_nan("auxiliary")?;
        Ok((0..marks.len()).filter(|&trace| marks[trace].is_nan() || marks[trace] <= 0.0).collect())
    };
    let (mut count, mut total) = (0, 0);
    for index in 0..records.count()? {
        let headers = records.headers(index)?;
        count += headers.rows() - seismic(&headers)?.len();
        total += headers.rows();
    }
    if count == 0 {
        return Ok(records);
    }
    ensure_input!(
        count < total,
        "every trace is auxiliary, such as a time break; give shot records"
    );
    call.note(format!("auxiliary traces, such as time breaks and upholes, are left out: {count}"));
    Ok(Records::new(Subset::new(records, move |headers| {
        seismic(headers).map(|traces| (traces.clone(), headers.select(&traces)))
    })?))
}

fn keys(headers: &Table) -> Result<Vec<Key>> {
    let (shots, channels) = (headers.numbers_or_nan("shot")?, headers.numbers_or_nan("channel")?);
    Ok(shots.into_iter().map(whole).zip(channels.into_iter().map(whole)).collect())
}

/// A table that places no sources, or no receivers, leaves those to the headers.
fn lacks(positions: &Positions, key: Key) -> bool {
    !positions.0.is_empty() && positions.find(key).is_none()
}

/// The traces that the layout covers, and their headers with its positions.
fn locate(headers: &Table, layout: &Layout) -> Result<(Vec<usize>, Table)> {
    let keys = keys(headers)?;
    let covered = |key| !lacks(&layout.sources, key) && !lacks(&layout.receivers, key);
    let traces: Vec<_> = (0..keys.len()).filter(|&trace| covered(keys[trace])).collect();
    let mut headers = headers.select(&traces);
    for (positions, names) in [(&layout.sources, SOURCE), (&layout.receivers, RECEIVER)] {
        let points = traces.iter().map(|&trace| Some(positions.find(keys[trace])?.1));
        headers = with_positions(headers, names, points.collect())?;
    }
    if !layout.sources.0.is_empty() || !layout.receivers.0.is_empty() {
        headers = headers::with_offsets(headers)?;
    }
    Ok((traces, headers))
}

/// Puts each trace's point, if it has one, in these columns.
fn with_positions(
    mut headers: Table,
    names: [&str; 3],
    points: Vec<Option<Point>>,
) -> Result<Table> {
    for (axis, name) in names.into_iter().enumerate() {
        let mut values = headers.numbers_or_nan(name)?;
        for (value, point) in values.iter_mut().zip(&points) {
            // A header's elevation still holds; its y belongs with the x that is replaced.
            match point {
                Some(point) if point[axis].is_finite() => *value = point[axis],
                Some(_) if name.ends_with('y') => *value = 0.0,
                _ => {}
            }
            if value.is_nan() && name.ends_with('z') {
                *value = 0.0;
            }
        }
        headers = headers.with(name, values)?;
    }
    Ok(headers)
}

/// As in `shot 3; channels 23 to 24 of shots 1 to 2`.
fn described(keys: &BTreeSet<Key>) -> String {
    let counted = |noun: &str, numbers: &[i64]| {
        let plural = if numbers.len() > 1 { "s" } else { "" };
        (!numbers.is_empty()).then(|| format!("{noun}{plural} {}", listed(numbers.to_vec())))
    };
    let mut channels_of = BTreeMap::<_, Vec<_>>::new();
    keys.iter().for_each(|&(shot, channel)| channels_of.entry(shot).or_default().extend(channel));
    let mut shots_with = BTreeMap::<_, Vec<_>>::new();
    for (shot, channels) in channels_of {
        shots_with.entry(channels).or_default().extend(shot);
    }
    let parts = shots_with.iter().map(|(channels, shots)| {
        match (counted("channel", channels), counted("shot", shots)) {
            (Some(channels), Some(shots)) => format!("{channels} of {shots}"),
            (channels, shots) => channels.or(shots).unwrap_or("traces with no number".into()),
        }
    });
    shortened(parts.collect(), "; ")
}

fn report_mismatches(call: &Call, records: &Records, layout: &Layout) -> Result<()> {
    let (sources, receivers) = (&layout.sources, &layout.receivers);
    let (mut missing, mut shots) = (BTreeSet::new(), BTreeSet::new());
    let mut unused: BTreeSet<Key> = sources.0.keys().chain(receivers.0.keys()).copied().collect();
    let (mut total, mut left_out) = (0, 0);
    for index in 0..records.count()? {
        for key in keys(&records.headers(index)?)? {
            for (found, _) in sources.find(key).into_iter().chain(receivers.find(key)) {
                unused.remove(&found);
            }
            shots.insert(key.0);
            total += 1;
            if lacks(sources, key) || lacks(receivers, key) {
                missing.insert(if lacks(sources, key) { (key.0, None) } else { key });
                left_out += 1;
            }
        }
    }
    // A shot that was not recorded is named once, without its channels.
    let recorded = |shot: Option<i64>| shot.is_none() || shots.contains(&shot);
    let unused: BTreeSet<_> = unused
        .into_iter()
        .map(|(shot, channel)| (shot, channel.filter(|_| recorded(shot))))
        .collect();
    let (lacking, spare) = (described(&missing), described(&unused));
    ensure_input!(
        left_out < total,
        "the geometry table matches no trace: the records have {lacking}, and the table has {}; \
         number its rows as the records' headers do",
        if spare.is_empty() { "none of them" } else { &spare }
    );
    if left_out > 0 {
        call.warn(format!(
            "the geometry table lacks {lacking}, so {left_out} of {total} traces are left out"
        ));
    }
    if !unused.is_empty() {
        call.warn(format!("the geometry table has {spare}, which the records lack"));
    }
    Ok(())
}

/// A recorder that is told no positions writes none, or the same for every sensor.
fn check_positions(call: &Call, records: &Records) -> Result<()> {
    let (mut unplaced, mut apart, mut shots) = (BTreeSet::new(), false, BTreeSet::new());
    for index in 0..records.count()? {
        let headers = records.headers(index)?;
        let columns = SOURCE.iter().chain(&RECEIVER).map(|name| headers.numbers_or_nan(name));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        for (trace, (shot, _)) in keys(&headers)?.into_iter().enumerate() {
            let step = |axis: usize| columns[axis + 3][trace] - columns[axis][trace];
            apart |= (0..3).any(|axis| step(axis).abs() > 0.0);
            shots.insert((shot, None));
            if step(0).is_nan() {
                unplaced.insert((shot, None));
            }
        }
    }
    let unplaced = if apart { unplaced } else { shots };
    if !unplaced.is_empty() {
        let message = format!(
            "the records give no source and receiver positions for {}; a model needs them: set \
             `geometry` to a table with the columns shot, channel, sx, sz, rx, rz",
            described(&unplaced)
        );
        ensure_input!(!call.get::<bool>("need_positions")?, "{message}");
        call.warn(message);
    }
    Ok(())
}
