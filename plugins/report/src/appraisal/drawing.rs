//! The figures of an appraisal.

use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Marker, Xy};
use crate::section::{Section, covered_nodes};
use crate::units::{Unit, Units};
use tomoflow_geo::{Velocity, stats};
use tomoflow_sdk::prelude::*;

/// The share of values at each end that may lie past a colour scale.
const CLIPPED: f64 = 0.01;

/// Named values at the nodes of a model, and the section on which to draw them.
pub struct Fields<'a> {
    tables: Vec<Table>,
    model: &'a Velocity,
    section: &'a Section<'a>,
    units: Units,
}

impl<'a> Fields<'a> {
    pub fn new(
        tables: Vec<Table>,
        model: &'a Velocity,
        section: &'a Section<'a>,
        units: Units,
    ) -> Result<Self> {
        let nodes = model.grid.nodes();
        ensure_input!(
            tables.iter().all(|table| table.rows() >= nodes),
            "`fields` need a row for each of the {nodes} nodes of `velocity`; connect those of one inversion"
        );
        Ok(Self { tables, model, section, units })
    }

    pub fn get(&self, name: &str) -> Option<&[f64]> {
        let values = self.tables.iter().find_map(|table| table.numbers(name).ok())?;
        Some(&values[..self.model.grid.nodes()])
    }

    /// The range of the positive values where rays pass.
    fn limits(&self, values: &[f64]) -> (f64, f64) {
        let covered =
            covered_nodes(self.model).map(|node| values[node]).filter(|&value| value > 0.0);
        let [low, high] =
            [CLIPPED, 1.0 - CLIPPED].map(|share| stats::quantile(covered.clone(), share));
        if high > 0.0 { (low.min(0.9 * high), high) } else { (0.1, 1.0) }
    }

    /// A positive field, faded where no ray passes.
    pub fn amount(
        &self,
        values: &[f64],
        (quantity, unit): (&str, Unit),
        name: &str,
        caption: &str,
    ) -> Result<Figure> {
        let (low, high) = self.limits(values);
        let colours = ColourScale::density(Axis::new(quantity, unit).between(low, high));
        let picture = self.section.faded(&self.section.sample(values), &colours);
        self.section.chart([picture]).colour_bar(&colours).figure(name, caption)
    }

    fn unfaded(&self, values: &[f64], colours: &ColourScale) -> Chart {
        let picture = self
            .section
            .sample(values)
            .map(|_, &value| colours.colour(value).unwrap_or(Colour::WHITE));
        self.section.chart([Layer::image(picture)]).colour_bar(colours)
    }

    pub fn uncertainty(&self, shares: &[f64]) -> Result<Vec<Figure>> {
        let speeds: Vec<f64> = shares
            .iter()
            .zip(self.model.values.iter())
            .map(|(share, speed)| share * speed)
            .collect();
        let caption =
            "The posterior standard deviation of velocity. No ray passes through the faded parts.";
        Ok(vec![
            self.amount(&speeds, ("Deviation", self.units.velocity), "uncertainty", caption)?,
            self.amount(
                shares,
                ("Deviation", Unit::PERCENT),
                "uncertainty-percent",
                "The same, as a share of the velocity.",
            )?,
        ])
    }

    pub fn resolution(&self) -> Result<Option<Figure>> {
        let Some(values) = self.get("resolution") else { return Ok(None) };
        let high = self.limits(values).1;
        let axis = Axis::new("Resolution", Unit::NONE).logarithmic().between(high / 300.0, high);
        let caption = "The diagonal of the resolution matrix: the share of a change at one node that the inversion puts back there.";
        self.unfaded(values, &ColourScale::density(axis)).figure("resolution", caption).map(Some)
    }

    /// The rows of a table in the user's coordinates, on the section.
    fn places(&self, table: &Table) -> Result<Vec<Xy>> {
        let (x, y, z) = (table.numbers("x")?, table.numbers("y")?, table.numbers("z")?);
        Ok((0..table.rows())
            .map(|row| [self.model.frame.to_local([x[row], y[row], z[row]])[0], z[row]])
            .collect())
    }

    /// A field of either sign that belongs to a point.
    fn around(&self, values: &[f64], point: Xy, quantity: &str) -> Chart {
        let limit = stats::range(values.iter().map(|value| value.abs())).1;
        let colours = ColourScale::diverging(
            Axis::new(quantity, Unit::NONE),
            if limit > 0.0 { limit } else { 1.0 },
        );
        self.unfaded(values, &colours).layer(
            Layer::points(vec![point], Marker::Ring, Colour::ORANGE).size(11.0).named("The point"),
        )
    }

