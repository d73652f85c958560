//! A background from a velocity model in depth: vertical rays, and Gardner's density.

use super::Computed;
use crate::logs::depth::gardner;
use crate::volume::{self, Volume};
use tomoflow_geo::{Frame, Placement, Records, stats::range};
use tomoflow_numerics::interpolate::{multilinear, piecewise};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Makes acoustic impedance from a velocity model in depth, with Gardner's density. \
                Traces are placed by their CDP coordinates, or else their midpoints.";
    let datum = "The elevation of time 0. By default, the model's ground at each trace.";
    let spacing =
        "The distance between a line's traces along the model's x, in place of their coordinates.";
    Node::new("impedance.from-velocity", help, run)
        .input(volume::port())
        .input(Input::of::<Sampled>("velocity_grid", "Over (y,) x and depth, with 0 in the air."))
        .input(Input::of::<Placement>("placement", "Where its axes lie on the map.").optional())
        .param(Param::number("datum", datum).unit("m").optional())
        .param(Param::number("spacing", spacing).unit("m").optional())
        .param(
            Param::number("first_x", "With `spacing`, the first trace's x; 0 if unset.")
                .unit("m")
                .optional(),
        )
        .output(super::trend_output())
        .example(Example::new().set("spacing", 1))
}

struct Model {
    grid: Sampled,
    frame: Frame,
    datum: Option<f64>,
    /// The first trace's x and the spacing, if they are set.
    layout: Option<(f64, f64)>,
}

impl Model {
    /// For each trace, its fractional place along each of the grid's axes but the last.
    fn places(&self, volume: &Volume, line: usize) -> Result<Vec<Vec<f64>>> {
        let headers = volume.lines.headers(line)?;
        let coordinate =
            |[own, source, receiver]: [&str; 3]| -> Result<Vec<f64>> {
                let (own, source, receiver) = (
                    headers.numbers_or_nan(own)?,
                    headers.numbers_or_nan(source)?,
                    headers.numbers_or_nan(receiver)?,
                );
                Ok((0..own.len())
                    .map(|at| {
                        if own[at].is_finite() {
                            own[at]
                        } else {
                            0.5 * (source[at] + receiver[at])
                        }
                    })
                    .collect())
            };
        let (x, y) = (coordinate(["cdp_x", "sx", "rx"])?, coordinate(["cdp_y", "sy", "ry"])?);
        let place = |trace: usize| {
            let [x, y, _] = match self.layout {
                Some((first, spacing)) => [first + spacing * trace as f64, 0.0, 0.0],
                None => self.frame.to_local([
                    x[trace],
                    if y[trace].is_nan() { 0.0 } else { y[trace] },
                    0.0,
                ]),
            };
            ensure_input!(
                x.is_finite(),
                "{}: its traces have no coordinates to place them on the velocity model; set `spacing`, and `first_x`",
                volume.file
            );
            let across = &self.grid.axes[..self.grid.axes.len() - 1];
            Ok(across
                .iter()
                .zip(&[y, x][2 - across.len()..])
                .map(|(axis, at)| axis.place(*at))
                .collect())
        };
        (0..headers.rows()).map(place).collect()
    }

    /// Two-way time and ln Z at each level under the ground.
    fn column(&self, places: &[f64]) -> Vec<(f64, f64)> {
        let (shape, down) = (self.grid.values.shape(), &self.grid.axes[places.len()]);
        let (mut column, mut last) = (Vec::new(), self.datum.map(|datum| (0.0, -datum)));
        for level in 0..shape[places.len()] {
            let at = |round: fn(f64) -> f64| {
                let places: Vec<f64> =
                    places.iter().map(|&place| round(place)).chain([level as f64]).collect();
                multilinear(&self.grid.values, shape, &places)
            };
            // Beside the air, the nearest column alone counts.
            let velocity = if at(f64::floor).min(at(f64::ceil)) > 0.0 {
                at(|place| place)
            } else {
                at(f64::round)
            };
            if velocity > 0.0 {
                let time = last
                    .map_or(0.0, |(time, depth)| time + 2.0 * (down.at(level) - depth) / velocity);
                column.push((time, (velocity * gardner(velocity)).ln()));
                last = Some((time, down.at(level)));
            }
        }
        column
    }
}

fn run(call: &Call) -> Result<Record> {
    let (volume, grid): (Volume, Sampled) = (call.get("volume")?, call.get("velocity_grid")?);
    let shape = grid.values.shape().to_vec();
    ensure_input!(
        (1..=3).contains(&shape.len())
            && !grid.values.is_empty()
            && grid.axes[shape.len() - 1].unit != "s"
            && grid.axes[shape.len() - 1].step > 0.0,
        "the velocity model must lie over x and rising depth, as velocity.rsf does"
    );
    let (spacing, first): (Option<f64>, Option<f64>) = (call.get("spacing")?, call.get("first_x")?);
    ensure_input!(spacing.is_some() || first.is_none(), "`first_x` needs `spacing`");
    ensure_input!(
        spacing.is_none() || volume.line_count() == 1,
        "`spacing` is for a single line; a volume needs coordinates in its headers"
    );
    let frame =
        call.get::<Option<Placement>>("placement")?.and_then(|of| of.frame).unwrap_or_default();
    let model = Model {
        grid,
        frame,
        datum: call.get("datum")?,
        layout: spacing.map(|spacing| (first.unwrap_or(0.0), spacing)),
    };
    let places = model.places(&volume, volume.key)?;
    let is_inside = |places: &&Vec<f64>| {
        places
            .iter()
            .zip(&shape)
            .all(|(at, &count)| count == 1 || (-1.0..=count as f64).contains(at))
    };
    let (inside, file) = (places.iter().filter(is_inside).count(), &volume.file);
    ensure_input!(
        inside > 0,
        "{file}: its traces lie outside the velocity model; give both the same coordinates, or set `spacing` and `first_x`"
    );
    if inside < places.len() {
        call.warn(format!(
            "{file}: {} of {} traces lie outside the velocity model, and take its edge",
            places.len() - inside,
            places.len()
        ));
    }
    let (base, _) = range(places.iter().filter_map(|places| Some(model.column(places).last()?.0)));
    let end = volume.window_axis().at(volume.samples - 1);
    if base < end - 0.1 * (end - volume.window_axis().origin) {
        call.warn(format!("the velocity model ends at {base:.3} s and the window at {end:.3} s; its last velocity holds below"));
    }
    let line = move |volume: &Volume, line: usize| {
        let (time, mut values) = (volume.window_axis(), Vec::new());
        for places in model.places(volume, line)? {
            let column = model.column(&places);
            ensure_input!(
                !column.is_empty(),
                "the velocity model has a column with no positive velocity; fill it"
            );
            values.extend((0..volume.samples).map(|at| piecewise(&column, time.at(at))));
        }
        Ok(values)
    };
    Ok(outputs! { "trend" => Records::new(Computed(volume, Box::new(line))) })
}
