//! Finds what each column of a geometry table holds.

use tomoflow_sdk::{Column, prelude::*};

/// Our name, what it holds, and its other usual names, in lower case without punctuation.
const ROLES: [(&str, &str, &[&str]); 21] = [
    ("shot", "the shot's number", &["source", "ffid", "fldr", "record", "fieldrecord"]),
    ("channel", "the channel's number", &["chan", "ch", "trace", "tracf", "receiver"]),
    ("sx", "the source's x", &["sourcex", "shotx", "srcx", "xs"]),
    ("sy", "the source's y", &["sourcey", "shoty", "srcy", "ys"]),
    (
        "sz",
        "the source's elevation",
        &["sourcez", "shotz", "srcz", "zs", "sourceelevation", "shotelevation", "selev"],
    ),
    ("source_depth", "the source's depth below `sz`", &["shotdepth", "sdepth"]),
    ("rx", "the receiver's x", &["receiverx", "geophonex", "recx", "gx", "xr"]),
    ("ry", "the receiver's y", &["receivery", "geophoney", "recy", "gy", "yr"]),
    (
        "rz",
        "the receiver's elevation",
        &["receiverz", "geophonez", "recz", "gz", "zr", "receiverelevation", "gelev"],
    ),
    ("receiver_depth", "the receiver's depth below `rz`", &["geophonedepth", "rdepth"]),
    ("x", "a station's x", &["easting", "east", "distance", "position"]),
    ("y", "a station's y", &["northing", "north"]),
    ("z", "a station's elevation", &["elevation", "elev", "height", "altitude"]),
    ("depth", "a station's depth below `z`", &[]),
    ("kind", "`shot` or `channel`: what the row's `number` counts", &["type", "role"]),
    ("number", "the number of a row that has a `kind`", &["id", "no", "station", "index"]),
    ("geophone", "1 if the station has a geophone, else 0", &["hasgeophone", "geo"]),
    ("first_geophone", "the geophone on the shot's channel 1, counted from 1", &["firstgeo"]),
    ("channels", "how many channels the shot has", &["channelcount", "geophones"]),
    ("file", "the name of a shot's file, in a table of `shots`", &["filename"]),
    ("component", "a receiver's direction, in a table beside `shots`", &["comp"]),
];

/// A station table as formikoj writes it, with no header.
const STATION_TABLE: [&str; 7] = ["x", "y", "z", "geophone", "shot", "first_geophone", "channels"];
const SKIP: &str = "skip";

pub fn params() -> [Param; 2] {
    let field = |(name, holds, _): (&str, &str, _)| {
        Param::text(name, &format!("The column that holds {holds}.")).optional()
    };
    let names: Vec<_> = ROLES.iter().map(|role| role.0).chain([SKIP]).collect();
    [
        Param::group(
            "columns",
            "The table's name for each column that has no usual name.",
            ROLES.map(field),
        )
        .optional(),
        Param::choice(
            "header",
            &names,
            "What each column holds, in order, in a table with no header.",
        )
        .list()
        .optional(),
    ]
}

fn plain(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The role of a usual name. `Shot No.` and `channel_number` are usual too.
fn role_of(name: &str) -> Option<&'static str> {
    let name = plain(name);
    let stems = ["", "number", "no", "nr", "num", "id"].map(|ending| name.strip_suffix(ending));
    stems.into_iter().flatten().find_map(|stem| {
        let role =
            ROLES.iter().find(|(ours, _, others)| plain(ours) == stem || others.contains(&stem));
        role.map(|role| role.0)
    })
}

fn is_station_table(table: &Table) -> bool {
    let all = |column: &str, fits: fn(&f64) -> bool| {
        table.numbers(column).is_ok_and(|values| values.iter().all(fits))
    };
    table.columns().len() == STATION_TABLE.len()
        && all("column_4", |flag| [0.0, 1.0].contains(flag))
        && table.numbers("column_4").is_ok_and(|flags| flags.contains(&1.0))
        && ["column_5", "column_6", "column_7"].iter().all(|name| all(name, |n| n.fract() == 0.0))
}

pub fn has_shots_and_channels(table: &Table) -> bool {
    let has = |role| table.columns().any(|(name, _)| role_of(name) == Some(role));
    has("shot") && has("channel")
}

/// Whether the user names the columns.
pub fn is_stated(call: &Call) -> bool {
    ["header", "columns"]
        .iter()
        .any(|name| call.get::<Option<Value>>(name).is_ok_and(|set| set.is_some()))
}

/// The columns of a list of shots or of receivers, under our names.
pub fn of_list(call: &Call, table: &Table, usual: Option<Vec<&str>>) -> Result<Table> {
    let role = |(name, _): (&str, _)| {
        let (name, own) = (plain(name), role_of(name));
        let is_point = name == "sp" || name.ends_with("point") || name.ends_with("station");
        match own {
            Some("geophone") => Some("number"),
            None if is_point => Some("number"),
            own => own,
        }
    };
    let roles = match usual.filter(|_| !is_stated(call)) {
        Some(header) => header.into_iter().map(Some).collect(),
        None => table.columns().map(role).collect(),
    };
    renamed(call, table, roles, true)
}

