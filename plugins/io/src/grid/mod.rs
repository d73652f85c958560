//! `io.grid`: regularly sampled arrays. A format gives the array as stored, with the units that
//! the file states, and the node converts it.

mod header;
pub mod lines;
mod raw;
mod rsf;
pub mod samples;
pub mod section;
pub mod surfer;

use crate::records::segy;
use crate::text::quoted;
use crate::units::{Quantity, Unit};
use crate::{axes, npy};
use std::path::{Path, PathBuf};
use tomoflow_geo::{Frame, Placement, stats};
use tomoflow_sdk::prelude::*;

/// No medium is slower, in m/s, so a model that is must be in another unit.
const LEAST_VELOCITY: f64 = 20.0;

pub fn node() -> Node {
    Node::new(
        "io.grid",
        "Reads a regular grid, such as a velocity model, from an RSF, Surfer, SEG-Y or .npy file. \
         Depth is axis 1 in RSF, and the last axis in .npy. Y in a Surfer grid is the elevation.",
        run,
    )
    .param(Param::path("path", "The file, or for RSF its header."))
    .params(axes::params("a raw or .npy file, in `length_unit`"))
    .param(
        Param::boolean("transpose", "The raw or .npy file has depth first, as in [depth, x].")
            .default(false),
    )
    .params(raw::params())
    .param(
        Param::choice("last_axis", &["depth", "time"], "What the last axis of a raw or .npy file is; depth if unset. With time, its `spacing` is in seconds and the values have no unit.")
            .optional(),
    )
    .param(Quantity::Length.param("the axes"))
    .param(Quantity::Velocity.param("the values"))
    .output(Output::of::<Sampled>("array", "In SI units, slowest axis first: depth is last."))
    .output(Output::of::<Placement>("placement", "Where its axes lie on the map, if the file says."))
    .example(
        Example::new()
            .set("path", "model.rsf")
            .file("model.rsf", "n1=2 d1=30 n2=2 d2=50 data_format=ascii_float in=model.txt\n")
            .file("model.txt", "500 3000\n600 3200\n"),
    )
}

fn run(call: &Call) -> Result<Record> {
    let path: PathBuf = call.get("path")?;
    let file = path.display().to_string();
    let (mut array, frame) = match npy::is_numpy(&path) {
        _ if raw::is_described(call)? => {
            (with_axes(call, &file, raw::read(call, &path, &file)?)?, None)
        }
        true => (read_npy(call, &path, &file)?, None),
        false if segy::model::is_segy(&path) => segy::model::read(call, &path, &file)?,
        false if surfer::is_surfer(&path) => {
            refuse_axes(call, &file, "a Surfer grid")?;
            surfer::read(call, &path, &file)?
        }
        false => {
            raw::refuse_undescribed(&path, &file)?;
            refuse_axes(call, &file, "RSF")?;
            rsf::read(call, &path)?
        }
    };
    let placement = to_metres(call, &file, &mut array, frame)?;
    convert_values(call, &file, &mut array)?;
    Ok(outputs! { "array" => array, "placement" => placement })
}

/// An RSF or Surfer grid with its values as they are stored; nothing if the file is neither.
pub fn read_image(call: &Call, path: &Path) -> Result<Option<(Sampled, Placement)>> {
    let file = path.display().to_string();
    let (mut array, frame) = match path.extension() {
        Some(ending) if ending.eq_ignore_ascii_case("rsf") => rsf::read(call, path)?,
        _ if surfer::is_surfer(path) => surfer::read(call, path, &file)?,
        _ => return Ok(None),
    };
    let placement = to_metres(call, &file, &mut array, frame)?;
    Ok(Some((array, placement)))
}

fn to_metres(
    call: &Call,
    file: &str,
    array: &mut Sampled,
    frame: Option<Frame>,
) -> Result<Placement> {
    // The origin is in the unit of x, the axis before depth.
    let step = |array: &Sampled| array.axes.iter().nth_back(1).map_or(1.0, |x| x.step);
    let stored = step(array);
    convert_axes(call, file, array)?;
    let metres = if stored == 0.0 { 1.0 } else { step(array) / stored };
    let frame = frame.map(|frame| Frame {
        origin_x: frame.origin_x * metres,
        origin_y: frame.origin_y * metres,
        ..frame
    });
    Ok(Placement { frame })
}

