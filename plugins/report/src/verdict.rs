//! The numbers by which an inversion is judged, and what they mean in plain words.

use crate::picks::{Layout, Picks, rms};
use crate::section::covered_nodes;
use crate::standing::Standing;
use crate::units::{Unit, counted, significant};
use tomoflow_geo::{Velocity, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Observations;

/// Within these values of χ², residuals and errors are about the same size.
const FAIR_CHI2: (f64, f64) = (0.5, 2.0);

/// A value that cannot be measured is NaN.
pub struct Verdict {
    pub rms: f64,
    pub chi2: f64,
    pub used: usize,
    pub outliers: usize,
    pub held_out_rms: f64,
    /// The least and greatest velocity where rays pass.
    pub velocities: (f64, f64),
    /// The RMS of (velocity − truth) / truth over the nodes where rays pass.
    pub model_error: f64,
    /// The greatest depth under the ground at which rays pass.
    deepest: f64,
    /// The depth above which 95 % of the rays' length lies.
    usual_depth: f64,
    /// Whether rays pass through the lowest cells of the grid.
    reaches_bottom: bool,
    /// Whether the errors are a default, neither in the file nor set by the user.
    errors_are_assumed: bool,
}

impl Verdict {
    /// Measures a result.
    pub fn new(
        picks: &Picks,
        observations: &Observations,
        model: &Velocity,
        truth: Option<&Velocity>,
    ) -> Self {
        let (fit, chi2) = observations.rms_and_chi2(&picks.predicted);
        let (grid, nodes) = (&model.grid, covered_nodes(model).collect::<Vec<_>>());
        let model_error = truth.map_or(f64::NAN, |truth| {
            let velocity = truth.interpolator();
            let truth = |point| velocity(truth.frame.to_local(model.frame.to_user(point)));
            rms(nodes.iter().map(|&node| model.values[node] / truth(grid.position(node)) - 1.0))
        });
        let coverage = model.coverage.as_deref().unwrap_or_default();
        let mut lengths: Vec<_> =
            nodes.iter().map(|&node| (grid.burial(node).max(0.0), coverage[node])).collect();
        sort::by_number(&mut lengths, |&(depth, _)| depth);
        let mut rest = 0.95 * lengths.iter().map(|(_, length)| length).sum::<f64>();
        let usual = lengths.iter().find(|(_, length)| {
            rest -= length;
            rest <= 0.0
        });
        Self {
            rms: fit,
            chi2,
            used: picks.compared(&picks.used).count(),
            outliers: picks.compared(&picks.outlier).count(),
            held_out_rms: picks.rms(&picks.held_out),
            velocities: stats::range(nodes.iter().map(|&node| model.values[node])),
            model_error,
            deepest: lengths.last().map_or(f64::NAN, |(depth, _)| *depth),
            usual_depth: usual.map_or(f64::NAN, |(depth, _)| *depth),
            reaches_bottom: nodes.iter().any(|node| (node + 1) % grid.depth.len() == 0),
            errors_are_assumed: observations.errors_are_assumed == Some(true),
        }
    }

    /// The few numbers at the top of the page.
    pub fn headline(&self, picks: &Picks, iterations: usize) -> Vec<(&'static str, String)> {
        let (units, (slowest, fastest)) = (picks.units, self.velocities);
        let mut numbers = vec![
            ("RMS residual", units.time.show(self.rms)),
            ("χ²", significant(self.chi2)),
            ("Picks used", format!("{} of {}", self.used, picks.used.len())),
            ("Iterations", iterations.to_string()),
        ];
        if fastest.is_finite() {
            let range =
                format!("{}–{}", units.velocity.number(slowest), units.velocity.show(fastest));
            numbers.push(("Velocity where rays pass", range));
        }
        if self.held_out_rms.is_finite() {
            numbers.push(("Held-out RMS", units.time.show(self.held_out_rms)));
        }
        if self.model_error.is_finite() {
            numbers.push(("Error against the truth", Unit::PERCENT.show(self.model_error)));
        }
        numbers
    }

    /// How well the picks are fitted, and what follows, given the run's warnings.
    pub fn on_fit(&self, picks: &Picks, warnings: &[String]) -> String {
        let standing = Standing::new(warnings);
        let Some(errors) = picks.errors.as_ref().filter(|_| self.used > 0) else {
            return "No used pick has a predicted time, so nothing supports this model.".into();
        };
        let (time, rows) = (picks.units.time, picks.compared(&picks.used));
        let mut text = format!(
            "The model fits the picks to {} RMS, against a median error of {} (χ² = {}). ",
            time.show(self.rms),
            time.show(stats::median(rows.clone().map(|row| errors[row]))),
            significant(self.chi2)
        );
        let ordinary = rows.filter(|&row| !picks.outlier[row]);
        let ratio = rms(ordinary.clone().map(|row| picks.residual(row) / errors[row]));
        if self.outliers > 0 {
            text += &format!(
                "Without {}, listed below, the fit is {} (χ² = {}). ",
                counted(self.outliers, "outlier"),
                time.show(rms(ordinary.map(|row| picks.residual(row)))),
                significant(ratio * ratio)
            );
        }
        text += if standing.is_under_fitted && ratio * ratio <= FAIR_CHI2.1 {
            "With the outliers, the residuals are larger than the errors: either those picks are \
             wrong, or the model lacks structure that they call for."
        } else if standing.is_doubtful() && !standing.is_under_fitted {
            "However close the fit, it does not answer the doubts below."
        } else if self.errors_are_assumed && !standing.is_under_fitted {
            "Those errors are only assumed, so judge the fit by the RMS residual and not by χ²."
        } else if ratio * ratio > FAIR_CHI2.1 {
            "The residuals are larger than the errors: either the errors are too small, or the \
             model lacks structure that the picks call for."
        } else if ratio * ratio < FAIR_CHI2.0 {
            "The residuals are smaller than the errors: either the errors are too large, or the \
             model's finest detail is fitted noise."
        } else if standing.is_clear() {
            "The residuals are about as large as the errors, as they should be."
        } else {
            "The residuals are about as large as the errors."
        };
        if self.outliers == 0 {
            text += " No pick is an outlier.";
        }
        if self.held_out_rms.is_finite() {
            text += &format!(
                " It predicts the {} held out of the fit to {} RMS.",
                counted(picks.compared(&picks.held_out).count(), "pick"),
                time.show(self.held_out_rms)
            );
        }
        text
    }

    /// Which part of the section the rays cover.
    pub fn on_coverage(&self, picks: &Picks) -> String {
        if self.deepest.is_nan() {
            return "The model comes with no ray coverage, so the section cannot show which parts the picks support.".into();
        }
        let [deepest, usual] =
            [self.deepest, self.usual_depth].map(|depth| picks.units.length.show(depth));
        let caution = match picks.layout {
            Layout::Boreholes => {
                "Few rays cross near the top and the bottom of the panel, and features are smeared along the rays."
            }
            _ if self.reaches_bottom => {
                "They touch the bottom of the grid, which may bias the deepest velocities: compare with a deeper grid. Do not trust the faded parts."
            }
            _ => {
                "Trust the section less towards that depth and the ends of the line, and not at all where it is faded."
            }
        };
        format!(
            "Rays reach about {deepest} below the ground, and 95 % of their length lies in the top {usual}. {caution}"
        )
    }
}
