//! The report of a downhole test.

use crate::figure::{Axis, Chart, Colour, Figure, Layer, Marker};
use crate::moveout::{VELOCITY, rows, with_error};
use crate::page::Page;
use crate::units::{Unit, counted, fixed, significant};
use crate::{SUMMARY_FORMAT, convergence};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;

const PANEL: [f64; 2] = [410.0, 460.0];
/// Metres over which building codes average the S velocity.
const CODE_DEPTH: f64 = 30.0;
/// A time is an outlier if its residual is more than this many errors.
const OUTLIER: f64 = 4.0;
const MOST_NAMED: usize = 10;

pub fn node() -> Node {
    let help = "Reports a downhole test: the interval velocities with their errors, their averages \
                and the fit. Writes report.html, each figure as figures/NAME.svg, and summary.json.";
    let table = |name, help| Input::of::<Table>(name, help);
    Node::new("report.downhole", help, run)
        .input(table("interval_velocities", "`velocities`, from `downhole.results`."))
        .input(table("profile", "From the same node."))
        .input(table("test_fit", "Its `predicted`."))
        .input(Input::of::<Observations>("test_times", "From `downhole.observations`."))
        .input(Input::of::<Solution>("solution", "The optimiser's answer, with its history."))
        .input(table("truth", "The true `wave, top, thickness, velocity`.").optional())
        .param(Param::text("title", "The heading of the page.").default("Downhole test"))
        .example(Example::new())
}

struct Wave {
    name: &'static str,
    colour: Colour,
    /// Top, thickness, velocity and its error.
    intervals: Vec<[f64; 4]>,
    /// Top, thickness and velocity.
    truth: Vec<[f64; 3]>,
    /// Depth, time, predicted time, error, and 1 if it is used; by depth.
    times: Vec<[f64; 5]>,
}

impl Wave {
    fn read(call: &Call, name: &'static str, colour: Colour) -> Result<Self> {
        let own = |table: Table| {
            let waves = table.texts_or_empty("wave");
            table.select(&Vec::from_iter((0..waves.len()).filter(|&row| waves[row] == name)))
        };
        let truth = call.get::<Option<Table>>("truth")?.map(own);
        let truth =
            truth.map_or(Ok(Vec::new()), |all| rows(&all, ["top", "thickness", "velocity"]))?;
        let intervals = own(call.get("interval_velocities")?);
        let intervals = rows(&intervals, ["top", "thickness", "velocity", "velocity_err"])?;
        let mut times =
            rows(&own(call.get("test_fit")?), ["depth", "t", "predicted", "error_used", "used"])?;
        sort::by_number(&mut times, |time| time[0]);
        Ok(Self { name, colour, intervals, truth, times })
    }

    fn bottom(&self) -> f64 {
        self.intervals.last().map_or(0.0, |last| last[0] + last[1])
    }

    /// A depth over the vertical time to it, if the test reaches it.
    fn average(&self, depth: f64) -> Option<f64> {
        let time =
            |&[top, height, velocity, _]: &[f64; 4]| (depth - top).clamp(0.0, height) / velocity;
        (depth < self.bottom() + 1e-6).then(|| depth / self.intervals.iter().map(time).sum::<f64>())
    }

    /// Each interval's velocity over the true one at its middle, less 1.
    fn misses(&self) -> impl Iterator<Item = f64> {
        self.intervals.iter().filter_map(|&[top, height, velocity, _]| {
            Some(
                velocity / self.truth.iter().rfind(|layer| layer[0] <= top + height / 2.0)?[2]
                    - 1.0,
            )
        })
    }

    /// The velocity as steps, in a band of one standard deviation.
    fn layers(&self) -> Vec<Layer> {
        let steps = |deviations: f64| {
            self.intervals.iter().flat_map(move |&[top, height, velocity, error]| {
                // The errors are those of the logarithm.
                let at = velocity * (deviations * error / velocity).min(1.0).exp();
                [[at, top], [at, top + height]]
            })
        };
        let band = steps(-1.0).chain(steps(1.0).rev()).collect();
        let truth =
            self.truth.iter().flat_map(|&[top, height, at]| [[at, top], [at, top + height]]);
        let mut layers = vec![
            Layer::areas(vec![band], self.colour).opacity(0.25),
            Layer::line(steps(0.0).collect(), self.colour).named(self.name),
        ];
        layers.extend(
            (!self.truth.is_empty())
                .then(|| Layer::line(truth.collect(), Colour::INK).size(1.0).dashed()),
        );
        layers
    }

