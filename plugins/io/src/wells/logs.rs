//! A well's sonic and density curves.

use super::curves::Curves;
use crate::columns::key;
use crate::text::{TextFile, quoted};
use crate::units::{Quantity, Unit, split_unit};
use std::ops::Range;
use tomoflow_geo::{Well, stats::median};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// One kind of curve. Its mnemonics are in order of preference.
struct Kind {
    /// The column of the wells' table that chooses it.
    column: &'static str,
    meaning: &'static str,
    mnemonics: &'static [&'static str],
    /// In m/s or kg/m³. Samples outside it are faults of the tool.
    plausible: Range<f64>,
}

const SONIC: Kind = Kind {
    column: "sonic",
    meaning: "the P slowness or velocity",
    mnemonics: &[
        "dt", "dtc", "dtco", "dtp", "dt4p", "dtcomp", "dtcr", "dtln", "dtlf", "dtl", "dt24",
        "dt35", "batc", "ac", "acco", "son", "sonic", "pwave", "slowness", "vp", "velp", "pvel",
        "vel", "velocity",
    ],
    plausible: 300.0..9000.0,
};
const SHEAR: Kind = Kind {
    column: "shear",
    meaning: "the S slowness or velocity",
    mnemonics: &[
        "dts", "dtsm", "dt4s", "dtsh", "dtshear", "dtsr", "dtsd", "acs", "shear", "swave", "vs",
        "vels", "svel",
    ],
    plausible: 40.0..5500.0,
};
const DENSITY: Kind = Kind {
    column: "density",
    meaning: "the density",
    mnemonics: &[
        "rhob", "rhoz", "rhom", "rho8", "zden", "zdnc", "den", "dens", "denb", "bden", "rhobc",
        "sbd2", "rho", "density",
    ],
    plausible: 900.0..5000.0,
};

/// The well without its name, trace and times, and the unit of its depths. `chosen` names the
/// sonic, shear and density curves.
pub fn read(call: &Call, file: &TextFile, chosen: [Option<&str>; 3]) -> Result<(Well, Unit)> {
    let curves = Curves::read(call, file)?;
    let (depths, unit) = curves.depths(call, None)?;
    let mut rows: Vec<usize> = (0..depths.len()).filter(|&row| depths[row].is_finite()).collect();
    sort::by_number(&mut rows, |&row| depths[row]);
    rows.dedup_by(|row, before| depths[*row] == depths[*before]);
    ensure_input!(rows.len() > 1, "{}: the log needs two depths or more", file.name);
    let ordered = |values: Vec<f64>| rows.iter().map(|&row| values[row]).collect::<Array>();
    let absent = |kind: &Kind, more: &str| {
        let remedy = format!("name it in a column `{}` of the wells' table{more}", kind.column);
        curves.absent(kind.meaning, &remedy)
    };
    let sonic = find(call, &curves, &SONIC, chosen[0])?.ok_or_else(|| absent(&SONIC, ""))?;
    let slowness = ordered(slownesses(call, &curves, &SONIC, sonic)?);
    let shear = find(call, &curves, &SHEAR, chosen[1])?
        .map(|column| slownesses(call, &curves, &SHEAR, column));
    let shear_slowness = match shear.transpose() {
        // Acoustic impedance does not need it.
        Err(fault) if chosen[1].is_none() => {
            call.note(format!("{fault}, so it is left out"));
            None
        }
        shear => shear?.map(ordered),
    };
    let density = if chosen[2].is_some_and(|name| key(name) == "gardner") {
        None
    } else {
        let column = find(call, &curves, &DENSITY, chosen[2])?;
        let column =
            column.ok_or_else(|| absent(&DENSITY, ", or write `gardner` there to estimate it"))?;
        Some(ordered(densities(call, &curves, column)?))
    };
    let (name, file, depth) = (String::new(), file.name.clone(), ordered(depths.clone()));
    Ok((
        Well { name, file, trace: 0, depth, slowness, shear_slowness, density, checkshots: None },
        unit,
    ))
}

