//! `io.image`: any quantity at points in the ground, such as a resistivity section.

use crate::columns::{self, Columns, Role};
use crate::grid;
use crate::points::{ROLES, is_label};
use crate::text::{Sheet, TextFile};
use crate::units::Quantity;
use std::path::PathBuf;
use tomoflow_geo::Placement;
use tomoflow_sdk::prelude::*;

const VALUE: Role = Role {
    name: "value",
    meaning: "the quantity",
    quantity: None,
    answers_to: |key| {
        key.starts_with("resistivity") || ["rho", "res", "conductivity", "velocity"].contains(&key)
    },
};

fn roles() -> Vec<Role> {
    ROLES.into_iter().chain([VALUE]).collect()
}

pub fn node() -> Node {
    let help = "Reads an image of any quantity from RSF, a Surfer grid, or a table of `x`, `z` or `depth`, \
                `value` and perhaps `y`. With no header, three columns are x, z and the value, and four x, y, z and the value.";
    Node::new("io.image", help, run)
        .param(Param::path("path", "The file, or for RSF its header."))
        .param(Quantity::Length.param("positions"))
        .param(columns::param(&roles()))
        .output(Output::of::<Table>(
            "image_points",
            "`x, z, value` or `x, y, z, value`, in metres, z up. A missing value is NaN.",
        ))
        .output(Output::of::<Placement>(
            "placement",
            "Where a grid's axes lie on the map, if the file says.",
        ))
        .example(
            Example::new()
                .set("path", "ert.csv")
                .file("ert.csv", "x,z,rho\n0,0,80\n0,-9,300\n40,0,60\n40,-9,500\n"),
        )
}

fn run(call: &Call) -> Result<Record> {
    let path: PathBuf = call.get("path")?;
    if let Some((array, placement)) = grid::read_image(call, &path)? {
        return Ok(
            outputs! { "image_points" => points(&array, &path.display().to_string())?, "placement" => placement },
        );
    }
    Ok(
        outputs! { "image_points" => parse(call, &TextFile::read(&path)?)?, "placement" => Placement::default() },
    )
}

fn points(array: &Sampled, file: &str) -> Result<Table> {
    let axes: Vec<_> =
        array.axes.iter().zip(array.values.shape()).filter(|(_, count)| **count != 1).collect();
    let names: &[&str] = match axes.len() {
        2 => &["x", "z"],
        3 => &["y", "x", "z"],
        count => {
            return Err(bad_input!(
                "{file}: an image needs 2 or 3 axes with depth first, and this has {count}"
            ));
        }
    };
    let (mut table, mut stride) = (Table::new(), array.values.len());
    for (name, (axis, &count)) in names.iter().zip(axes) {
        stride /= count.max(1);
        let way = if *name == "z" { -1.0 } else { 1.0 };
        let places = (0..array.values.len()).map(|at| way * axis.at(at / stride % count) + 0.0);
        table = table.with(name, places.collect::<Array>())?;
    }
    // Air is 0 in a grid of a positive quantity.
    let has_air = !array.values.iter().any(|&value| value < 0.0);
    let known = |&value: &f64| {
        if (has_air && value == 0.0) || value.is_infinite() { f64::NAN } else { value }
    };
    table.with("value", array.values.iter().map(known).collect::<Array>())
}

pub fn parse(call: &Call, file: &TextFile) -> Result<Table> {
    let (mut sheet, mapping, roles) =
        (Sheet::delimited(call, file)?, columns::mapping(call)?, roles());
    let is_unnamed = sheet.header.as_ref().is_none_or(|header| header.is_comment)
        && !sheet.names.iter().any(|name| roles.iter().any(|role| role.matches(name)))
        && roles.iter().all(|role| *mapping.field(role.name) == Value::Null);
    match sheet.names.len() {
        3 if is_unnamed => sheet.rename(&["x", "z", "value"]),
        4 if is_unnamed => sheet.rename(&["x", "y", "z", "value"]),
        _ => {}
    }
    let columns = Columns::find(call, &sheet, &roles, &mapping)?;
    columns.require(&ROLES[0])?;
    let (x, y) = (columns.coordinate("x")?.unwrap_or_default(), columns.coordinate("y")?);
    // As in pyGIMLi, a section's elevation may be called y.
    let (y, z) = match (y, columns.elevation("z", "depth")?) {
        (Some(y), None) => (None, y),
        (y, Some(z)) => (y, z),
        (None, None) => return columns.require(&ROLES[2]).map(|_| Table::new()),
    };
    let others: Vec<usize> = columns
        .others()
        .filter(|&at| sheet.holds_numbers(at) && !is_label(&sheet.names[at]))
        .collect();
    let column = match others[..] {
        [only] if !columns.has("value") => only,
        _ => columns.require(&VALUE)?,
    };
    let values: Array = sheet
        .numbers(column)?
        .into_iter()
        .map(|value| if value.is_finite() { value } else { f64::NAN })
        .collect();
    let table = Table::new().with("x", x)?;
    let table = if let Some(y) = y { table.with("y", y)? } else { table };
    table.with("z", z)?.with("value", values)
}
