//! The figures of an ensemble: outlines, spread, convergence and errors.

use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Marker, Xy};
use crate::section::Section;
use crate::units::{Unit, Units};
use tomoflow_geo::{Velocity, stats};
use tomoflow_sdk::inverse::Solution;
use tomoflow_sdk::prelude::*;

pub struct Ensemble {
    pub runs: Table,
    pub solutions: Vec<Solution>,
    spread: Array,
    outlines: Table,
}

impl Ensemble {
    pub fn read(call: &Call, model: &Velocity) -> Result<Self> {
        let (runs, solutions): (Table, Vec<Solution>) = (call.get("runs")?, call.get("solutions")?);
        let spread = call.get::<Table>("spread")?.numbers("spread")?.clone();
        ensure_input!(
            !solutions.is_empty()
                && runs.rows() == solutions.len()
                && spread.len() == model.values.len(),
            "`runs`, `solutions`, `spread` and `velocity` must be those of one ensemble"
        );
        Ok(Self { runs, solutions, spread, outlines: call.get("outlines")? })
    }

    pub fn figures(&self, section: &Section, units: Units) -> Result<Vec<Figure>> {
        let figures = [self.outlines(section)?, self.spread(section, units)?, self.convergence()?];
        Ok(figures.into_iter().flatten().collect())
    }

    /// Each run's lines, in one style for the runs that are averaged and another for the rest.
    fn layers(&self, lines: &[(usize, Vec<Xy>)]) -> Result<Vec<Layer>> {
        let kept = self.runs.numbers("kept")?;
        let layer = |(flag, colour, name): (f64, Colour, &str)| {
            let own = lines.iter().filter(|(run, _)| kept.get(*run) == Some(&flag));
            let own: Vec<_> = own.map(|(_, line)| line.clone()).collect();
            (!own.is_empty()).then(|| Layer::lines(own, colour).size(1.0).opacity(0.8).named(name))
        };
        let styles = [(0.0, Colour::ORANGE, "Left out"), (1.0, Colour::BLUE, "Averaged")];
        Ok(styles.into_iter().filter_map(layer).collect())
    }

    fn outlines(&self, section: &Section) -> Result<Option<Figure>> {
        let column = |name| self.outlines.numbers(name);
        let (run, body, x, z) = (column("run")?, column("body")?, column("x")?, column("z")?);
        let rows: Vec<usize> = (0..run.len()).collect();
        let lines: Vec<_> = rows
            .chunk_by(|&one, &next| (run[one], body[one]) == (run[next], body[next]))
            .map(|rows| {
                ((run[rows[0]] - 1.0) as usize, rows.iter().map(|&row| [x[row], z[row]]).collect())
            })
            .collect();
        let (chart, caption) = (
            section.chart(self.layers(&lines)?),
            "Each run's bodies, outlined where their amplitude has halved.",
        );
        (!lines.is_empty()).then(|| chart.figure("outlines", caption)).transpose()
    }

    fn spread(&self, section: &Section, units: Units) -> Result<Option<Figure>> {
        let greatest = stats::range(self.spread.iter().copied()).1;
        if greatest <= 0.0 {
            return Ok(None);
        }
        let colours =
            ColourScale::density(Axis::new("Spread", units.velocity).between(0.0, greatest));
        let picture = section.faded(&section.sample(&self.spread), &colours);
        let caption = "The standard deviation of velocity among the runs that are averaged.";
        section.chart([picture]).colour_bar(&colours).figure("spread", caption).map(Some)
    }

    fn convergence(&self) -> Result<Option<Figure>> {
        let steps = |(run, solution): (usize, &Solution)| {
            let history = solution.history.as_ref()?;
            let (spent, chi2) =
                (history.numbers("evaluations").ok()?, history.numbers("chi2").ok()?);
            let step =
                |row: usize| [[spent[row], chi2[row.saturating_sub(1)]], [spent[row], chi2[row]]];
            Some((run, (0..spent.len()).flat_map(step).collect::<Vec<Xy>>()))
        };
        let lines: Vec<_> = self.solutions.iter().enumerate().filter_map(steps).collect();
        let ends = lines.iter().filter_map(|(_, line)| line.last().copied()).collect();
        let chart = Chart::new(
            Axis::counting("Forward evaluations").with_zero(),
            Axis::new("χ²", Unit::NONE).logarithmic(),
        )
        .size([840.0, 280.0])
        .layer(Layer::at_y(1.0, Colour::GREY).named("Expected"))
        .layers(self.layers(&lines)?)
        .layer(Layer::points(ends, Marker::Dot, Colour::INK).named("End"));
        let caption = "Each run's best fit so far, through its annealings and their polish.";
        (!lines.is_empty()).then(|| chart.figure("convergence", caption)).transpose()
    }
}

/// The errors of the mean model and of the cells, on one scale.
pub fn errors(
    section: &Section,
    model: &Velocity,
    cells: Option<&Velocity>,
    truth: &Velocity,
) -> Result<Vec<Figure>> {
    let truth = section.sample_velocity(truth);
    let models = [
        (Some(model), "difference", "The mean model"),
        (cells, "difference-cells", "The cell inversion"),
    ];
    let error = |(one, name, words): (Option<&Velocity>, _, _)| {
        Some((
            section.sample_velocity(one?).map(|at, value| value / truth.cells[at] - 1.0),
            name,
            words,
        ))
    };
    let errors: Vec<_> = models.into_iter().filter_map(error).collect();
    let sizes =
        errors.iter().flat_map(|(all, ..)| all.cells.iter().step_by(7).map(|error| error.abs()));
    let colours = ColourScale::diverging(
        Axis::new("Difference", Unit::PERCENT),
        stats::quantile(sizes, 0.99).max(0.01),
    );
    let figure = |(errors, name, words): &(_, &str, &str)| {
        let caption = format!(
            "{words} less the truth, as a share of the truth. Blue is too fast, red too slow."
        );
        section.chart([section.faded(errors, &colours)]).colour_bar(&colours).figure(name, caption)
    };
    errors.iter().map(figure).collect()
}
