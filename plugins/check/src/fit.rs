//! What the residuals of neighbouring picks say of a model.

use crate::arrivals::{Arrivals, place};
use crate::{Doubt, MOST_NAMED, duration, metres, rounded, shift};
use tomoflow_geo::stats::{median, quantile, range, robust_deviation};
use tomoflow_geo::{Point, Survey, distance};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// A group is this many picks, and this share of all.
const SMALLEST_GROUP: (usize, f64) = (8, 0.03);
/// Picks are neighbours if one end is the same, and the others are this many spacings apart.
const NEIGHBOURS: f64 = 1.6;
/// The shares of the usual time from which a shot's shift is noted, and doubted. Published lines
/// have shifts of a tenth.
const LEAST_SHIFT: (f64, f64) = (0.08, 0.18);
/// A shift stands alone at this many times the scatter of all the shots' shifts.
const ALONE: f64 = 8.0;
/// A shot is compared with this many others.
const MOST_PARTNERS: usize = 20;
/// A model whose velocities have changed by less than this has stayed at its start.
const UNMOVED: f64 = 0.02;

pub struct Residuals<'a> {
    survey: &'a Survey,
    used: Vec<usize>,
    times: &'a [f64],
    residuals: &'a [f64],
    errors: &'a [f64],
    outliers: &'a [f64],
    /// Pairs of picks that share a source or a receiver, and lie side by side.
    neighbours: Vec<[usize; 2]>,
}

impl<'a> Residuals<'a> {
    /// Nothing if the table is of no fit.
    pub fn new(survey: &'a Survey, table: &'a Table) -> Result<Option<Self>> {
        ensure_input!(table.rows() == survey.count(), "`predicted` must come from this survey");
        let columns = ["used", "t", "residual", "error_used", "outlier"];
        let [Ok(used), Ok(times), Ok(residuals), Ok(errors), Ok(outliers)] =
            columns.map(|name| table.numbers(name))
        else {
            return Ok(None);
        };
        let is_used = |&row: &usize| used[row] != 0.0 && residuals[row].is_finite();
        let mut neighbours = Vec::new();
        let ends = [Survey::receiver, Survey::source];
        for (gathers, end) in [survey.by_source(), survey.by_receiver()].into_iter().zip(ends) {
            for (_, rows) in gathers {
                let rows = rows.into_iter().filter(is_used);
                let ends = rows.map(|row| (survey.phases[row], end(survey, row), row));
                neighbours.extend(side_by_side(ends.collect()));
            }
        }
        let used = (0..survey.count()).filter(is_used).collect();
        Ok(Some(Self { survey, used, times, residuals, errors, outliers, neighbours }))
    }

    /// The standard deviation of a pick, from the differences between neighbours.
    fn scatter(&self) -> f64 {
        let steps = self.neighbours.iter().map(|&[a, b]| self.residuals[a] - self.residuals[b]);
        robust_deviation(steps) / std::f64::consts::SQRT_2
    }

    fn usual(&self, values: &[f64]) -> f64 {
        median(self.used.iter().map(|&row| values[row]))
    }

    /// A shot's time at a point on the ground, from the geophones beside it and the slope there.
    fn time_at(&self, rows: &[usize], at: Point, spacing: f64) -> Option<f64> {
        let survey = self.survey;
        let within = |reach: f64| -> Vec<usize> {
            let is_near = |&row: &usize| distance(survey.receiver(row), at) <= reach * spacing;
            rows.iter().copied().filter(is_near).collect()
        };
        let near = [0.3, 1.1].into_iter().map(within).find(|near| !near.is_empty())?;
        if near.iter().any(|&row| (survey.receiver(row)[2] - at[2]).abs() > 0.4 * spacing) {
            return None;
        }
        let around = within(3.1);
        let pairs = around.iter().flat_map(|&a| around.iter().map(move |&b| (a, b)));
        let steps = pairs
            .map(|(a, b)| (self.times[b] - self.times[a], survey.offset(b) - survey.offset(a)));
        let slope = median(steps.filter(|step| step.1 > 0.4 * spacing).map(|(t, x)| t / x));
        let offset = distance(survey.source(near[0]), at);
        let moved = near.iter().map(|&row| self.times[row] + slope * (offset - survey.offset(row)));
        Some(moved.sum::<f64>() / near.len() as f64).filter(|time| time.is_finite())
    }

