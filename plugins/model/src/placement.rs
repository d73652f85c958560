//! Brings an array from its own place on the map into a survey's frame.

use tomoflow_geo::{Frame, MOST_NODES, Placement, Point, Survey, stats};
use tomoflow_sdk::{Axis, prelude::*};

/// A section stands for the ground within this share of its length, as a survey's line does.
const WIDEST_LINE: f64 = 0.1;
/// The cosine of the largest angle between a section and a survey: lengths differ by 2 %.
const LEAST_COSINE: f64 = 0.98;
const REMEDY: &str = "give both in the same coordinates, or set `on_map: false` to lay the model \
                      along the survey";

/// The array on the survey's axes. One whose shape does not suit the survey is left as it is.
pub fn in_survey_frame(call: &Call, array: Sampled, survey: &Survey) -> Result<Sampled> {
    if !call.get::<bool>("on_map")? {
        return Ok(array);
    }
    let Frame { origin_x, origin_y, rotation } = survey.frame;
    let Some(frame) = call.get::<Option<Placement>>("placement")?.and_then(|of| of.frame) else {
        if rotation != 0.0 {
            let message = format!(
                "the model comes with no place on the map, so its distance 0 is put at the start \
                 of the line, ({origin_x:.2}, {origin_y:.2})"
            );
            // A model that is as long as the line has only one place under it.
            let length = stats::range(survey.stations().iter().map(|station| station[0])).1;
            let mut axes = array.axes.iter().zip(array.values.shape());
            if axes
                .find(|(_, count)| **count > 1)
                .is_some_and(|(x, &count)| x.at(count) > 1.1 * length + x.step)
            {
                call.warn(format!("{message}; if that is right, set `on_map: false`"));
            } else {
                call.note(message);
            }
        }
        return Ok(array);
    };
    let axes = array.axes.iter().zip(array.values.shape()).filter(|(_, count)| **count != 1);
    let (axes, shape): (Vec<Axis>, Vec<usize>) =
        axes.map(|(axis, count)| (axis.clone(), count)).unzip();
    let is_usable = axes.iter().all(|axis| axis.step > 0.0) && !array.values.is_empty();
    if frame == survey.frame || axes.len() != survey.dimensions || !is_usable {
        return Ok(array);
    }
    let array = Sampled { values: array.values.reshaped(&shape)?, axes, ..array };
    if survey.dimensions == 3 {
        volume(call, array, frame, survey)
    } else if survey.picks.column("sy").is_none() && frame.rotation != 0.0 {
        call.note("the picks have no y, so their x is taken as the distance along the model");
        Ok(array)
    } else {
        section(call, array, frame, survey)
    }
}

fn moved(point: Point, from: Frame, to: Frame) -> Point {
    to.to_local(from.to_user(point))
}

/// Shifts a section along the survey's line, and reverses it if that runs the other way.
fn section(call: &Call, mut array: Sampled, frame: Frame, survey: &Survey) -> Result<Sampled> {
    let (x, columns) = (array.axes[0].clone(), array.values.shape()[0]);
    let (first, last) = stats::range(survey.stations().iter().map(|station| station[0]));
    let ends = [first, last].map(|along| moved([along, 0.0, 0.0], survey.frame, frame));
    let stray = match survey.picks.column("sy") {
        Some(_) => ends[0][1].abs().max(ends[1][1].abs()),
        None => 0.0,
    };
    // Sensors in one borehole have no direction.
    let cosine = if first < last { (survey.frame.rotation - frame.rotation).cos() } else { 1.0 };
    ensure_input!(
        stray <= WIDEST_LINE * x.step * columns as f64 && cosine.abs() >= LEAST_COSINE,
        "the model's line passes ({:.2}, {:.2}) at {:.1}° anticlockwise from x, but the survey lies \
         up to {stray:.1} m off it, at {:.1}°; {REMEDY}",
        frame.origin_x,
        frame.origin_y,
        frame.rotation.to_degrees(),
        survey.frame.rotation.to_degrees()
    );
    if stray > 2.0 * x.step {
        call.warn(format!("the survey lies up to {stray:.1} m off the model's line"));
    }
    // The two lines agree at the survey's middle, to the micrometre as its sensors do.
    let (middle, own_middle) = ((first + last) / 2.0, (ends[0][0] + ends[1][0]) / 2.0);
    let shift = ((middle - cosine.signum() * own_middle) * 1e6).round() / 1e6;
    if cosine > 0.0 {
        array.axes[0].origin += shift;
    } else {
        array.axes[0].origin = shift - x.at(columns - 1);
        let reversed = array.values.chunks(array.values.len() / columns).rev().flatten().copied();
        array.values = reversed.collect::<Array>().reshaped(array.values.shape())?;
    }
    Ok(array)
}