/// The chosen curve, or else the first of its kind that is at least half as complete as any.
fn find(call: &Call, curves: &Curves, kind: &Kind, chosen: Option<&str>) -> Result<Option<usize>> {
    if let Some(name) = chosen {
        let found = curves.named(&[&key(split_unit(name).0)]).first().copied();
        let remedy = format!("correct the column `{}` of the wells' table", kind.column);
        return found.map(Some).ok_or_else(|| curves.absent(&quoted(name), &remedy));
    }
    let mut filled = Vec::new();
    for column in curves.named(kind.mnemonics) {
        filled.push((column, curves.values(column)?.iter().filter(|value| **value > 0.0).count()));
    }
    let most = filled.iter().map(|of| of.1).max().unwrap_or(0);
    let found = filled.iter().find(|of| most > 0 && 2 * of.1 >= most).map(|of| of.0);
    if let Some(column) = found.filter(|_| filled.len() > 1) {
        let (file, name, Kind { meaning, column, .. }) =
            (&curves.sheet.file.name, curves.name(column), kind);
        call.note(format!("{file}: {name} is taken for {meaning}; a column `{column}` in the wells' table chooses another"));
    }
    Ok(found)
}

fn slownesses(call: &Call, curves: &Curves, kind: &Kind, column: usize) -> Result<Vec<f64>> {
    let spelt = |unit: &str| match key(unit).as_str() {
        "usf" | "uspf" | "usft" | "usecf" | "µsf" | "μsf" | "mksft" => Unit::named("us/ft"),
        "usm" | "uspm" | "mksm" => Unit::named("us/m"),
        _ => Unit::named(unit),
    };
    let is_sonic = |unit: &Unit| [Quantity::Slowness, Quantity::Velocity].contains(&unit.quantity);
    let unit =
        curves.unit(column).and_then(spelt).filter(is_sonic).or(Quantity::Slowness.set_in(call)?);
    let unit = unit.ok_or_else(|| {
        curves.unknown_unit(column, "us/ft, us/m, m/s, km/s and ft/s, or set `slowness_unit`")
    })?;
    let to_velocity = |value| match unit.quantity {
        Quantity::Slowness => unit.to_si(value).recip(),
        _ => unit.to_si(value),
    };
    let velocities = curves.values(column)?.into_iter().map(to_velocity).collect();
    Ok(screened(call, curves, kind, column, velocities, "m/s")?
        .into_iter()
        .map(f64::recip)
        .collect())
}

fn densities(call: &Call, curves: &Curves, column: usize) -> Result<Vec<f64>> {
    let values = curves.values(column)?;
    let factor = match curves.unit(column).map(|unit| key(&unit.replace('³', "3"))).as_deref() {
        Some("kgm3" | "km3" | "kgperm3" | "gl") => 1.0,
        Some(
            "gcc" | "gcm3" | "gc3" | "gmcc" | "gmcm3" | "grcc" | "grcm3" | "gml" | "gm3" | "kgl"
            | "tm3" | "sg",
        ) => 1e3,
        Some("lbft3" | "lbmft3" | "lbf3") => 16.018_463,
        Some(_) => return Err(curves.unknown_unit(column, "g/cm3, kg/m3 and lb/ft3")),
        // No rock is 1000 times as dense as another.
        None if median(values.iter().copied().filter(|value| *value > 0.0)) < 10.0 => 1e3,
        None => 1.0,
    };
    screened(
        call,
        curves,
        &DENSITY,
        column,
        values.iter().map(|value| factor * value).collect(),
        "kg/m³",
    )
}

/// The values with NaN for those that no rock has. If most are such, the unit is wrong.
fn screened(
    call: &Call,
    curves: &Curves,
    kind: &Kind,
    column: usize,
    values: Vec<f64>,
    unit: &str,
) -> Result<Vec<f64>> {
    let (file, name) = (&curves.sheet.file.name, curves.name(column));
    let given = || values.iter().copied().filter(|value| value.is_finite() && *value > 0.0);
    let usual = median(given());
    ensure_input!(
        !usual.is_nan(),
        "{file}: the curve {name} has no values; choose another in the column `{}` of the wells' table",
        kind.column
    );
    ensure_input!(
        kind.plausible.contains(&usual),
        "{file}: the curve {name} gives about {usual:.3e} {unit}, which no rock has; correct its unit"
    );
    let faults = given().filter(|value| !kind.plausible.contains(value)).count();
    if faults > 0 {
        let Range { start, end } = kind.plausible;
        call.note(format!("{file}: {faults} samples of {name} lie outside {start} to {end} {unit}, and count as gaps"));
    }
    Ok(values
        .iter()
        .map(|&value| if kind.plausible.contains(&value) { value } else { f64::NAN })
        .collect())
}
