//! From a gather to its picks in seconds, and from those to the table.

use crate::air_wave::{self, SPEED_OF_SOUND};
use crate::guide::guide;
use crate::manual::Manual;
use crate::prepared::{Channel, Pick, PreparedGather};
use crate::trace::{Trace, dominant_period};
use crate::window::Window;
use tomoflow_geo::Gather;
use tomoflow_geo::stats::range;
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

const SOURCE: [&str; 3] = ["sx", "sy", "sz"];
const RECEIVER: [&str; 3] = ["rx", "ry", "rz"];

/// One trace's row of the table.
pub struct Row {
    pub shot: f64,
    pub channel: f64,
    pub source: [f64; 3],
    pub receiver: [f64; 3],
    /// From the source; NaN if unknown.
    pub offset: f64,
    pub time: f64,
    pub error: f64,
    pub valid: bool,
    pub flag: &'static str,
}

/// All that is kept of a gather.
pub struct Picked {
    pub rows: Vec<Row>,
    /// The dominant period in seconds.
    pub period: f64,
}

/// The distance between two points along the axes known for both; NaN if x is unknown.
pub fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    let known = |apart: f64| if apart.is_nan() { 0.0 } else { apart };
    (a[0] - b[0]).hypot(known(a[1] - b[1])).hypot(known(a[2] - b[2]))
}

/// Each trace's source (`s`) or receiver (`r`) to the millimetre; none if its x is unknown.
pub fn places(headers: &Table, end: char) -> Result<Vec<Option<[i64; 3]>>> {
    let [x, y, z] = ['x', 'y', 'z'].map(|axis| headers.numbers_or_nan(&format!("{end}{axis}")));
    let axes = [x?, y?, z?];
    let place = |row: usize| axes.each_ref().map(|axis| (1e3 * axis[row]).round() as i64);
    Ok((0..headers.rows()).map(|row| axes[0][row].is_finite().then(|| place(row))).collect())
}

/// The rows by channel, or along an axis if that is a shorter walk over the receivers.
fn neighbour_order(rows: &[Row]) -> Vec<usize> {
    let sorted = |key: &dyn Fn(&Row) -> f64| {
        let mut order: Vec<usize> = (0..rows.len()).collect();
        sort::by(&mut order, |&a, &b| {
            rows[a].shot.total_cmp(&rows[b].shot).then(key(&rows[a]).total_cmp(&key(&rows[b])))
        });
        order
    };
    let walk = |order: &[usize]| -> f64 {
        order.windows(2).map(|pair| distance(rows[pair[0]].receiver, rows[pair[1]].receiver)).sum()
    };
    (0..3).fold(sorted(&|row| row.channel), |order, axis| {
        let along = sorted(&|row| row.receiver[axis]);
        if walk(&along) < 0.9 * walk(&order) { along } else { order }
    })
}

/// Each trace's distance from its source. Headers that give all the same one tell nothing.
fn offsets(gather: &Gather, rows: &[Row]) -> Vec<f64> {
    let direct = rows.iter().map(|row| distance(row.source, row.receiver)).collect();
    let stated = (0..rows.len()).map(|row| gather.offset(row)).collect();
    let varies = |offsets: &Vec<f64>| {
        let (low, high) = range(offsets.iter().copied());
        high > low
    };
    [direct, stated].into_iter().find(varies).unwrap_or_else(|| vec![f64::NAN; rows.len()])
}

/// What every picker is told.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    /// In seconds. It is measured if it is not given.
    pub period: Option<f64>,
    pub window: Window,
    /// The air wave is sought under 100 Hz too.
    pub air_wave: bool,
}

