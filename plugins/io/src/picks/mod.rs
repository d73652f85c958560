//! `io.picks`: traveltime picks in any of the [`FORMATS`].

mod delimited;
mod measured;
mod names;
mod pyrefra;
mod rayinvr;
mod reflexw;
mod seisimager;
mod sgt;
mod spread;
mod stations;
mod tomo2d;
mod unnamed;

pub use sgt::ON_MAP;

use crate::columns;
use crate::points::{Points, Vertical};
use crate::text::{TextFile, geoeas};
use crate::units::Quantity;
use std::path::{Path, PathBuf};
use tomoflow_sdk::prelude::*;

/// What a pick file holds.
struct Contents {
    picks: Table,
    /// Points on the ground besides the sensors.
    topography: Points,
}

impl Contents {
    fn of(picks: Table) -> Self {
        Self { picks, topography: Points::default() }
    }
}

/// A layout of pick files.
struct Format {
    name: &'static str,
    recognises: fn(&TextFile) -> bool,
    read: fn(&Call, &TextFile) -> Result<Contents>,
    /// Those that it takes, of the settings that not every format has a use for.
    settings: &'static [&'static str],
}

const OF_TABLES: &[&str] =
    &["columns", "elevation_column", "z_direction", "column_names", "geometry"];

/// These are plain tables too, and are read as such if the user names their columns.
const HEADERLESS: [&str; 2] = ["tom", "pyrefra"];

/// The extensions of formats that are not read, with the program's name and the way out.
const UNREAD: &[(&str, &str)] = &[
    ("pck", "ReflexW's own pick file, export the picks there as ASCII tomography (.tom)"),
    ("gtt", "a Tomo+ file, convert it in pyGIMLi: `traveltime.load(FILE).save('picks.sgt')`"),
    ("gpk", "a Geogiga pick file, export the picks there as a table of text"),
    ("ttx", "a Geogiga traveltime file, export the picks there as a table of text"),
];

/// `auto` takes the first that recognises the file.
const FORMATS: &[Format] = &[
    Format {
        name: "tomo2d",
        recognises: tomo2d::recognises,
        read: tomo2d::read,
        settings: &["z_direction"],
    },
    Format {
        name: "tom",
        recognises: reflexw::recognises,
        read: reflexw::read,
        settings: &["elevation_column", "z_direction"],
    },
    Format {
        name: "geoeas",
        recognises: |file| geoeas::header(file).is_some(),
        read: delimited::read,
        settings: OF_TABLES,
    },
    Format {
        name: "vs",
        recognises: seisimager::recognises,
        read: seisimager::read,
        settings: &[],
    },
    Format {
        name: "rayinvr",
        recognises: rayinvr::recognises,
        read: rayinvr::read,
        settings: &["first_arrivals"],
    },
    Format {
        name: "sgt",
        recognises: sgt::recognises,
        read: sgt::read,
        settings: &["columns", "elevation_column", "z_direction"],
    },
    Format {
        name: "pyrefra",
        recognises: pyrefra::recognises,
        read: pyrefra::read,
        settings: &["elevation_column", "z_direction", "geometry"],
    },
    Format { name: "csv", recognises: |_| true, read: delimited::read, settings: OF_TABLES },
];

pub fn node() -> Node {
    let formats: Vec<_> = ["auto"].into_iter().chain(FORMATS.iter().map(|of| of.name)).collect();
    Node::new(
        "io.picks",
        "Reads traveltime picks from .sgt, SeisImager .vs, ReflexW .tom, PyRefra, rayinvr tx.in, \
         tomo2d, GeoEAS or delimited text. Rows keep their order, and missing, zero and negative times are passed on.",
        run,
    )
    .param(Param::path("path", "The pick file."))
    .param(
        Param::choice("format", &formats, "The layout; `auto` tells it from the contents.")
            .default("auto"),
    )
    .param(Quantity::Time.param("times and their errors"))
    .param(Quantity::Length.param("positions"))
    .param(columns::param(delimited::POSITIONS.iter().chain(&measured::ROLES).chain(&stations::ENDS)))
    .param(Param::text("column_names", "A name for each column, in place of the file's header and the units in it.").list().optional())
    .params(stations::params())
    .param(Param::integer("first_arrivals", "The phase codes of a rayinvr file that are first arrivals, or 0 for none. If unset, those that mostly come first on their traces.").min(0).list().optional())
    .param(Param::boolean("require_times", "Refuse a file with no traveltimes.").default(false))
    .param(Vertical::param())
    .param(Param::choice("z_direction", &["up", "down"], "Whether the file's vertical coordinate is an elevation or a depth. If unset, the format or the column's name says.").optional())
    .output(Output::of::<Table>(
        "picks",
        "`sx, sz, rx, rz` in metres, z up; `sy, ry, t, err, phase, valid` and any other columns \
         if the file has them.",
    ))
    .output(Output::of::<Table>(
        "topography",
        "The points `x, z` or `x, y, z` that close a .sgt file; no rows if there are none.",
    ))
    .example(
        Example::new().set("path", "line.sgt").file(
            "line.sgt",
            "3\n# x z\n0 100\n5 100.5\n10 101\n2\n# s g t\n1 2 0.005\n1 3 0.009\n",
        ),
    )
}

