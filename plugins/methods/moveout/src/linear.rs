//! `moveout.linear`: RMS velocities from the tops of events after linear moveout.
//!
//! After T′ = T − pX an event is level where its slope was p. There v² = X / (pT), whatever the
//! event's shape elsewhere. The scan only says where the events are; each top is measured afresh
//! on the traces around it.

use crate::gather::{self, BalancedGather};
use crate::hyperbola::{Aperture, Fit, Hyperbola};
use crate::scan::{self, Event, Scan};
use tomoflow_geo::stats::{quantile, range};
use tomoflow_numerics::sort;
use tomoflow_numerics::taper::hann;
use tomoflow_sdk::{host, prelude::*};

/// A top is measured on at least this many traces, or two thirds of the gather.
const FEWEST_TRACES: usize = 16;
const MOST_RAY_PARAMETERS: usize = 200;
const TOP_COLUMNS: [&str; 9] =
    ["event", "p", "x", "t", "x_err", "t_err", "t_shifted", "velocity", "velocity_err"];

pub fn node() -> Node {
    let help = "Picks RMS velocities by linear moveout. For each ray parameter p it finds the top \
                (X, T′) of each event in T′ = T − pX, where v² = X / (pT).";
    let slopes = "The slopes of the moveout. If unset, they span the slopes of the events.";
    let tops = "A row a top: `event`, `p`, `x`, `t` (T), `x_err`, `t_err`, `t_shifted` (T′), \
                `velocity`, `velocity_err`.";
    scan::method(Node::new("moveout.linear", help, run))
        .param(Param::number("ray_parameters", slopes).unit("s/m").positive().list().optional())
        .output(Output::of::<Table>("tops", tops))
}

struct Top {
    p: f64,
    x: f64,
    x_err: f64,
    fit: Fit,
}

/// An event, followed across the offsets by overlapping fits.
struct Track<'a> {
    gather: &'a BalancedGather,
    event: &'a Event,
    min_semblance: f64,
    fits: Vec<Fit>,
}

impl<'a> Track<'a> {
    fn new(gather: &'a BalancedGather, scan: &Scan, event: &'a Event) -> Self {
        let mut track = Self { gather, event, min_semblance: scan.min_semblance, fits: Vec::new() };
        let (seed, mut x) = (event.fit.curve, gather.near);
        while x < gather.far {
            // Past the scan's reach the event need not be a hyperbola, so each fit guides the next.
            let beyond = x > scan.reach(seed);
            let guide = track.fits.last().filter(|_| beyond).map_or(seed, |last| last.curve);
            match track.fit(guide, x) {
                Some(fit) => track.fits.push(fit),
                None if beyond => break,
                None => {}
            }
            x += (0.4 * track.half_width(x)).max(gather.far / 200.0);
        }
        track
    }

    /// The Fresnel zone's radius, in which a top is level to half a period, or enough traces.
    fn half_width(&self, x: f64) -> f64 {
        let (traces, seed) = (&self.gather.traces, self.event.fit.curve);
        let share = (FEWEST_TRACES as f64 / traces.len() as f64).min(2.0 / 3.0);
        let enough = quantile(traces.iter().map(|trace| (trace.offset - x).abs()), share);
        enough.max(seed.velocity * (seed.t0 * self.gather.period).sqrt())
    }

    fn fit(&self, guide: Hyperbola, x: f64) -> Option<Fit> {
        let width = self.half_width(x);
        let aperture = Aperture::new(self.gather, guide, |offset| hann((offset - x) / width));
        aperture.fit(guide, self.event.polarity).filter(|fit| fit.semblance >= self.min_semblance)
    }

    fn top(&self, p: f64) -> Option<Top> {
        let miss = |at: &usize| (self.fits[*at].curve.top(p) - self.fits[*at].centre).abs();
        let possible = (0..self.fits.len()).filter(|at| miss(at).is_finite());
        let nearest = possible.min_by(|one, other| miss(one).total_cmp(&miss(other)))?;
        let mut fit = self.fits[nearest];
        for _ in 0..3 {
            let x = fit.curve.top(p);
            let is_near = (x - fit.centre).abs() < 0.5 * self.half_width(fit.centre);
            fit = is_near.then(|| self.fit(fit.curve, x)).flatten()?;
        }
        let (curve, x) = (fit.curve, fit.curve.top(p));
        // An error in slope moves the top by that error over the event's curvature, which under
        // a fast layer is far less than the hyperbola's.
        let beside = [nearest.saturating_sub(2), (nearest + 2).min(self.fits.len() - 1)];
        let [before, after] = beside.map(|at| self.fits[at]);
        let turn = after.curve.slope(after.centre) - before.curve.slope(before.centre);
        let curvature = (turn / (after.centre - before.centre))
            .min(curve.curvature(x))
            .max(0.1 * curve.curvature(x));
        let x_err = 2.0 * p * fit.velocity_err / curve.velocity / curvature;
        let is_inside = (self.gather.near..=self.gather.far).contains(&x)
            && (x - fit.centre).abs() < 0.3 * self.half_width(x);
        is_inside.then_some(Top { p, x, x_err, fit })
    }