/// Picks a gather. `manual` is empty, or has what a person decided for each trace.
pub fn pick_gather(
    gather: &Gather,
    settings @ Settings { period: given, window, air_wave }: Settings,
    manual: &[Option<Manual>],
    picker: &dyn Fn(&PreparedGather) -> Vec<Option<Pick>>,
) -> Result<Picked> {
    let interval = gather.interval;
    let unpicked = |row| Row {
        shot: gather.header("shot", row),
        channel: gather.header("channel", row),
        source: SOURCE.map(|column| gather.header(column, row)),
        receiver: RECEIVER.map(|column| gather.header(column, row)),
        offset: f64::NAN,
        time: f64::NAN,
        error: f64::NAN,
        valid: false,
        flag: "dead",
    };
    let mut rows: Vec<Row> = (0..gather.trace_count()).map(unpicked).collect();
    let delay = |row| gather.header("delay", row) / interval;
    ensure_input!(
        (0..rows.len()).all(|row| delay(row).is_finite()),
        "a trace's `delay` is unknown: give the time of its first sample after the shot"
    );
    let decided = |row: usize| manual.get(row).copied().flatten();
    let live = |row: usize| {
        let is_rejected = decided(row).is_some_and(|manual| !manual.valid);
        let marked_dead = is_rejected || gather.header("dead", row).abs() > 0.0;
        let trace = Trace::live(gather.trace(row), (-delay(row)).round() as usize);
        Some((row, trace.filter(|_| !marked_dead)?))
    };
    let traces: Vec<_> = neighbour_order(&rows).into_iter().filter_map(live).collect();
    let length = gather.sample_count() as f64;
    if let Some(period) = given {
        ensure_input!(
            (2.0..=length).contains(&(period / interval)),
            "`period` is {period} s, but these traces hold periods from {} to {} s",
            2.0 * interval,
            length * interval
        );
    }
    let offsets = offsets(gather, &rows);
    rows.iter_mut().zip(&offsets).for_each(|(row, &offset)| row.offset = offset);
    let sound = |row: usize| offsets[row] / SPEED_OF_SOUND / interval - delay(row);
    let longest_air_cycle = if air_wave { length } else { air_wave::LONGEST_CYCLE / interval };
    let timed: Vec<_> = traces.iter().map(|(row, trace)| (trace, sound(*row))).collect();
    let period = given.map_or_else(
        || dominant_period(timed.iter().copied(), longest_air_cycle),
        |period| period / interval,
    );
    let air = air_wave::leading(&timed, period, longest_air_cycle);
    let channel = |((row, raw), air)| {
        let [earliest, latest] = window.times(offsets[row], period * interval);
        let allowed = earliest / interval..=latest / interval;
        Channel::new(row, raw, delay(row), offsets[row], allowed, air, period)
    };
    let prepared =
        PreparedGather { channels: traces.into_iter().zip(air).map(channel).collect(), period };
    let mut picks = picker(&prepared);
    let overlap = if air_wave { 0.5 * period * interval * SPEED_OF_SOUND } else { 0.0 };
    air_wave::mark_late(&prepared.channels, &mut picks, overlap);
    // Where first arrivals are weak, the period that was measured may be the ground roll's.
    let shorter = prepared.period_at(&picks).filter(|&at| given.is_none() && at < 0.6 * period);
    if let Some(period) = shorter {
        return pick_gather(
            gather,
            Settings { period: Some(period * interval), ..settings },
            manual,
            picker,
        );
    }
    let kept = |channel: &Channel| Some(decided(channel.row)?.time / interval);
    guide(&prepared, &prepared.channels.iter().map(kept).collect::<Vec<_>>(), &mut picks);
    for (channel, pick) in prepared.channels.iter().zip(picks) {
        let row = &mut rows[channel.row];
        let is_outside = pick.is_some_and(|pick| !channel.allowed.contains(&pick.time));
        row.flag = match pick {
            None | Some(Pick { noisy: true, .. }) => "noisy",
            Some(_) if is_outside => "outside",
            Some(Pick { reversed: true, .. }) => "reversed",
            Some(_) if channel.raw.is_clipped(period) => "clipped",
            Some(_) => "",
        };
        if let Some(pick) = pick {
            (row.time, row.error) = (pick.time.max(0.0) * interval, pick.error * interval);
            row.valid = !pick.noisy && !is_outside;
        }
    }
    for (row, manual) in rows.iter_mut().zip(manual) {
        if let Some(Manual { time, error, valid }) = *manual {
            (row.time, row.valid, row.flag) = (time, valid, "manual");
            row.error = if error.is_nan() { row.error } else { error };
        }
    }
    Ok(Picked { rows, period: period * interval })
}

/// A row for each trace, without the position columns that are wholly unknown.
pub fn table(gathers: &[Picked]) -> Result<Table> {
    let rows = || gathers.iter().flat_map(|gather| &gather.rows);
    let column = |value: &dyn Fn(&Row) -> f64| rows().map(value).collect::<Vec<f64>>();
    let mut table = Table::new()
        .with("shot", column(&|row| row.shot))?
        .with("channel", column(&|row| row.channel))?;
    for (at, name) in SOURCE.into_iter().chain(RECEIVER).enumerate() {
        let values = column(&|row| [row.source, row.receiver][at / 3][at % 3]);
        if values.iter().any(|value| value.is_finite()) {
            table = table.with(name, values)?;
        }
    }
    table
        .with("t", column(&|row| row.time))?
        .with("err", column(&|row| row.error))?
        .with("valid", column(&|row| f64::from(row.valid)))?
        .with("flag", rows().map(|row| row.flag.to_owned()).collect::<Vec<_>>())
}