fn refuse_axes(call: &Call, file: &str, format: &str) -> Result<()> {
    for (setting, is_set) in [
        ("last_axis", call.get::<Option<String>>("last_axis")?.is_some()),
        ("spacing", axes::is_set(call, "spacing")?),
        ("origin", axes::is_set(call, "origin")?),
        ("transpose", call.get("transpose")?),
    ] {
        ensure_input!(
            !is_set,
            "{file}: `{setting}` is for .npy files and raw ones; {format} states its own axes"
        );
    }
    Ok(())
}

fn read_npy(call: &Call, path: &Path, file: &str) -> Result<Sampled> {
    with_axes(call, file, npy::read(path, file)?)
}

/// Bare values on the axes that the user states.
fn with_axes(call: &Call, file: &str, values: Array) -> Result<Sampled> {
    let mut array = axes::counted(values);
    ensure_input!(
        axes::is_set(call, "spacing")?,
        "{file}: the file does not say how far apart its samples are; set `spacing` of this \
         node for the shape {:?}, as in `--set NODE.spacing=2,0.5`, and `origin` if it is not 0",
        array.values.shape()
    );
    axes::place(call, file, &mut array)?;
    if call.get("transpose")? {
        array.values = npy::transposed(&array.values)?;
        array.axes.reverse();
    }
    if call.get::<Option<String>>("last_axis")?.is_some_and(|axis| axis == "time")
        && let Some(axis) = array.axes.last_mut()
    {
        (axis.label, array.label) = ("Time".into(), "Amplitude".into());
    }
    Ok(array)
}

/// The unit that the file states or the user set, which must agree.
fn agreed_unit(call: &Call, file: &str, stated: &str, quantity: Quantity) -> Result<Option<Unit>> {
    let (set, setting) = (quantity.set_in(call)?, quantity.setting());
    ensure_input!(
        set.is_none() || stated.is_empty() || set == Unit::named(stated),
        "{file}: `{setting}` is {}, but the file states {}; remove the setting or mend the file",
        call.get::<String>(setting)?,
        quoted(stated)
    );
    if !stated.is_empty() && Unit::named(stated).is_none() {
        call.warn(format!("{file}: the unit {} is not known, so it is kept", quoted(stated)));
    }
    Ok(set.or(Unit::named(stated)))
}

fn convert_axes(call: &Call, file: &str, array: &mut Sampled) -> Result<()> {
    let is_of = |unit: &str, quantity| Unit::named(unit).is_some_and(|of| of.quantity == quantity);
    let mut units = array.axes.iter().map(|axis| axis.unit.clone());
    let of_others = units.find(|unit| is_of(unit, Quantity::Length));
    for axis in &mut array.axes {
        if axis.unit.is_empty() {
            let is_time = axis.label.to_lowercase().contains("time");
            match &of_others {
                _ if is_time => axis.unit = "s".into(),
                Some(unit) if Unit::named(unit) != Unit::named("m") => {
                    call.warn(format!("{file}: an axis states no unit, and is read in {unit}"));
                    axis.unit.clone_from(unit);
                }
                _ => {}
            }
        }
        let unit = match is_of(&axis.unit, Quantity::Time) {
            true => Unit::named(&axis.unit),
            false => agreed_unit(call, file, &axis.unit, Quantity::Length)?,
        };
        if let Some(unit) = unit {
            (axis.origin, axis.step) = (unit.to_si(axis.origin), unit.to_si(axis.step));
            axis.unit = unit.quantity.units()[0].into();
        } else if axis.unit.is_empty() {
            axis.unit = "m".into();
        }
    }
    Ok(())
}

fn convert_values(call: &Call, file: &str, array: &mut Sampled) -> Result<()> {
    let label = array.label.to_lowercase();
    let is_velocity = label.is_empty() || label.starts_with('v') || label.contains("veloc");
    if let Some(unit) = agreed_unit(call, file, &array.unit, Quantity::Velocity)? {
        if unit.to_si(1.0) != 1.0 {
            let values: Array = array.values.iter().map(|&value| unit.to_si(value)).collect();
            array.values = values.reshaped(array.values.shape())?;
        }
        array.unit = unit.quantity.units()[0].into();
    } else if array.unit.is_empty() && is_velocity {
        array.unit = "m/s".into();
        let (_, fastest) = stats::range(array.values.iter().copied());
        if fastest > 0.0 && fastest < LEAST_VELOCITY {
            call.warn(format!(
                "{file}: the values state no unit and reach only {fastest:.3} m/s; if they are \
                 km/s, set `velocity_unit`, or add unit=km/s to an RSF header"
            ));
        }
    }
    Ok(())
}
