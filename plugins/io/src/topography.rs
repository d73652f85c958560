//! `io.topography`: points on the ground.

use crate::columns::{self, Columns};
use crate::points::{Points, ROLES, Vertical};
use crate::text::{Sheet, TextFile};
use crate::units::Quantity;
use std::path::PathBuf;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new(
        "io.topography",
        "Reads points on the ground from delimited text. With no header, two columns are x and \
         elevation, and three are x, y and elevation.",
        run,
    )
    .param(Param::path("path", "The file of points."))
    .param(Quantity::Length.param("positions"))
    .param(columns::param(&ROLES))
    .param(Vertical::param())
    .output(Output::of::<Table>("topography", "`x, z` or `x, y, z`, in metres, z up."))
    .example(
        Example::new()
            .set("path", "ground.csv")
            .file("ground.csv", "x,z\n0,100\n25,102.5\n50,101\n"),
    )
}

fn run(call: &Call) -> Result<Record> {
    let file = TextFile::read(&call.get::<PathBuf>("path")?)?;
    let mut sheet = Sheet::delimited(call, &file)?;
    let mapping = columns::mapping(call)?;
    let is_mapped = |role| *mapping.field(role) != Value::Null;
    let is_known = |name: &String| ROLES.iter().any(|role| role.matches(name));
    let is_unnamed = sheet.header.as_ref().is_none_or(|header| header.is_comment)
        && !sheet.names.iter().any(is_known)
        && !ROLES.iter().any(|role| is_mapped(role.name));
    if is_unnamed {
        name_by_position(call, &mut sheet)?;
    }
    let columns = Columns::find(call, &sheet, &ROLES, &mapping)?;
    if !["y", "z", "depth"].iter().any(|role| columns.has(role)) {
        columns.require(&ROLES[2])?;
    }
    let mapped = (is_mapped("z") || is_mapped("depth")).then_some(Vertical::Z);
    let (points, _) = Points::read(call, &columns, Vertical::set_in(call)?.or(mapped))?;
    Ok(outputs! { "topography" => points.add_to(Table::new(), "")? })
}

fn name_by_position(call: &Call, sheet: &mut Sheet) -> Result<()> {
    let names: &[&str] = match sheet.names.len() {
        2 => &["x", "y"],
        3 => &["x", "y", "z"],
        width => {
            return Err(sheet.header_error(format!(
                "there is no header, and the rows have {width} fields, not 2 or 3; add a header, \
                 or set `columns`, such as `{{x: column_1, z: column_3}}`"
            )));
        }
    };
    if let Some(comment) = &sheet.header {
        let (file, line, words) = (&sheet.file.name, comment.line, sheet.listed_names());
        call.warn(format!("{file}:{line}: {words} are not known names, and are read as a remark"));
    }
    sheet.rename(names);
    Ok(())
}
