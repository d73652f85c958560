//! The fields of a SEG-Y trace header.

use super::{Segy, TRACE_HEADER};
use crate::records::encoding::ibm;
use crate::records::input::Fields;
use crate::records::trace::*;
use tomoflow_sdk::{Call, Param, Record, Result, bad_input};

/// The columns that are 32-bit integers, with the bytes at which they start.
pub const STANDARD: [(usize, usize); 15] = [
    (SHOT, 9),
    (CHANNEL, 13),
    (SOURCE_STATION, 17),
    (CDP, 21),
    (OFFSET, 37),
    (RZ, 41),
    (SZ, 45),
    (SX, 73),
    (SY, 77),
    (RX, 81),
    (RY, 85),
    (CDP_X, 181),
    (CDP_Y, 185),
    (INLINE, 189),
    (CROSSLINE, 193),
];
/// The lengths that revision 2's first extension repeats in double precision.
pub const EXTENDED: [(usize, usize); 9] = [
    (RZ, 33),
    (SZ, 49),
    (SX, 97),
    (SY, 105),
    (RX, 113),
    (RY, 121),
    (OFFSET, 129),
    (CDP_X, 161),
    (CDP_Y, 169),
];
pub const HORIZONTAL: [usize; 6] = [SX, SY, RX, RY, CDP_X, CDP_Y];
/// The trace identification codes that name a component: as recorded, then as rotated.
pub const COMPONENTS: [(i16, f64); 7] = [
    (11, PRESSURE),
    (12, VERTICAL),
    (13, SECOND_HORIZONTAL),
    (14, FIRST_HORIZONTAL),
    (15, VERTICAL),
    (16, SECOND_HORIZONTAL),
    (17, FIRST_HORIZONTAL),
];
pub const TIME_SCALAR: &str = "bytes 215 and 216 would scale the delay, but revision 0 gives them \
                               no meaning, so they are passed over; set `delay` if that is wrong";

type Read = fn(Fields, usize) -> f64;

const TYPES: [(&str, usize, Read); 7] = [
    ("int32", 4, |header, byte| header.i32(byte).into()),
    ("int16", 2, |header, byte| header.i16(byte).into()),
    ("uint32", 4, |header, byte| header.u32(byte).into()),
    ("uint16", 2, |header, byte| header.u16(byte).into()),
    ("float32", 4, |header, byte| header.f32(byte).into()),
    ("float64", 8, |header, byte| header.f64(byte)),
    ("ibm", 4, |header, byte| ibm(header.u32(byte))),
];

/// A column that the user takes from other bytes than the standard's.
#[derive(Clone)]
pub struct Chosen {
    column: usize,
    byte: usize,
    read: Read,
    scale: Option<f64>,
}

pub fn param() -> Param {
    let fields = [
        Param::choice("column", &COLUMNS, "The column to fill."),
        Param::integer("byte", "The field's first byte, counted from 1.").min(1).max(239),
        Param::choice("type", &TYPES.map(|(name, ..)| name), "How it is stored.").default("int32"),
        Param::number("scale", "Turns it into metres or seconds, in place of the file's scalars.")
            .optional(),
    ];
    let help = "Columns that a SEG-Y or SU file keeps in other bytes of the trace header.";
    Param::group("header_bytes", help, fields).list().optional()
}

pub fn chosen(call: &Call) -> Result<Vec<Chosen>> {
    let one = |group: &Record| {
        let (name, kind, byte): (String, String, usize) =
            (group.get("column")?, group.get("type")?, group.get("byte")?);
        let column = COLUMNS.iter().position(|&known| known == name);
        let fits = |width| byte >= 1 && byte + width <= TRACE_HEADER + 1;
        let found = TYPES.iter().find(|&&(known, width, _)| known == kind && fits(width));
        let (column, &(_, _, read)) = column.zip(found).ok_or_else(|| {
            bad_input!("`{name}` as {kind} at byte {byte} does not fit a header of 240 bytes")
        })?;
        Ok(Chosen { column, byte, read, scale: group.get("scale")? })
    };
    call.get::<Option<Vec<Record>>>("header_bytes")?.iter().flatten().map(one).collect()
}