    fn used(&self) -> impl Iterator<Item = &[f64; 5]> {
        self.times.iter().filter(|time| time[4] == 1.0)
    }
}

fn depth_axis(waves: &[Wave]) -> Axis {
    let bottom = waves.iter().map(Wave::bottom).fold(0.0, f64::max);
    Axis::new("Depth", Unit::of_length(bottom)).between(0.0, 1.02 * bottom).reversed()
}

fn velocity_figures(waves: &[Wave], profile: &Table) -> Result<Vec<Figure>> {
    let chart = |axis: Axis| Chart::new(axis, depth_axis(waves)).size(PANEL);
    let truth = if waves[0].truth.is_empty() { "" } else { " The dashed line is the truth." };
    let velocities = chart(Axis::new("Interval velocity", VELOCITY).with_zero())
        .layers(waves.iter().flat_map(Wave::layers))
        .figure("velocity", format!("The bands are one standard deviation.{truth}"))?;
    if profile.column("poisson_ratio").is_none() {
        return Ok(vec![velocities]);
    }
    let ratios = rows(profile, ["top", "bottom", "poisson_ratio", "poisson_ratio_err"])?;
    let bar =
        |&[top, bottom, ratio, error]: &[f64; 4]| ([ratio, (top + bottom) / 2.0], [error, 0.0]);
    let bars: Vec<_> = ratios.iter().filter(|row| row[2].is_finite()).map(bar).collect();
    let least = bars.iter().map(|bar| bar.0[0] - 0.02).fold(0.0, f64::min);
    let ratios = chart(Axis::new("Poisson's ratio", Unit::NONE).between(least, 0.52))
        .layer(Layer::points(bars.iter().map(|bar| bar.0).collect(), Marker::Dot, Colour::INK))
        .layer(Layer::error_bars(bars, Colour::INK))
        .figure("poisson-ratio", "From vp / vs. Saturated soil lies near 0.5.")?;
    Ok(vec![velocities, ratios])
}

fn fit_figures(waves: &[Wave], unit: Unit) -> Result<Vec<Figure>> {
    let chart = |axis: Axis| Chart::new(axis, depth_axis(waves)).size(PANEL);
    let mut times = chart(Axis::new("Time", unit).with_zero());
    let mut residuals = chart(Axis::new("Residual", unit)).layer(Layer::at_x(0.0, Colour::GREY));
    for wave in waves {
        let unused = wave.times.iter().filter(|time| time[4] != 1.0).map(|time| [time[1], time[0]]);
        let picked = wave.used().map(|time| [time[1], time[0]]).collect();
        times = times
            .layer(Layer::line(wave.used().map(|time| [time[2], time[0]]).collect(), wave.colour))
            .layer(Layer::points(picked, Marker::Ring, wave.colour).named(wave.name))
            .layer(Layer::points(unused.collect(), Marker::Cross, wave.colour));
        let bars =
            || wave.used().map(|&[depth, t, model, error, _]| ([t - model, depth], [error, 0.0]));
        residuals = residuals.layer(Layer::error_bars(bars(), wave.colour)).layer(
            Layer::points(bars().map(|bar| bar.0).collect(), Marker::Dot, wave.colour)
                .named(wave.name),
        );
    }
    Ok(vec![
        times.figure(
            "times",
            "The times as picked, and the model's as lines. Crosses are not fitted.",
        )?,
        residuals.figure("residuals", "Picked less predicted, with the times' errors.")?,
    ])
}

fn list_intervals(page: &mut Page, profile: &Table) -> Result<()> {
    let mut headings = vec!["Depth (m)".to_owned()];
    let depths = |[top, bottom]: [f64; 2]| vec![format!("{}–{}", fixed(top, 2), fixed(bottom, 2))];
    let mut lines: Vec<_> = rows(profile, ["top", "bottom"])?.into_iter().map(depths).collect();
    for (name, heading) in
        [("vp", "Vp (m/s)"), ("vs", "Vs (m/s)"), ("poisson_ratio", "Poisson's ratio")]
    {
        if profile.column(name).is_none() {
            continue;
        }
        headings.push(heading.into());
        for (line, [value, error]) in
            lines.iter_mut().zip(rows(profile, [name, &format!("{name}_err")])?)
        {
            line.push(match name {
                _ if value.is_nan() => String::new(),
                "poisson_ratio" => format!("{} ± {}", fixed(value, 3), fixed(error, 3)),
                _ => with_error(value, error),
            });
        }
    }
    page.heading("Intervals");
    page.table(&headings, &lines);
    Ok(())
}

