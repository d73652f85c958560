//! `io.downhole`: the table of depths and times from a downhole test.

use crate::columns::{self, Columns, DEPTH, Role, key};
use crate::points::length;
use crate::text::{Sheet, TextFile, quoted};
use crate::units::Quantity;
use std::path::PathBuf;
use tomoflow_sdk::prelude::*;

const MOST_ROWS: usize = 20_000;
/// Words in a heading that do not tell one time from another, longer ones first.
const FILLERS: [&str; 14] = [
    "traveltime",
    "arrival",
    "measured",
    "observed",
    "picked",
    "travel",
    "first",
    "break",
    "time",
    "wave",
    "pick",
    "blow",
    "strike",
    "raw",
];
const P: [&str; 3] = ["p", "compression", "compressional"];
const S: [&str; 3] = ["s", "sh", "shear"];
const LEFT: [&str; 4] = ["left", "l", "1", "a"];
const RIGHT: [&str; 4] = ["right", "r", "2", "b"];
const ERROR: [&str; 6] = ["err", "error", "sigma", "std", "sd", "uncertainty"];

/// Whether a key is one word of each list, in either order, besides fillers and a `t` for time.
fn is_time(key: &str, waves: &[&str], marks: &[&str]) -> bool {
    let rest = FILLERS.iter().fold(key.to_owned(), |key, word| key.replace(word, ""));
    let spellings = |wave: &&str| [wave.to_string(), format!("t{wave}"), format!("{wave}t")];
    waves.iter().flat_map(spellings).any(|wave| {
        marks.iter().any(|mark| rest == format!("{wave}{mark}") || rest == format!("{mark}{wave}"))
    })
}

const fn time(name: &'static str, meaning: &'static str, answers_to: fn(&str) -> bool) -> Role {
    Role { name, meaning, quantity: Some(Quantity::Time), answers_to }
}

const ROLES: [Role; 12] = [
    length("depth", "the receiver's depth", |key| {
        let rest = ["receiver", "geophone", "sensor", "test", "measured", "bgl", "bgs"];
        let rest = rest.iter().fold(key.to_owned(), |key, word| key.replace(word, ""));
        DEPTH.contains(&&*rest) || ["d", "z", "md"].contains(&key)
    }),
    length("offset", "the distance from the source to the hole", |key| {
        ["sourceoffset", "shotoffset", "horizontaloffset", "horizontaldistance"].contains(&key)
    }),
    time("tp", "the P time", |key| is_time(key, &P, &[""])),
    time("ts", "the S time", |key| is_time(key, &S, &[""])),
    time("ts_left", "the S time of the blow to one side", |key| is_time(key, &S, &LEFT)),
    time("ts_right", "the S time of the blow to the other", |key| is_time(key, &S, &RIGHT)),
    time("t", "the time of either wave", |key| {
        ["time", "arrival", "break"].iter().any(|word| key.contains(word))
            && is_time(key, &[""], &[""])
    }),
    time("tp_err", "the error of the P time", |key| is_time(key, &P, &ERROR)),
    time("ts_err", "the error of the S time", |key| is_time(key, &S, &ERROR)),
    time("err", "the error of any time", |key| is_time(key, &[""], &ERROR)),
    Role { name: "wave", meaning: "P or S", quantity: None, answers_to: |key| key == "phase" },
    Role {
        name: "valid",
        meaning: "0 for a row not to fit",
        quantity: None,
        answers_to: |_| false,
    },
];

pub fn node() -> Node {
    let help = "Reads a downhole test from delimited text: depths, and P times, S times or both. \
                With no header, two columns are depth and time, and three are depth, P and S.";
    let offset = "From the source to the top of the hole, unless a column gives it. It is 0 for \
                  times that are already corrected to the vertical.";
    let wave = "The wave of a column of times that names none.";
    let table = "A row a time, column after column: `wave, depth, offset, t`, and `err` \
                 and `valid` if the file has them.";
    Node::new("io.downhole", help, run)
        .param(Param::path("path", "The file."))
        .param(Param::number("offset", offset).unit("m").min(0).optional())
        .param(Param::choice("wave", &["p", "s"], wave).optional())
        .param(columns::param(&ROLES))
        .param(Quantity::Length.param("depths"))
        .param(Quantity::Time.param("times"))
        .output(Output::of::<Table>("downhole", table))
        .example(
            Example::new()
                .set("path", "hole.csv")
                .set("offset", 2)
                .file("hole.csv", "depth,tp_ms,ts_ms\n2,5.6,14.1\n4,8.9,22.4\n"),
        )
}

/// `t_s` and `Time (s)` state seconds, but beside `t_p` or `Time (P)` they name the S wave.
fn name_waves(names: &mut [String]) {
    // Without its spaces, `Times` would read as `Time S`.
    for name in names.iter_mut() {
        if let Some(at) = name.to_ascii_lowercase().find("times").filter(|_| !name.contains("eS")) {
            name.remove(at + 4);
        }
    }
    let with_s = |name: &str| {
        let (stem, end) = name.split_at(name.trim_end_matches([')', ']']).strip_suffix('p')?.len());
        stem.ends_with(['_', ' ', '-', '(', '[']).then(|| format!("{stem}s{}", &end[1..]))
    };
    let lower: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
    for (p, name) in lower.iter().enumerate() {
        let Some(twin) = with_s(name) else { continue };
        for at in (0..lower.len()).filter(|&at| at == p || lower[at] == twin) {
            names[at] = key(&names[at]);
        }
    }
}

