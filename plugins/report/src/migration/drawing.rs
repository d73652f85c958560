//! The figures of one migration: its stack, some of its gathers, and its semblance panels.

use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Raster, Xy};
use crate::moveout::rows;
use crate::units::{Unit, significant};
use tomoflow_geo::stats::{quantile, range};
use tomoflow_numerics::interpolate::multilinear;
use tomoflow_sdk::prelude::*;

const SECTION: Xy = [900.0, 400.0];
const PANEL: Xy = [370.0, 130.0];
const GATHERS: usize = 7;
/// The share of its slot that a gather fills.
const FILLED: f64 = 0.88;

/// What `parts/migration-analysis` gives for one model.
pub struct Analysis {
    pub gathers: Sampled,
    pub stack: Sampled,
    pub panels: Sampled,
    pub moveout: Table,
    pub curves: Table,
    pub picks: Table,
}

/// The first and last coordinate of an array's axis.
fn limits(array: &Sampled, axis: usize) -> (f64, f64) {
    (array.axes[axis].origin, array.axes[axis].at(array.values.shape()[axis] - 1))
}

fn place(array: &Sampled, axis: usize, coordinate: f64) -> f64 {
    let last = array.values.shape()[axis] as f64 - 1.0;
    array.axes[axis].place(coordinate).clamp(0.0, last)
}

/// One of an array's traces, at a coordinate of its last axis.
fn sample(array: &Sampled, trace: usize, coordinate: f64) -> f64 {
    let axis = array.axes.len() - 1;
    let (length, place) = (array.values.shape()[axis], array.axes[axis].place(coordinate));
    multilinear(&array.values[trace * length..][..length], &[length], &[place])
}

fn grey(share: f64) -> Colour {
    Colour([(190.0 - 190.0 * share).clamp(0.0, 255.0) as u8; 3])
}

impl Analysis {
    pub fn check(&self) -> Result<()> {
        let ranks = [&self.gathers, &self.stack, &self.panels]
            .map(|array| if array.values.is_empty() { 0 } else { array.axes.len() });
        ensure_input!(
            ranks == [3, 2, 3],
            "the gathers, stacks and panels must be those of the migration nodes"
        );
        Ok(())
    }

    fn distance(&self, label: &str) -> Axis {
        let (from, to) = limits(&self.stack, 0);
        Axis::new(label, Unit::of_length(to - from)).between(from, to)
    }

    fn chart(&self, label: &str, shade: &dyn Fn(Xy) -> Colour) -> Chart {
        let ((from, to), (top, bottom), down) =
            (limits(&self.stack, 0), limits(&self.stack, 1), &self.stack.axes[1]);
        let unit =
            if down.unit == "s" { Unit::of_time(bottom) } else { Unit::of_length(bottom - top) };
        let picture =
            Raster::sample([from, top], [to, bottom], SECTION.map(|pixels| pixels as usize), shade);
        Chart::new(
            self.distance(label),
            Axis::new(&down.label, unit).between(top, bottom).reversed(),
        )
        .size(SECTION)
        .layer(Layer::image(picture))
    }

    /// Each picked curve: its reflector, its gather's x, and its offsets and levels.
    fn curves(&self) -> Result<Vec<(f64, f64, Vec<Xy>)>> {
        let all = rows(&self.curves, ["phase", "x", "offset", "level"])?;
        let curve = |own: &[[f64; 4]]| {
            (own[0][0], own[0][1], own.iter().map(|row| [row[2], row[3]]).collect())
        };
        Ok(all.chunk_by(|one, next| one[..2] == next[..2]).map(curve).collect())
    }

    /// The amplitude that is drawn black. It suits the reflectors, however loud the direct wave is.
    fn clip(&self) -> Result<f64> {
        let size = |(_, x, points): (f64, f64, Vec<Xy>)| {
            let trace =
                place(&self.gathers, 0, x).round() as usize * self.gathers.values.shape()[1];
            let class = place(&self.gathers, 1, points[0][0]).round() as usize;
            sample(&self.gathers, trace + class, points[0][1]).abs()
        };
        Ok(quantile(self.curves()?.into_iter().map(size), 0.6).max(f64::MIN_POSITIVE))
    }

    pub fn stack(&self, when: &str) -> Result<Figure> {
        let (stack, clip, curves) = (&self.stack, self.clip()?, self.curves()?);
        let shade = |[x, level]: Xy| {
            let places = [stack.axes[0].place(x), stack.axes[1].place(level)];
            grey(multilinear(&stack.values, stack.values.shape(), &places) / clip)
        };
        let runs = curves
            .chunk_by(|one, next| one.0 == next.0 && next.1 - one.1 < 1.5 * stack.axes[0].step);
        let lines = runs.map(|run| run.iter().map(|(_, x, points)| [*x, points[0][1]]).collect());
        let label = |own: &[(f64, f64, Vec<Xy>)]| {
            (
                own[0].0.to_string(),
                own.iter().step_by(5).map(|(_, x, points)| [*x, points[0][1]]).collect(),
            )
        };
        self.chart("Distance", &shade)
            .layer(
                Layer::lines(lines.collect(), Colour::ORANGE).size(1.0).named("Picked reflector"),
            )
            .layer(Layer::labels(curves.chunk_by(|one, next| one.0 == next.0).map(label).collect()))
            .figure(&format!("stack-{when}"), format!("The stack {when}. Positive is dark."))
    }