/// Shifts a volume, or resamples it if its axes are turned from the survey's.
fn volume(call: &Call, mut array: Sampled, frame: Frame, survey: &Survey) -> Result<Sampled> {
    let (own, shape) = ([array.axes[1].clone(), array.axes[0].clone()], array.values.shape());
    let (counts, levels) = ([shape[1], shape[0]], shape[2]);
    if frame.rotation == survey.frame.rotation {
        let [x, y, _] = moved([own[0].origin, own[1].origin, 0.0], frame, survey.frame);
        (array.axes[1].origin, array.axes[0].origin) = (x, y);
        return Ok(array);
    }
    let index = |point: Point| {
        let point = moved(point, survey.frame, frame);
        [0, 1].map(|axis| own[axis].place(point[axis]))
    };
    let last = counts.map(|count| (count - 1) as f64);
    for station in survey.stations() {
        let ([x, y, _], at) = (survey.frame.to_user(station), index(station));
        ensure_input!(
            (0..2).all(|axis| (-0.01..=last[axis] + 0.01).contains(&at[axis])),
            "the sensor at ({x:.2}, {y:.2}) lies outside the model; {REMEDY}"
        );
    }
    let corners = [[0, 0], [0, 1], [1, 0], [1, 1]].map(|[i, j]| {
        let corner = [own[0].at(i * (counts[0] - 1)), own[1].at(j * (counts[1] - 1)), 0.0];
        moved(corner, frame, survey.frame)
    });
    let step = own[0].step.min(own[1].step);
    let [(west, nx), (south, ny)] = [0, 1].map(|axis| {
        let (low, high) = stats::range(corners.iter().map(|corner| corner[axis]));
        (low, ((high - low) / step - 1e-6).ceil() + 1.0)
    });
    ensure_input!(
        nx * ny * levels as f64 <= MOST_NODES as f64,
        "on the survey's axes the model would have more than {MOST_NODES} values, the limit"
    );
    let (nx, ny) = (nx as usize, ny as usize);
    let (x, y) = (Axis::new("x", "m", west, step), Axis::new("y", "m", south, step));
    let mut values = Vec::with_capacity(nx * ny * levels);
    for column in 0..nx * ny {
        let at = index([x.at(column % nx), y.at(column / nx), 0.0]);
        let [(i, u), (j, v)] = [0, 1].map(|axis| {
            let at = at[axis].clamp(0.0, last[axis]);
            let cell = at.floor().min(last[axis] - 1.0);
            (cell as usize, at - cell)
        });
        let around = [(0, 1.0 - u), (1, u)].map(|(di, along)| {
            [(0, 1.0 - v), (1, v)]
                .map(|(dj, across)| (((j + dj) * counts[0] + i + di) * levels, along * across))
        });
        values.extend((0..levels).map(|level| {
            blend(around.as_flattened().iter().map(|&(top, of)| (array.values[top + level], of)))
        }));
    }
    call.note(format!("the model is turned on the map, and is resampled in steps of {step} m"));
    let axes = vec![y, x, array.axes[2].clone()];
    Ok(Sampled { values: Array::from(values).reshaped(&[ny, nx, levels])?, axes, ..array })
}

/// The mean in slowness of weighted velocities. It is air, 0, if most of the weight is on air.
fn blend(velocities: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (mut ground, mut slowness) = (0.0, 0.0);
    for (velocity, weight) in velocities {
        if velocity < 0.0 || velocity.is_infinite() {
            // The caller refuses it.
            return velocity;
        } else if velocity > 0.0 {
            (ground, slowness) = (ground + weight, slowness + weight / velocity);
        }
    }
    if ground < 0.5 { 0.0 } else { ground / slowness }
}