    /// The row of the velocities' table: the weighted mean of the tops within the stretch limit.
    fn velocity(&self, tops: &[Top], reach: f64) -> Option<[f64; 4]> {
        let first = tops.first()?;
        let mut used: Vec<&Top> = tops.iter().filter(|top| top.x <= reach.max(first.x)).collect();
        sort::by_number(&mut used, |one| one.fit.centre);
        // Each top is weighted by the span of offsets that it alone covers. The mean is of 1 / v²,
        // whose error does not grow with v; weights from the error of v would favour the slow tops.
        let weight = |at: usize| {
            let [before, after] = [at.saturating_sub(1), (at + 1).min(used.len() - 1)];
            let span = used[after].fit.centre - used[before].fit.centre + 0.01 * self.gather.far;
            span * (used[at].fit.curve.velocity.powi(3) / used[at].fit.velocity_err).powi(2)
        };
        let total: f64 = (0..used.len()).map(weight).sum();
        let mean = |value: &dyn Fn(&Fit) -> f64| {
            (0..used.len()).map(|at| weight(at) * value(&used[at].fit)).sum::<f64>() / total
        };
        let velocity = mean(&|fit| fit.curve.velocity.powi(-2)).sqrt().recip();
        let scatter = mean(&|fit| (fit.curve.velocity - velocity).powi(2));
        let variance = scatter.max(mean(&|fit| fit.velocity_err.powi(2)));
        // Tops that share traces are not independent.
        let (near, far) = range(used.iter().map(|top| top.x));
        let independent = (1.0 + (far - near) / self.half_width(far)).min(used.len() as f64);
        let Fit { curve, semblance, .. } = self.event.fit;
        Some([curve.t0, velocity, (variance / independent).sqrt(), semblance])
    }
}

fn ray_parameters(call: &Call, tracks: &[Track]) -> Result<Vec<f64>> {
    let mut chosen: Vec<f64> = call.get("ray_parameters")?;
    ensure_input!(
        chosen.len() <= MOST_RAY_PARAMETERS,
        "give at most {MOST_RAY_PARAMETERS} `ray_parameters`"
    );
    if chosen.is_empty() {
        let fits = || tracks.iter().flat_map(|track| &track.fits);
        let count = (10 + 2 * tracks.len()).min(40);
        let slope = |at: usize| {
            quantile(
                fits().map(|fit| fit.curve.slope(fit.centre)),
                (at as f64 + 0.5) / count as f64,
            )
        };
        chosen = (0..count).map(slope).collect();
    }
    sort::numbers(&mut chosen);
    chosen.dedup();
    Ok(chosen)
}

fn run(call: &Call) -> Result<Record> {
    let gather = BalancedGather::new(&gather::only(&call.get("gather")?)?)?;
    let scan = Scan::new(call, &gather)?;
    let events = scan.events(&gather)?;
    let tracks = host::parallel_map(events.len(), |at| Track::new(&gather, &scan, &events[at]));
    let slopes = ray_parameters(call, &tracks)?;
    let (mut velocities, mut rows) = (Vec::new(), Vec::new());
    for track in &tracks {
        host::check_cancelled()?;
        let tops: Vec<Top> = slopes.iter().filter_map(|&p| track.top(p)).collect();
        let seed = track.event.fit.curve;
        let Some(row) = track.velocity(&tops, scan.reach(seed)) else {
            call.note(format!("the event at {:.3} s has no clear top, and is left out", seed.t0));
            continue;
        };
        velocities.push(row);
        rows.extend(tops.iter().map(|&Top { p, x, x_err, fit }| {
            let (event, t, velocity) =
                (velocities.len() as f64, fit.curve.time(x), fit.curve.velocity);
            [event, p, x, t, x_err, fit.time_err, t - p * x, velocity, fit.velocity_err]
        }));
    }
    ensure_input!(
        !rows.is_empty(),
        "no event has a top within the offsets; check that `ray_parameters` are in s/m, or try \
         the semblance method"
    );
    Ok(outputs! {
        "velocities" => scan::velocities(&velocities)?,
        "semblance" => scan.sampled()?,
        "tops" => Table::from_rows(TOP_COLUMNS, &rows)?,
    })
}