    pub fn gathers(&self, when: &str) -> Result<Figure> {
        let (gathers, clip) = (&self.gathers, self.clip()?);
        let ((from, to), (nearest, farthest), step) =
            (limits(gathers, 0), limits(gathers, 1), gathers.axes[1].step);
        let (slot, spread) = ((to - from) / GATHERS as f64, farthest - nearest + step);
        let middle = |index: usize| from + (index as f64 + 0.5) * slot;
        let column = |x: f64| place(gathers, 0, x).round() as usize;
        let shade = |[x, level]: Xy| {
            let index = ((x - from) / slot) as usize;
            let share = (x - middle(index)) / (FILLED * slot);
            let class =
                place(gathers, 1, 0.5 * (nearest + farthest) + share * spread).round() as usize;
            let trace = column(middle(index)) * gathers.values.shape()[1] + class;
            if share.abs() < 0.5 {
                grey(sample(gathers, trace, level) / clip)
            } else {
                Colour::WHITE
            }
        };
        let drawn = |(_, x, points): (f64, f64, Vec<Xy>)| {
            let index = (0..GATHERS).find(|&index| column(middle(index)) == column(x))?;
            let across = |offset: f64| {
                middle(index) + FILLED * slot * (offset - 0.5 * (nearest + farthest)) / spread
            };
            Some(points.into_iter().map(|[offset, level]| [across(offset), level]).collect())
        };
        let unit = Unit::of_length(farthest);
        let caption = format!(
            "Common-reflection-point gathers {when}. In each, offset runs from {} to {}. An event curves \
             down where the model is too fast, and up where it is too slow.",
            unit.number(nearest),
            unit.show(farthest)
        );
        self.chart("Distance of each gather's middle", &shade)
            .layer(
                Layer::lines(
                    self.curves()?.into_iter().filter_map(drawn).collect(),
                    Colour::ORANGE,
                )
                .size(1.2)
                .named("Picked moveout"),
            )
            .figure(&format!("gathers-{when}"), caption)
    }

    /// The reflectors that have a panel, in order.
    fn phases(&self) -> Result<Vec<f64>> {
        let mut phases = self.moveout.numbers("phase")?.to_vec();
        phases.dedup();
        phases.truncate(self.panels.values.shape()[0]);
        Ok(phases)
    }

    /// Those of them that gave picks.
    pub fn picked_phases(&self) -> Result<Vec<f64>> {
        let picked = self.picks.numbers("phase")?;
        Ok(self.phases()?.into_iter().filter(|phase| picked.contains(phase)).collect())
    }

    pub fn semblance(&self, phase: f64, when: &str) -> Result<Option<Figure>> {
        let Some(index) = self.phases()?.iter().position(|&known| known == phase) else {
            return Ok(None);
        };
        let (panels, (from, to), (low, high)) =
            (&self.panels, limits(&self.panels, 1), limits(&self.panels, 2));
        let colours = ColourScale::density(Axis::new("Semblance", Unit::NONE).between(0.0, 1.0));
        let shade = |[x, ratio]: Xy| {
            let trace = index * panels.values.shape()[1] + place(panels, 1, x).round() as usize;
            colours.colour(sample(panels, trace, ratio)).unwrap_or(Colour::WHITE)
        };
        let picks = rows(&self.moveout, ["phase", "used", "x", "ratio"])?;
        let runs = picks
            .chunk_by(|one, next| one[..2] == next[..2])
            .filter(|run| run[0][..2] == [phase, 1.0]);
        let lines = runs.map(|run| run.iter().map(|row| [row[2], row[3]]).collect());
        let chart = Chart::new(
            self.distance("Distance"),
            Axis::new("Velocity ratio", Unit::NONE).between(low, high),
        )
        .size(PANEL)
        .layer(Layer::image(Raster::sample(
            [from, low],
            [to, high],
            PANEL.map(|pixels| pixels as usize),
            shade,
        )))
        .layer(Layer::at_y(1.0, Colour::WHITE))
        .layer(Layer::lines(lines.collect(), Colour::ORANGE).size(1.6));
        chart
            .figure(&format!("semblance-{phase}-{when}"), format!("Reflector {phase}, {when}."))
            .map(Some)
    }

    /// The RMS of the picks' residual moveout, for one reflector or all.
    pub fn residual(&self, phase: Option<f64>) -> Result<f64> {
        let own = rows(&self.picks, ["phase", "residual"])?
            .into_iter()
            .filter(|row| phase.is_none_or(|phase| row[0] == phase));
        Ok(mean(own.map(|row| row[1] * row[1])).sqrt())
    }

    /// The mean semblance of the picked gathers with no correction for moveout.
    pub fn flatness(&self) -> Result<f64> {
        Ok(mean(
            rows(&self.moveout, ["used", "flat"])?
                .into_iter()
                .filter(|row| row[0] > 0.0)
                .map(|row| row[1]),
        ))
    }

    /// The range of a reflector's picked ratios.
    pub fn ratio(&self, phase: f64) -> Result<String> {
        let picks = rows(&self.moveout, ["phase", "used", "ratio"])?;
        let own = || picks.iter().filter(|row| row[..2] == [phase, 1.0]).map(|row| row[2]);
        let (low, high) = range(own());
        Ok(if low <= high { format!("{low:.3} to {high:.3}") } else { significant(f64::NAN) })
    }
}

pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
