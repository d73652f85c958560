//! The traveltimes of Korenaga's tomo2d: the number of sources, and for each a row `s x z count`
//! and that many rows `r x z code time error`. Lengths are in km, and z is down. Code 0 is a
//! refraction and 1 a reflection. A y between x and z makes the file 3-D.

use super::{Contents, sgt, spread};
use crate::points::Points;
use crate::text::{Row, TextFile};
use crate::units::Quantity;
use tomoflow_sdk::{Call, Result, Table, bad_input};

fn is_flagged(row: &Row, flag: &str) -> bool {
    row.fields[0].eq_ignore_ascii_case(flag) && row.numbers() > 0
}

/// The rows from the first number on, without comments.
fn rows(file: &TextFile) -> impl Iterator<Item = Row<'_>> {
    let is_title = |row: &Row| row.numbers() < row.fields.len() && !is_flagged(row, "s");
    sgt::lines(file).filter(|row| !row.is_comment).skip_while(is_title)
}

pub fn recognises(file: &TextFile) -> bool {
    let head: Vec<_> = rows(file).take(3).collect();
    let starts = |row: &Row| is_flagged(row, "s") && matches!(row.numbers(), 3 | 4);
    match &head[..] {
        [count, source, ..] if count.fields.len() == 1 => starts(source),
        [source, receiver, ..] => starts(source) && is_flagged(receiver, "r"),
        _ => false,
    }
}

pub fn read(call: &Call, file: &TextFile) -> Result<Contents> {
    let mut rows = rows(file).peekable();
    let stated = rows.next_if(|row| row.fields.len() == 1);
    let is_3d = rows.peek().is_some_and(|source| source.numbers() == 4);
    let (mut sources, mut receivers, mut owners) = (Vec::new(), Vec::new(), Vec::new());
    for mut row in rows {
        let (is_source, line) = (is_flagged(&row, "s"), row.line);
        if !is_source && (sources.is_empty() || !is_flagged(&row, "r")) {
            return Err(file
                .error(line, "a source's row should start with `s`, and its receivers' with `r`"));
        }
        let (needed, layout) = if is_source { (4, "count") } else { (6, "code time error") };
        if row.fields.len() != needed + usize::from(is_3d) {
            let (flag, y) = (&row.fields[0], if is_3d { " y" } else { "" });
            return Err(file.error(line, format!("the row should be `{flag} x{y} z {layout}`")));
        }
        row.fields.remove(0);
        if !is_3d {
            row.fields.insert(1, "0".into());
        }
        if is_source {
            sources.push(row);
        } else {
            owners.push(sources.len() - 1);
            receivers.push(row);
        }
    }
    let sources = spread::numbers(file, sources, ["x", "y", "z", "count"])?;
    let receivers = spread::numbers(file, receivers, ["x", "y", "z", "code", "time", "error"])?;
    if receivers.is_empty() {
        return Err(bad_input!("{}: the file holds no picks; is it cut short?", file.name));
    }
    let miscount = |line, stated: f64, what: &str, found: usize| {
        let cause =
            format!("the count is {stated} {what}, but {found} follow; mend the count or rows");
        if stated == found as f64 { Ok(()) } else { Err(file.error(line, cause)) }
    };
    for (source, &(line, [.., count])) in sources.iter().enumerate() {
        let before = |source| owners.partition_point(|&owner| owner < source);
        miscount(line, count, "receivers", before(source + 1) - before(source))?;
    }
    for (line, [count]) in spread::numbers(file, Vec::from_iter(stated), ["sources"])? {
        miscount(line, count, "sources", sources.len())?;
    }
    if let Some((line, row)) = receivers.iter().find(|(_, row)| f64::from(row[3] as u32) != row[3])
    {
        let cause = format!("{} is no code: 0 is a refraction, and 1 a reflection", row[3]);
        return Err(file.error(*line, cause));
    }

    let length = spread::unit(call, Quantity::Length, "km")?;
    let time = spread::unit(call, Quantity::Time, "s")?;
    let points = |at: &dyn Fn(usize, usize) -> f64| {
        let axis = |axis| (0..owners.len()).map(move |pick| length.to_si(at(pick, axis)));
        let (x, y) = (axis(0).collect(), is_3d.then(|| axis(1).collect()));
        Points { x, y, z: axis(2).map(|depth| 0.0 - depth).collect(), is_down: true }.directed(call)
    };
    let picks = points(&|pick, axis| sources[owners[pick]].1[axis])?.add_to(Table::new(), "s")?;
    let picks = points(&|pick, axis| receivers[pick].1[axis])?.add_to(picks, "r")?;
    let column = |at: usize| receivers.iter().map(move |(_, row)| row[at]);
    let seconds = |at| Vec::from_iter(column(at).map(|value| time.to_si(value)));
    let picks = picks.with("t", seconds(4))?.with("err", seconds(5))?;
    call.note(format!(
        "{}: read as tomo2d, in km and s with z down unless `length_unit`, `time_unit` or \
         `z_direction` is set",
        file.name
    ));
    Ok(Contents::of(picks.with("phase", Vec::from_iter(column(3)))?))
}
