//! PyRefra's picks.dat: rows of `shot receiver time earliest latest`, in seconds. The numbers are
//! those of shots.geo and receivers.geo.

use super::{Contents, spread, stations, unnamed};
use crate::text::{Sheet, TextFile};
use crate::units::Quantity;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use tomoflow_sdk::{Call, Result, ensure_input};

pub fn recognises(file: &TextFile) -> bool {
    let is_pick = |row: &&Vec<f64>| match row[..] {
        [shot, receiver, time, earliest, latest] => {
            [shot, receiver].iter().all(|&number| number >= 1.0 && number.fract() == 0.0)
                && (earliest..=latest).contains(&time)
        }
        _ => false,
    };
    let head = unnamed::head(file);
    10 * head.iter().filter(is_pick).count() > 8 * head.len()
}

pub fn read(call: &Call, file: &TextFile) -> Result<Contents> {
    let (mut sheet, name) = (Sheet::delimited(call, file)?, &file.name);
    if sheet.names.len() != 5 {
        return Err(sheet.header_error("PyRefra's rows are `shot receiver time earliest latest`"));
    }
    sheet.rename(&["shot", "receiver", "t", "earliest", "latest"]);
    let beside = || Path::new(name).with_file_name("receivers.geo");
    let geometry = call.get::<Option<PathBuf>>("geometry")?.unwrap_or_else(beside);
    call.depends_on(&geometry);
    ensure_input!(
        geometry.exists(),
        "{name}: these are PyRefra's picks, which name their stations by number; put receivers.geo \
         and shots.geo beside them, or set `geometry` and `shot_geometry`"
    );
    let mut picks = stations::read(call, &sheet, &geometry)?.picks;
    let unit = spread::unit(call, Quantity::Time, "s")?;
    let mut limits = [sheet.finite(3)?, sheet.finite(4)?];
    limits.iter_mut().flatten().for_each(|limit| *limit = unit.to_si(*limit));
    let [earliest, latest] = limits;
    let errors: Vec<_> = earliest.iter().zip(&latest).map(|(from, to)| (to - from) / 2.0).collect();
    picks = picks.with("earliest", earliest)?.with("latest", latest)?.with("err", errors)?;
    call.note(format!("{name}: read as PyRefra's picks; `err` is half the span of their limits"));

    // A trace may have several picks, of which the earliest is the first arrival.
    let (times, mut first) = (picks.numbers("t")?, HashMap::new());
    for (row, trace) in sheet.fields(0).zip(sheet.fields(1)).enumerate() {
        let known = first.entry(trace).or_insert(row);
        *known = if times[row] < times[*known] { row } else { *known };
    }
    let mut valid = vec![0.0; times.len()];
    first.values().for_each(|&row| valid[row] = 1.0);
    if first.len() < valid.len() {
        let later = valid.len() - first.len();
        call.note(format!(
            "{name}: {later} picks follow another on their trace, and are not fitted"
        ));
    }
    let components = picks.texts_or_empty("component");
    let is_vertical =
        |row: usize| ["", "V", "Z"].contains(&components[row].to_uppercase().as_str());
    let horizontal: Vec<_> = (0..valid.len()).filter(|&row| !is_vertical(row)).collect();
    if (1..valid.len()).contains(&horizontal.len()) {
        call.warn(format!(
            "{name}: {} picks are on horizontal geophones, and are not fitted with those on \
             vertical ones; to invert them, give them a file of their own",
            horizontal.len()
        ));
        horizontal.iter().for_each(|&row| valid[row] = 0.0);
    }
    Ok(Contents::of(picks.with("valid", valid)?))
}