    /// Times are reciprocal, so that of shot A at B, less that of B at A, is the difference of their
    /// triggers' errors. Residuals serve for buried shots, and once delays are fitted; but a model
    /// can hide part of the error of a shot between geophones from them.
    pub fn shifted_shots(
        &self,
        call: &Call,
        arrivals: &Arrivals,
        has_delays: bool,
    ) -> Option<Doubt> {
        let (survey, mut shots) = (self.survey, self.survey.by_source());
        let is_fitted =
            |row: &usize| survey.phases[*row] == 0 && self.used.binary_search(row).is_ok();
        shots.iter_mut().for_each(|(_, rows)| rows.retain(is_fitted));
        let spacing = arrivals.spacing;
        let residual = |rows: &[usize], at: Point| {
            let within = |reach: f64| {
                let near = rows.iter().filter(|&&row| distance(survey.receiver(row), at) <= reach);
                median(near.map(|&row| self.residuals[row]))
            };
            Some(within(0.3 * spacing))
                .filter(|one| one.is_finite())
                .unwrap_or_else(|| within(1.1 * spacing))
        };
        let least = (4.0 * self.scatter())
            .max(2.0 * self.usual(self.errors))
            .max(LEAST_SHIFT.0 * self.usual(self.times));
        let (mut shifted, mut all) = (Vec::new(), Vec::new());
        for (at, rows) in &shots {
            let others = shots.iter().filter(|(other, _)| distance(*at, *other) > 2.0 * spacing);
            let differences = others.filter_map(|(other, theirs)| {
                let ours = Some(residual(rows, *other)).filter(|ours| ours.is_finite())?;
                let of_picks = || {
                    Some(
                        self.time_at(rows, *other, spacing)?
                            - self.time_at(theirs, *at, spacing)?,
                    )
                };
                let difference = (!has_delays).then(of_picks).flatten();
                Some(difference.unwrap_or_else(|| ours - residual(theirs, *at)))
                    .filter(|difference| difference.is_finite())
            });
            let differences: Vec<f64> = differences.take(MOST_PARTNERS).collect();
            let shift = median(differences.iter().copied());
            all.push(shift);
            let agreeing = differences.iter().filter(|&one| one / shift > 0.5).count();
            if shift.abs() > least && agreeing >= 2 && 3 * agreeing > 2 * differences.len() {
                shifted.push((*at, shift, rows.len()));
            }
        }
        sort::by_number(&mut shifted, |(_, shift, _)| -shift.abs());
        let &(at, shift, _) = shifted.first()?;
        let way = |shift: f64| if shift > 0.0 { "later" } else { "earlier" };
        let named = shifted.iter().take(MOST_NAMED).skip(1).map(|&(at, shift, _)| {
            format!("; that at {} is {} {}", place(survey, at), duration(shift.abs()), way(shift))
        });
        let mut more: String = named.collect();
        if shifted.len() > MOST_NAMED {
            more += &format!("; {} more disagree", shifted.len() - MOST_NAMED);
        }
        let text = format!(
            "the shot at {} is about {} {} than its reciprocals, which no ground explains{more}. Check \
             its position; if its trigger was wrong, set `delays=shots` and `delay_spread={}`",
            place(survey, at),
            duration(shift.abs()),
            way(shift),
            rounded(shift.abs(), 1)
        );
        let large = LEAST_SHIFT.1 * self.usual(self.times);
        // A smaller shift counts if it stands alone, and the shot's own intercept has it too.
        let (intercepts, scatter) = (shift::intercepts(arrivals), robust_deviation(all));
        let usual = median(intercepts.iter().map(|(_, intercept)| *intercept));
        let is_plain = |at: Point, shift: f64| {
            let has_it = |one: &(Point, f64)| ((one.1 - usual) / shift - 1.0).abs() < 0.3;
            shift.abs() > ALONE * scatter && intercepts.iter().any(|one| one.0 == at && has_it(one))
        };
        let large =
            shifted.iter().filter(|&&(at, shift, _)| shift.abs() > large || is_plain(at, shift));
        let picks: usize = large.map(|(.., picks)| picks).sum();
        if (picks as f64) < SMALLEST_GROUP.1 * self.used.len() as f64 {
            call.note(text);
            return None;
        }
        Some(Doubt("triggers", text))
    }