fn depths(call: &Call, columns: &Columns) -> Result<Vec<f64>> {
    let (column, sheet) = (columns.require(&ROLES[0])?, columns.sheet);
    let depths = columns.coordinate("depth")?.unwrap_or_default();
    let Some(row) = depths.iter().position(|&depth| depth < 0.0) else { return Ok(depths) };
    if depths.iter().any(|&depth| depth > 0.0) {
        return Err(sheet.field_error(row, column, "is above the ground, and others are under it"));
    }
    call.note(format!("{}: the depths are negative, and are read as down", sheet.file.name));
    Ok(depths.into_iter().map(f64::abs).collect())
}

fn offsets(call: &Call, columns: &Columns) -> Result<Vec<f64>> {
    match (columns.values("offset")?, call.get::<Option<f64>>("offset")?) {
        (None, Some(offset)) => Ok(vec![offset; columns.sheet.rows()]),
        // A value may be written once, for all the rows under it.
        (Some(offsets), None) if !offsets[0].is_nan() => {
            let carry = |last: &mut f64, offset: f64| {
                *last = if offset.is_nan() { *last } else { offset.abs() };
                Some(*last)
            };
            Ok(offsets.into_iter().scan(0.0, carry).collect())
        }
        (Some(_), None) => Err(columns.sheet.header_error("the first row needs an offset")),
        (Some(_), Some(_)) => {
            Err(columns.sheet.header_error("a column gives the offset too; leave `offset` unset"))
        }
        (None, None) => Err(columns.sheet.header_error(
            "no column gives the distance from the source to the hole: set `offset` in metres, or \
             to 0 if the times are already corrected to the vertical",
        )),
    }
}

/// The wave of each row's `t`.
fn waves(call: &Call, columns: &Columns) -> Result<Vec<&'static str>> {
    let (sheet, set) = (columns.sheet, call.get::<Option<String>>("wave")?);
    let Some(column) = columns.index("wave") else {
        if set.is_none() {
            let name = &sheet.file.name;
            call.warn(format!("{name}: the times name no wave, and are taken as P: set `wave`"));
        }
        return Ok(vec![if set.as_deref() == Some("s") { "S" } else { "P" }; sheet.rows()]);
    };
    let wave = |(row, field)| match key(field) {
        key if is_time(&key, &P, &[""]) => Ok("P"),
        key if is_time(&key, &S, &[""]) => Ok("S"),
        _ => Err(sheet.field_error(row, column, "is neither P nor S")),
    };
    sheet.fields(column).enumerate().map(wave).collect()
}

fn run(call: &Call) -> Result<Record> {
    let file = TextFile::read(&call.get::<PathBuf>("path")?)?;
    let (mut sheet, mapping) = (Sheet::delimited(call, &file)?, columns::mapping(call)?);
    let (name, rows) = (&file.name, sheet.rows());
    ensure_input!(rows <= MOST_ROWS, "{name}: {rows} rows are more than the limit of {MOST_ROWS}");
    let is_mapped = |role: &Role| *mapping.field(role.name) != Value::Null;
    if let (None, 2..=3, false) = (&sheet.header, sheet.names.len(), ROLES.iter().any(is_mapped)) {
        let names = if sheet.names.len() == 2 { "depth, t" } else { "depth, tp, ts" };
        call.note(format!("{name}: with no header, the columns are read as {names}"));
        sheet.names = names.split(", ").map(String::from).collect();
    }
    name_waves(&mut sheet.names);
    let columns = Columns::find(call, &sheet, &ROLES, &mapping)?;
    // A column for a wave outranks one for any time, and the S time outranks those of single blows.
    let has = |roles: &[&'static str]| {
        Vec::from_iter(roles.iter().copied().filter(|role| columns.has(role)))
    };
    let shear = if columns.has("ts") { vec!["ts"] } else { has(&["ts_left", "ts_right"]) };
    let mut taken = [has(&["tp"]), shear].concat();
    let names_wave = !taken.is_empty() || columns.has("wave");
    ensure_input!(
        !names_wave || call.get::<Option<String>>("wave")?.is_none(),
        "{name}: the table names its waves; leave `wave` unset"
    );
    if taken.is_empty() {
        columns.require(&ROLES[6])?;
        taken.push("t");
    }
    let heading = |role: &&str| columns.index(role).map(|column| quoted(&sheet.names[column]));
    call.note(format!(
        "{name}: the times are {}",
        Vec::from_iter(taken.iter().filter_map(heading)).join(", ")
    ));
    let (depths, offsets) = (depths(call, &columns)?, offsets(call, &columns)?);
    let valid = columns.index("valid").map(|column| sheet.flags(column)).transpose()?;
    let (mut names, mut found) = (Vec::new(), Vec::new());
    for role in taken {
        let (waves, own_error) = match role {
            "t" => (waves(call, &columns)?, "err"),
            "tp" => (vec!["P"; rows], "tp_err"),
            _ => (vec!["S"; rows], "ts_err"),
        };
        let errors = columns.values(if columns.has(own_error) { own_error } else { "err" })?;
        let times = columns.values(role)?.unwrap_or_default();
        let or = |values: &Option<Vec<f64>>, row: usize| {
            values.as_ref().map_or(f64::NAN, |all| all[row])
        };
        for row in (0..rows).filter(|&row| !times[row].is_nan()) {
            names.push(waves[row].to_owned());
            found.push([depths[row], offsets[row], times[row], or(&errors, row), or(&valid, row)]);
        }
    }
    ensure_input!(!found.is_empty(), "{name}: no row holds a time");
    let mut table = Table::new().with("wave", names)?;
    for (at, name) in ["depth", "offset", "t", "err", "valid"].into_iter().enumerate() {
        if found.iter().any(|row| !row[at].is_nan()) {
            table = table.with(name, Array::from_iter(found.iter().map(|row| row[at])))?;
        }
    }
    Ok(outputs! { "downhole" => table })
}