fn run(call: &Call) -> Result<Record> {
    let (data, solution): (Observations, Solution) =
        (call.get("test_times")?, call.get("solution")?);
    let (profile, fit): (Table, Table) = (call.get("profile")?, call.get("test_fit")?);
    let mut waves = vec![Wave::read(call, "P", Colour::BLUE)?, Wave::read(call, "S", Colour::RED)?];
    let vs30 = waves[1].average(CODE_DEPTH);
    waves.retain(|wave| !wave.intervals.is_empty());
    ensure_input!(
        !waves.is_empty() && fit.rows() == data.used.len(),
        "connect the tables and the times of one downhole test"
    );
    let (rms, chi2) = data.rms_and_chi2(fit.numbers("predicted")?);
    let unit = Unit::of_time(data.used_rows().map(|row| data.values[row]).fold(0.0, f64::max));
    let misses: Vec<f64> = waves.iter().flat_map(Wave::misses).collect();
    let model_error = crate::picks::rms(misses.iter().copied());
    let mut outliers = Vec::new();
    for wave in &waves {
        let far = wave.used().filter(|time| (time[1] - time[2]).abs() > OUTLIER * time[3]);
        outliers.extend(far.map(|time| format!("{} at {} m", wave.name, fixed(time[0], 2))));
    }

    let mut warnings = call.upstream_warnings().to_vec();
    if !outliers.is_empty() {
        let warning = format!(
            "the model misses {} by over {OUTLIER} errors: check {}. If they are right, as over rock at the \
             foot of the hole, set `misfit=least-squares`",
            counted(outliers.len(), "time"),
            outliers[..outliers.len().min(MOST_NAMED)].join(", ")
        );
        call.warn(&warning);
        warnings.push(warning);
    }

    let mut page = Page::new(&call.get::<String>("title")?);
    let mut headline = vec![("RMS residual", unit.show(rms)), ("χ²", significant(chi2))];
    headline.extend(vs30.map(|velocity| ("Vs30", VELOCITY.show(velocity))));
    headline.extend(
        (!misses.is_empty()).then(|| ("Error against the truth", Unit::PERCENT.show(model_error))),
    );
    page.headline(&headline);
    page.paragraph(
        "The layers are taken to be level and the hole upright. A delay that all times share \
         cannot be told from slow ground, and goes into the top intervals. The errors allow for \
         neither, nor for a bed that is thinner than the smoothing.",
    );
    page.warnings(&warnings);
    page.section("Velocity", velocity_figures(&waves, &profile)?);
    page.section("Fit", fit_figures(&waves, unit)?);
    list_intervals(&mut page, &profile)?;
    page.section("Convergence", convergence::figures(&solution, unit)?);
    let average = |wave: &Wave| {
        let velocity = VELOCITY.show(wave.average(wave.bottom())?);
        Some(format!("{} {velocity} to {} m", wave.name, fixed(wave.bottom(), 2)))
    };
    let stopped = convergence::stopped(&solution);
    let mut facts = vec![
        ("Depth over vertical time", Vec::from_iter(waves.iter().filter_map(average)).join("; ")),
        ("Errors", data.error_model.clone()),
        ("Stopped", stopped),
    ];
    facts.extend(solution.weight.map(|weight| ("Regularisation weight", significant(weight))));
    page.heading("Details");
    page.facts(&facts);
    let summary = json!({
        "format": SUMMARY_FORMAT,
        "rms": rms,
        "chi2": chi2,
        "picks_used": data.used_rows().count(),
        "iterations": solution.iterations,
        "stop_reason": solution.stop_reason,
        "weight": solution.weight,
        "outliers": outliers.len(),
        "vs30": vs30,
        "model_error": model_error,
        "error_model": data.error_model,
        "warnings": warnings,
    });
    page.write(call, &summary)?;
    Ok(Record::new())
}