/// The columns that have a role, under our names.
pub fn named(call: &Call, table: &Table) -> Result<Table> {
    let theirs: Vec<_> = table.columns().map(|(name, _)| name).collect();
    let roles = if !is_stated(call) && is_station_table(table) {
        call.note(format!("the geometry table is read as {}", STATION_TABLE.join(", ")));
        STATION_TABLE.map(Some).into()
    } else {
        let is_for_lists = |role: &&str| ["file", "component"].contains(role);
        theirs.iter().map(|name| role_of(name).filter(|role| !is_for_lists(role))).collect()
    };
    let named = renamed(call, table, roles, false)?;
    let has = |names: &[&str]| names.iter().any(|name| named.column(name).is_some());
    ensure_input!(
        has(&["x", "sx", "rx"]) && has(&["shot", "channel", "kind", "geophone"]),
        "the geometry table needs shot or channel numbers and positions, and its columns are: {}. \
         Give it a header such as `shot,channel,sx,sz,rx,rz`, or state one with `geometry_header` \
         (the node's `header`). If it lists the receivers, give the shots' list as `shot_geometry`; \
         if it lists nodal recorders, give it as `stations`",
        theirs.join(", ")
    );
    Ok(named)
}

fn is_in_a_list(call: &Call, wanted: &str) -> Result<bool> {
    let stem = plain(wanted.split(['(', '[']).next().unwrap_or_default());
    let tables: [Option<Table>; 2] = [call.get("shots")?, call.get("geometry")?];
    Ok(tables.iter().flatten().flat_map(Table::columns).any(|(name, _)| plain(name) == stem))
}

/// The user's names come before the `usual` roles. Of two lists, one may lack a named column.
fn renamed(call: &Call, table: &Table, usual: Vec<Option<&str>>, is_list: bool) -> Result<Table> {
    let theirs: Vec<_> = table.columns().map(|(name, _)| name).collect();
    let mapping: Option<Record> = call.get("columns")?;
    let mut roles: Vec<Option<String>> = match call.get::<Option<Vec<String>>>("header")? {
        Some(header) => {
            ensure_input!(
                header.len() == theirs.len(),
                "the geometry table has {} columns, and its stated header {}; name each, with \
                 `{SKIP}` for those to pass over",
                theirs.len(),
                header.len()
            );
            header.into_iter().map(|name| Some(name).filter(|name| name != SKIP)).collect()
        }
        None => usual.into_iter().map(|role| role.map(String::from)).collect(),
    };
    let mapping = mapping.unwrap_or_default();
    for (ours, ..) in ROLES {
        let Some(wanted) = mapping.get::<Option<String>>(ours)? else { continue };
        // The reader takes a unit off a name, so `East (ft)` is now `East`.
        let stem = wanted.split(['(', '[']).next().unwrap_or_default();
        let place = |wanted: &str| theirs.iter().position(|name| plain(name) == plain(wanted));
        let column = place(&wanted).or(place(stem));
        if column.is_none() && is_list && is_in_a_list(call, &wanted)? {
            continue;
        }
        let column = column.ok_or_else(|| {
            bad_input!("the geometry table has no column `{wanted}`; it has: {}", theirs.join(", "))
        })?;
        roles.iter_mut().for_each(|role| drop(role.take_if(|role| role == ours)));
        roles[column] = Some(ours.into());
    }
    let mut named = Table::new();
    for ((name, column), role) in table.columns().zip(&roles) {
        let Some(role) = role else { continue };
        ensure_input!(
            named.column(role).is_none(),
            "two columns of the geometry table could be `{role}`; choose one with \
             `geometry_columns` (the node's `columns`), as in {{{role}: {name}}}"
        );
        named = named.with(role, column.clone())?;
    }
    Ok(named)
}

/// A column's numbers, NaN where there are none. `yes` and `no` are 1 and 0.
pub fn numbers(table: &Table, name: &str) -> Result<Vec<f64>> {
    let Some(Column::Texts(texts)) = table.column(name) else {
        return table.numbers_or_nan(name);
    };
    let number = |(row, text): (usize, &String)| match &*text.trim().to_lowercase() {
        "" | "-" => Ok(f64::NAN),
        "yes" | "true" if name == "geophone" => Ok(1.0),
        "no" | "false" if name == "geophone" => Ok(0.0),
        other => other.parse().map_err(|_| {
            bad_input!("row {} of the geometry table: `{name}` is `{text}`, not a number", row + 1)
        }),
    };
    texts.iter().enumerate().map(number).collect()
}