/// Refuses a setting that would have no effect on this file.
fn refuse_unused(call: &Call, file: &TextFile, format: &Format) -> Result<()> {
    let is_given = |value: &Value| *value != Value::Null;
    let has = |group: &str| -> Result<bool> {
        Ok(call
            .get::<Option<Record>>(group)?
            .is_some_and(|of| of.iter().any(|(_, value)| is_given(value))))
    };
    let path = |name: &str| call.get::<Option<PathBuf>>(name).map(|path| path.is_some());
    for (setting, is_set) in [
        ("columns", has("columns")?),
        ("elevation_column", Vertical::set_in(call)?.is_some()),
        ("z_direction", call.get::<Option<String>>("z_direction")?.is_some()),
        ("column_names", !call.get::<Vec<String>>("column_names")?.is_empty()),
        ("geometry", path("geometry")?),
        ("first_arrivals", !call.get::<Vec<usize>>("first_arrivals")?.is_empty()),
    ] {
        ensure_input!(
            !is_set || format.settings.contains(&setting),
            "{}: `{setting}` does not apply to the format `{}`; remove it",
            file.name,
            format.name
        );
    }
    let mapping = columns::mapping(call)?;
    let maps =
        |roles: &[columns::Role]| roles.iter().any(|role| is_given(mapping.field(role.name)));
    if path("geometry")? {
        ensure_input!(
            !maps(&delimited::POSITIONS),
            "`columns` gives positions, and so does `geometry`; remove one"
        );
    } else {
        ensure_input!(
            !(path("shot_geometry")? || has("geometry_columns")? || maps(&stations::ENDS)),
            "`shot_geometry`, `geometry_columns`, and `shot` or `receiver` in `columns` need `geometry`"
        );
    }
    Ok(())
}

fn run(call: &Call) -> Result<Record> {
    let path: PathBuf = call.get("path")?;
    let Contents { picks, topography } = read(call, &path, &call.get::<String>("format")?)?;
    Ok(outputs! { "picks" => picks, "topography" => topography.add_to(Table::new(), "")? })
}

/// The picks of a file in any format, for a node that has none of this one's settings.
pub fn any_table(call: &Call, path: &Path) -> Result<Table> {
    Ok(read(call, path, "auto")?.picks)
}

fn read(call: &Call, path: &Path, wanted: &str) -> Result<Contents> {
    let extension = path.extension().unwrap_or_default();
    let with_way_out =
        |fault| match UNREAD.iter().find(|(of, _)| extension.eq_ignore_ascii_case(of)) {
            Some((_, remedy)) => bad_input!("{fault}. If it is {remedy}"),
            None => fault,
        };
    let file = TextFile::read(path).map_err(with_way_out)?;
    let is_named = unnamed::user_gives_names(call)?;

    let suits = |format: &&Format| match wanted {
        "auto" if is_named && HEADERLESS.contains(&format.name) => false,
        "auto" => (format.recognises)(&file),
        name => format.name == name,
    };
    let format = FORMATS.iter().find(suits).ok_or_else(|| bad_input!("no format `{wanted}`"))?;
    refuse_unused(call, &file, format)?;
    (format.read)(call, &file)
        .map_err(|fault| if format.name == "csv" { with_way_out(fault) } else { fault })
}