    /// Wrong picks are scattered. Outliers of one sign that lie together are ground, or a whole
    /// station, that the model lacks.
    pub fn unfitted_group(&self) -> Option<Doubt> {
        let Self { survey, residuals, outliers, .. } = *self;
        let mut parents: Vec<usize> = (0..survey.count()).collect();
        let root = |parents: &mut [usize], mut row: usize| {
            while parents[row] != row {
                parents[row] = parents[parents[row]];
                row = parents[row];
            }
            row
        };
        for &[one, other] in &self.neighbours {
            let agree = (0.4..2.5).contains(&(residuals[one] / residuals[other]));
            if agree && outliers[one] != 0.0 && outliers[other] != 0.0 {
                let first = root(&mut parents, one);
                parents[first] = root(&mut parents, other);
            }
        }
        let mut groups = vec![Vec::new(); survey.count()];
        self.used.iter().for_each(|&row| groups[root(&mut parents, row)].push(row));
        let least = SMALLEST_GROUP.0.max((SMALLEST_GROUP.1 * self.used.len() as f64) as usize);
        let group = groups.into_iter().max_by_key(Vec::len).filter(|rows| rows.len() >= least)?;

        let miss = median(group.iter().map(|&row| residuals[row]));
        let delays = |kind: &str| {
            let spread = rounded(miss.abs(), 1);
            format!(
                "Check its picks and position, or set `delays={kind}` and `delay_spread={spread}`"
            )
        };
        let only = |end: fn(&Survey, usize) -> Point| {
            let first = end(survey, group[0]);
            group.iter().all(|&row| end(survey, row) == first).then(|| place(survey, first))
        };
        let (which, remedy) = match (only(Survey::source), only(Survey::receiver)) {
            (Some(at), _) => (format!("of the shot at {at}"), delays("shots")),
            (_, Some(at)) => (format!("of the receiver at {at}"), delays("receivers")),
            _ => {
                let ends =
                    || group.iter().flat_map(|&row| [survey.source(row), survey.receiver(row)]);
                let [x, z] = [0, 2].map(|axis| range(ends().map(|end| metres(end[axis]))));
                (
                    format!(
                        "between x = {} and {} m and elevations {} and {} m",
                        x.0, x.1, z.0, z.1
                    ),
                    "Unless they are of another wave, the model lacks the ground that they show: \
                     try `misfit=least-squares`, a lower `weight` or a smaller `cell_size`"
                        .into(),
                )
            }
        };
        let (size, way) = (duration(miss.abs()), if miss > 0.0 { "later" } else { "earlier" });
        let text = format!(
            "{} neighbouring picks {which} agree with each other, but are about {size} {way} than \
             the model's times. {remedy}",
            group.len()
        );
        Some(Doubt("fit", text))
    }

    /// The residuals vary smoothly, far above their scatter, but hide within the errors.
    pub fn left_at_start(&self, change: f64) -> Option<Doubt> {
        let scatter = self.scatter();
        let ordinary = self.used.iter().filter(|&&row| self.outliers[row] == 0.0);
        let squares = ordinary.clone().map(|&row| self.residuals[row].powi(2));
        let rms = (squares.sum::<f64>() / ordinary.count() as f64).sqrt();
        let (error, time) = (self.usual(self.errors), self.usual(self.times));
        let is_hidden = error > 4.0 * scatter && error > 0.7 * rms;
        let is_signal = rms > (2.0 * scatter).max(0.005 * time);
        let text = format!(
            "it has stayed within {:.1} % of its start, because the errors of {} are far larger than \
             the picks' scatter of {}. The residuals of {} hold ground that the model lacks: set \
             `weight_rule=cross-validation`, or a smaller error, as in `error={}`",
            (100.0 * change).max(0.1),
            duration(error),
            duration(scatter),
            duration(rms),
            rounded((2.0 * scatter).max(0.25 * rms), 1)
        );
        (change < UNMOVED && is_hidden && is_signal).then_some(Doubt("model", text))
    }
}

/// The pairs of one phase that follow each other along some axis, with no wide gap between.
fn side_by_side(mut ends: Vec<(u32, Point, usize)>) -> Vec<[usize; 2]> {
    let mut pairs = Vec::new();
    for axis in 0..3 {
        let (low, high) = range(ends.iter().map(|end| end.1[axis]));
        if low < high {
            sort::by(&mut ends, |a, b| a.0.cmp(&b.0).then(a.1[axis].total_cmp(&b.1[axis])));
            let alike = ends.windows(2).filter(|pair| pair[0].0 == pair[1].0);
            pairs.extend(alike.map(|p| (distance(p[0].1, p[1].1), [p[0].2, p[1].2])));
        }
    }
    let usual = quantile(pairs.iter().map(|p| p.0).filter(|&gap| gap > 0.0), 0.25);
    pairs.into_iter().filter(|pair| pair.0 <= NEIGHBOURS * usual).map(|pair| pair.1).collect()
}
