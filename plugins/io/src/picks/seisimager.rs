//! SeisImager's .vs: a version line, a line with the number of shots, and for each shot a line
//! `x count 0` and that many lines `x time layer`. Times are in ms.

use super::{Contents, spread};
use crate::text::{Row, TextFile};
use crate::units::Quantity;
use tomoflow_sdk::{Call, Result, bad_input};

pub fn recognises(file: &TextFile) -> bool {
    let head: Vec<_> = spread::rows(file).take(2).collect();
    let is_version = |row: &Row| row.fields.len() == 3 && row.fields[0] == "1996";
    matches!(&head[..], [version, shots] if is_version(version) && shots.fields[0] == "0")
        || file.has_extension("vs")
}

pub fn read(call: &Call, file: &TextFile) -> Result<Contents> {
    let mut rows: Vec<_> = spread::rows(file).skip(1).collect();
    let is_closing = |row: &Row| row.fields.len() < 3 && row.fields[0] == "0";
    let closing = rows.split_off(rows.iter().position(is_closing).unwrap_or(rows.len()));
    let mut rows = spread::numbers(file, rows, ["x", "time or count", "layer"])?.into_iter();
    let (first, [_, shots, _]) =
        rows.next().ok_or_else(|| bad_input!("{}: the file holds no shots", file.name))?;
    let length = spread::unit(call, Quantity::Length, "m")?;
    let time = spread::unit(call, Quantity::Time, "ms")?;
    let (mut picks, mut layers, mut found) = (Vec::new(), Vec::new(), 0.0);
    while let Some((line, [source, count, _])) = rows.next() {
        if count.fract() != 0.0 || !(0.0..=rows.len() as f64).contains(&count) {
            return Err(file.error(line, format!(
                "a shot should start here, with its x and number of picks, but that is {count} and \
                 {} rows follow; is an earlier count wrong, or the file cut short?",
                rows.len()
            )));
        }
        for (_, [x, t, layer]) in rows.by_ref().take(count as usize) {
            picks.push([length.to_si(source), length.to_si(x), time.to_si(t)]);
            layers.push(layer);
        }
        found += 1.0;
    }
    if found != shots {
        let cause =
            format!("the count is {shots} shots, but {found} follow; mend the count or rows");
        return Err(file.error(first, cause));
    }
    let is_blank = |row: &Row| row.fields.iter().all(|field| field.parse() == Ok(0.0));
    if let Some(Row { line, .. }) = closing.iter().find(|row| !is_blank(row)) {
        call.warn(format!(
            "{}:{line}: what follows the last shot is not read; give elevations as `topography`",
            file.name
        ));
    }
    let picks = spread::table(call, file, &picks)?.with("layer", layers)?;
    Ok(Contents::of(picks))
}
