//! Gives streams their station's number and position, and their component.

use super::listed;
use super::recording::{Stream, is_same_interval};
use super::tables::Stations;
use crate::records::trace::{FIRST_HORIZONTAL, PRESSURE, SECOND_HORIZONTAL, VERTICAL};
use std::collections::{BTreeMap, BTreeSet};
use tomoflow_numerics::sort;
use tomoflow_sdk::{Call, Result, ensure_input};

/// A SEED channel code ends in its direction. 1 and 2 are horizontal only beside a Z, and the
/// Cube recorder counts from `p0`.
pub fn name_components(streams: &mut [Stream]) {
    let verticals = streams.iter().filter(|stream| stream.code.ends_with('Z'));
    let with_z: BTreeSet<_> = verticals.map(|stream| stream.station.clone()).collect();
    for stream in streams.iter_mut().filter(|stream| stream.component.is_nan()) {
        stream.component = match stream.code.to_uppercase().as_bytes() {
            [.., b'D', b'H'] => PRESSURE,
            [.., b'Z'] | b"P0" => VERTICAL,
            [.., b'N' | b'R' | b'X'] | b"P1" => FIRST_HORIZONTAL,
            [.., b'E' | b'T' | b'Y'] | b"P2" => SECOND_HORIZONTAL,
            [.., b'1'] if with_z.contains(&stream.station) => FIRST_HORIZONTAL,
            [.., b'2'] if with_z.contains(&stream.station) => SECOND_HORIZONTAL,
            _ => f64::NAN,
        };
    }
}

/// Leaves out the slower channels of each station: copies, and its state of health.
pub fn keep_fastest(call: &Call, streams: &mut Vec<Stream>) {
    let mut fastest = BTreeMap::new();
    for stream in streams.iter() {
        let least = fastest.entry(stream.station.clone()).or_insert(stream.interval);
        *least = stream.interval.min(*least);
    }
    let is_fast = |stream: &Stream| is_same_interval(fastest[&stream.station], stream.interval);
    // A channel whose rate was changed in the field is wanted at both.
    let name = |stream: &Stream| (stream.station.clone(), stream.code.clone());
    let kept: BTreeSet<_> = streams.iter().filter(|stream| is_fast(stream)).map(name).collect();
    let slower = streams.extract_if(.., |stream| !kept.contains(&name(stream)));
    let codes: BTreeSet<_> = slower.map(|stream| stream.code).collect();
    if !codes.is_empty() {
        call.note(format!("the slower channels {} are left out", listed(codes)));
    }
}

/// Numbers the stations by their names if those are numbers, and else in their names' order.
pub fn number(streams: &mut [Stream]) {
    let stations: BTreeSet<_> = streams.iter().map(|stream| stream.station.clone()).collect();
    let mut stations = Vec::from_iter(stations);
    sort::by_key(&mut stations, |of| (of.network.len(), of.network.clone(), of.name.len()));
    let own: BTreeSet<u32> = stations.iter().filter_map(|of| of.name.parse().ok()).collect();
    let places: BTreeMap<_, u32> = stations.iter().zip(1..).collect();
    for stream in streams {
        let own = stream.station.name.parse().ok().filter(|_| own.len() == stations.len());
        stream.channel = own.unwrap_or(places[&stream.station]).into();
    }
}

/// Takes numbers and positions from a table, and leaves out the stations that it lacks.
pub fn place(call: &Call, streams: &mut Vec<Stream>, table: &Stations) -> Result<()> {
    let (mut lacking, mut used) = (BTreeSet::new(), BTreeSet::new());
    streams.retain_mut(|stream| {
        let Some(row) = table.row(&stream.station) else {
            lacking.insert(stream.station.label());
            return false;
        };
        (stream.channel, stream.position) = (table.channels[row], table.positions[row]);
        used.insert(row);
        true
    });
    let is_spare = |name: &&String| table.named(name).is_none_or(|row| !used.contains(&row));
    let spare: Vec<_> = table.names.iter().filter(is_spare).cloned().collect();
    ensure_input!(
        !streams.is_empty(),
        "`stations` matches no recording: the files have {}, and the table has {}; name them alike",
        listed(lacking),
        listed(spare)
    );
    if !lacking.is_empty() {
        call.warn(format!("`stations` lacks {}, whose traces are left out", listed(lacking)));
    }
    if !spare.is_empty() {
        call.warn(format!("`stations` has {}, which the records lack", listed(spare)));
    }
    Ok(())
}