    pub fn point_spreads(&self, points: &Table) -> Result<Vec<Figure>> {
        let mut figures = Vec::new();
        for (number, point) in (1..).zip(self.places(points)?) {
            let Some(values) = self.get(&format!("point_spread_{number}")) else { continue };
            let caption = format!(
                "Point-spread function {number}: what the inversion makes of a change of 1 at the point."
            );
            figures.push(
                self.around(values, point, "Response")
                    .figure(&format!("point-spread-{number}"), caption)?,
            );
        }
        Ok(figures)
    }

    pub fn kernels(&self, averages: &Table) -> Result<Vec<Figure>> {
        let (places, numbers) = (self.places(averages)?, averages.numbers("point")?);
        let (spreads, errors) = (averages.numbers("spread")?, averages.numbers("relative_err")?);
        let (length, mut figures) = (self.units.length, Vec::new());
        for (row, number) in numbers.iter().enumerate() {
            let (Some(weights), Some(volumes)) =
                (self.get(&format!("kernel_{number}")), self.get("volume"))
            else {
                continue;
            };
            let density = weights.iter().zip(volumes).map(|(weight, volume)| weight / volume);
            let peak = stats::range(density.clone()).1;
            let shape: Vec<f64> = density.map(|density| density / peak).collect();
            let caption = format!(
                "Kernel {number}, over its peak. Its spread is {}, and the average under it is known to {}.",
                length.show(spreads[row]),
                Unit::PERCENT.show(errors[row])
            );
            figures.push(
                self.around(&shape, places[row], "Kernel")
                    .figure(&format!("kernel-{number}"), caption)?,
            );
        }
        if numbers.contains(&0.0) {
            let (low, high) = stats::range(spreads.iter().copied());
            let axis = Axis::new("Spread", length).logarithmic().between(low / 1.05, 1.05 * high);
            let colours = ColourScale::sequential(axis);
            let dots = places.iter().zip(spreads.iter()).map(|(&place, &spread)| {
                Layer::points(
                    vec![place],
                    Marker::Dot,
                    colours.colour(spread).unwrap_or(Colour::GREY),
                )
                .size(15.0)
            });
            let caption = "The spread at points among the rays: the size of the smallest feature that the picks can single out.";
            figures.push(
                self.section
                    .chart([])
                    .layers(dots)
                    .colour_bar(&colours)
                    .figure("spread", caption)?,
            );
        }
        Ok(figures)
    }

    pub fn checkerboard(&self, truth: &[f64], found: &[f64]) -> Result<Vec<Figure>> {
        let limit = stats::range(truth.iter().map(|value| value.abs())).1.max(1e-6);
        let colours = ColourScale::diverging(Axis::new("Change", Unit::PERCENT), limit);
        Ok(vec![
            self.unfaded(truth, &colours)
                .figure("checkerboard", "The pattern. Blue is faster, red slower.")?,
            self.unfaded(found, &colours)
                .figure("checkerboard-recovered", "What the inversion recovers of it.")?,
        ])
    }
}

fn pairs(table: &Table, x: &str, y: &str) -> Result<Vec<Xy>> {
    Ok(table.numbers(x)?.iter().zip(table.numbers(y)?.iter()).map(|(&x, &y)| [x, y]).collect())
}

pub fn singular_values(values: &Table) -> Result<Figure> {
    Chart::new(Axis::counting("Index"), Axis::new("Singular value", Unit::NONE).logarithmic())
        .layer(Layer::points(pairs(values, "index", "singular_value")?, Marker::Dot, Colour::BLUE))
        .figure("singular-values", "The singular values of the Jacobian over the picks' errors.")
}

pub fn trade_off(curves: &Table, length: Unit) -> Result<Figure> {
    let (points, numbers) = (pairs(curves, "spread", "relative_err")?, curves.numbers("point")?);
    let mut chart = Chart::new(
        Axis::new("Spread", length).logarithmic(),
        Axis::new("Error of the average", Unit::PERCENT).logarithmic(),
    );
    let mut first = 0;
    for (index, run) in numbers.chunk_by(|one, next| one == next).enumerate() {
        let (curve, colour) = (points[first..][..run.len()].to_vec(), Colour::nth(index));
        chart = chart.layer(Layer::line(curve.clone(), colour)).layer(
            Layer::points(curve, Marker::Dot, colour).size(6.0).named(&format!("Point {}", run[0])),
        );
        first += run.len();
    }
    chart.figure(
        "trade-off",
        "A narrower average has a larger error. The kernels shown are those at the middle dots.",
    )
}
