//! The columns of a pick that are not positions. They are the same in every format.

use crate::columns::{Columns, Role};
use crate::points::Points;
use crate::units::Quantity;
use tomoflow_sdk::{Call, Result, Table};

#[rustfmt::skip]
const TIME: &[&str] = &[
    "time", "times", "tt", "traveltime", "traveltimes", "ttime", "pick", "picks", "picktime",
    "tpick", "tobs", "observed", "observedtime", "arrival", "arrivaltime", "firstarrival",
    "firstarrivaltime", "firstbreak", "firstbreaktime", "fb", "fbtime",
];
#[rustfmt::skip]
const ERROR: &[&str] = &[
    "error", "errors", "terr", "terror", "timeerr", "timeerror", "pickerr", "pickerror", "sigma",
    "sigmat", "std", "stdev", "stddev", "sd", "uncertainty", "unc",
];

const fn time(name: &'static str, meaning: &'static str, answers_to: fn(&str) -> bool) -> Role {
    Role { name, meaning, quantity: Some(Quantity::Time), answers_to }
}

/// A role whose values have no unit.
pub const fn label(name: &'static str, meaning: &'static str, names: fn(&str) -> bool) -> Role {
    Role { name, meaning, quantity: None, answers_to: names }
}

pub const ROLES: [Role; 4] = [
    time("t", "the traveltime", |key| {
        TIME.contains(&key) || (key.starts_with("data") && TIME.contains(&&key[4..]))
    }),
    time("err", "the standard error of the time", |key| {
        ERROR.contains(&key) || key.starts_with("uncertainty")
    }),
    label("phase", "the phase: 0 for a first arrival, n for reflector n", |key| key == "reflector"),
    label("valid", "0 for a pick that is not to be fitted", |key| {
        ["isvalid", "use", "active", "enabled"].contains(&key)
    }),
];

/// The pick table of a sheet, given each row's source and receiver.
pub fn pick_table(
    call: &Call,
    columns: &Columns,
    sources: Points,
    receivers: Points,
) -> Result<Table> {
    if !columns.has("t") && call.get::<Option<bool>>("require_times")? == Some(true) {
        let sheet = columns.sheet;
        return Err(sheet.header_error(format!(
            "no column holds the traveltime `t`: the columns are {}, and the first row is {}. Set \
             `columns: {{t: NAME}}`; or, if the names are wrong, list the right ones in order, as \
             in `column_names: [sx, sdepth, rx, rdepth, t, err]`",
            sheet.listed_names(),
            sheet.first_row()
        )));
    }
    let (sources, receivers) = (sources.directed(call)?, receivers.directed(call)?);
    let mut table = receivers.add_to(sources.add_to(Table::new(), "s")?, "r")?;
    for name in ["t", "err"] {
        if let Some(values) = columns.values(name)? {
            table = table.with(name, values)?;
        }
    }
    if let Some(column) = columns.index("phase") {
        let phases = columns.sheet.numbers(column)?;
        let is_wrong = |phase: &f64| !phase.is_nan() && (*phase < 0.0 || phase.fract() != 0.0);
        if let Some(row) = phases.iter().position(is_wrong) {
            let cause = "is no phase: 0 is the first arrival, and n is reflector n";
            return Err(columns.sheet.field_error(row, column, cause));
        }
        table = table.with("phase", phases)?;
    }
    if let Some(column) = columns.index("valid") {
        table = table.with("valid", columns.sheet.flags(column)?)?;
    }
    columns.keep_others(table)
}
