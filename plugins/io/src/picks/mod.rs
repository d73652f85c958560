//! `io.picks`: traveltime picks in any of the [`FORMATS`].

mod delimited;
mod measured;
mod sgt;

use crate::columns;
use crate::points::{Points, Vertical};
use crate::text::TextFile;
use crate::units::Quantity;
use std::path::PathBuf;
use tomoflow_sdk::prelude::*;

/// What a pick file holds.
struct Contents {
    picks: Table,
    /// Points on the ground besides the sensors.
    topography: Points,
}

/// A layout of pick files.
struct Format {
    name: &'static str,
    recognises: fn(&TextFile) -> bool,
    read: fn(&Call, &TextFile) -> Result<Contents>,
}

/// `auto` takes the first that recognises the file.
const FORMATS: &[Format] = &[
    Format { name: "sgt", recognises: sgt::recognises, read: sgt::read },
    Format { name: "csv", recognises: |_| true, read: delimited::read },
];

pub fn node() -> Node {
    let formats: Vec<_> = ["auto"].into_iter().chain(FORMATS.iter().map(|of| of.name)).collect();
    Node::new(
        "io.picks",
        "Reads traveltime picks from a .sgt file or delimited text. Rows keep their order, and \
         missing, zero and negative times are passed on.",
        run,
    )
    .param(Param::path("path", "The pick file."))
    .param(
        Param::choice("format", &formats, "The layout; `auto` tells it from the contents.")
            .default("auto"),
    )
    .param(Quantity::Time.param("times and their errors"))
    .param(Quantity::Length.param("positions"))
    .param(columns::param(delimited::POSITIONS.iter().chain(&measured::ROLES)))
    .param(Vertical::param())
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

fn run(call: &Call) -> Result<Record> {
    let file = TextFile::read(&call.get::<PathBuf>("path")?)?;
    let wanted: String = call.get("format")?;
    let suits = |format: &&Format| match wanted.as_str() {
        "auto" => (format.recognises)(&file),
        name => format.name == name,
    };
    let format = FORMATS.iter().find(suits).ok_or_else(|| bad_input!("no format `{wanted}`"))?;
    let Contents { picks, topography } = (format.read)(call, &file)?;
    Ok(outputs! { "picks" => picks, "topography" => topography.add_to(Table::new(), "")? })
}