/// A scalar multiplies if it is positive and divides if it is negative; 0 stands for 1.
pub fn scaled(value: f64, scalar: i16) -> f64 {
    if scalar < 0 { value / -f64::from(scalar) } else { value * f64::from(scalar.max(1)) }
}

/// A trace's columns, and any reason to doubt them.
pub fn row(file: &Segy, header: Fields, extension: Option<Fields>) -> (Row, Option<&'static str>) {
    let mut row = [0.0; COLUMNS.len()];
    for (column, byte) in STANDARD.into_iter().filter(|&(_, byte)| !file.is_su || byte < 181) {
        row[column] = header.i32(byte).into();
    }
    if row[SHOT] == 0.0 {
        row[SHOT] = row[SOURCE_STATION];
    }
    row[DELAY] = header.i16(109).into();
    let code = header.i16(29);
    row[DEAD] = matches!(code, 2 | 3).into();
    // Revision 0 leaves the codes from 9 up to the writer, and SU long used them for transforms.
    let is_signature = file.revision > 0 && matches!(code, 9 | 10 | 18..=21);
    row[AUXILIARY] = (matches!(code, 4..=8) || is_signature).into();
    row[COMPONENT] = COMPONENTS.iter().find(|known| known.0 == code).map_or(0.0, |known| known.1);
    for chosen in &file.chosen {
        row[chosen.column] = (chosen.read)(header, chosen.byte);
    }

    HORIZONTAL.iter().for_each(|&column| row[column] = scaled(row[column], header.i16(71)));
    [SZ, RZ].iter().for_each(|&column| row[column] = scaled(row[column], header.i16(69)));
    let mut doubt = None;
    if !file.is_su && matches!(header.i16(215).unsigned_abs(), 10 | 100 | 1000 | 10000) {
        match file.revision {
            0 => doubt = (row[DELAY] != 0.0).then_some(TIME_SCALAR),
            _ => row[DELAY] = scaled(row[DELAY], header.i16(215)),
        }
    }
    row[DELAY] /= 1e3;
    let is_chosen = |column| file.chosen.iter().any(|chosen| chosen.column == column);
    // A field of the extension that is not 0 replaces its own standard field, and no other.
    let wide = |byte| extension.map(|extension| extension.f64(byte)).filter(|&value| value != 0.0);
    for (column, byte) in EXTENDED {
        if !is_chosen(column) {
            let depth = match column {
                SZ => wide(byte + 8).unwrap_or(scaled(header.i32(49).into(), header.i16(69))),
                RZ => wide(byte + 8).unwrap_or(0.0),
                _ => 0.0,
            };
            row[column] = wide(byte).unwrap_or(row[column]) - depth;
        }
        row[column] *= file.unit;
    }
    for (column, byte) in [(SHOT, 17), (CDP, 25)] {
        let number = extension.map_or(0, |extension| extension.u64(byte) as i64);
        if number != 0 && !is_chosen(column) {
            row[column] = number as f64;
        }
    }

    if matches!(header.i16(89), 2..=4) {
        for column in HORIZONTAL.into_iter().filter(|&column| !is_chosen(column)) {
            if row[column] != 0.0 {
                doubt = Some(
                    "the coordinates are angles (byte 89), so they are left out; give a geometry \
                     table in metres, or name them in `header_bytes` if they are lengths",
                );
            }
            row[column] = f64::NAN;
        }
    }
    for chosen in &file.chosen {
        if let Some(scale) = chosen.scale {
            row[chosen.column] = (chosen.read)(header, chosen.byte) * scale;
        }
    }
    (row.map(|value| if value.is_finite() { value } else { f64::NAN }), doubt)
}
