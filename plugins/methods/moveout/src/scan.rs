//! The hyperbolic semblance scan, the events in it, and `moveout.semblance`.

use crate::gather::{self, BalancedGather};
use crate::hyperbola::{Aperture, Fit, Hyperbola};
use tomoflow_numerics::sort;
use tomoflow_numerics::taper::hann;
use tomoflow_sdk::ndarray::Array2;
use tomoflow_sdk::{Axis, host, prelude::*};

/// The step in ln v.
const VELOCITY_STEP: f64 = 0.008;
const MOST_VELOCITIES: f64 = 1000.0;
const STEPS_A_PERIOD: usize = 6;
/// Noise gives a semblance near 1 / fold. An event has this many times that.
const CONTRAST: f64 = 7.0;
/// Events are this many periods apart.
const SEPARATION: f64 = 1.5;

/// The ports and parameters that the two methods share.
pub fn method(node: Node) -> Node {
    let limit = |name, help| Param::number(name, help).unit("m/s").positive().optional();
    let stretch = "Events are sought where their time is at most this many times t0.";
    let velocities = "A row an event: `t0`, `velocity`, `velocity_err`, `semblance`.";
    node.input(gather::port())
        .param(limit("min_velocity", "If unset, a quarter of the far offset over the last time."))
        .param(limit("max_velocity", "If unset, the far offset over the dominant period."))
        .param(Param::number("stretch", stretch).default(1.5).min(1.01).max(10))
        .param(Param::number("min_semblance", "The weakest event.").default(0.25).min(0).max(1))
        .output(Output::of::<Table>("velocities", velocities))
        .output(Output::of::<Sampled>("semblance", "The scan, by ln(velocity) and t0."))
        .example(Example::new())
}

pub fn node() -> Node {
    let help = "Picks RMS velocities from a hyperbolic semblance scan of a gather.";
    method(Node::new("moveout.semblance", help, run))
}

fn run(call: &Call) -> Result<Record> {
    let gather = BalancedGather::new(&gather::only(&call.get("gather")?)?)?;
    let scan = Scan::new(call, &gather)?;
    let row = |Event { fit, .. }: &Event| {
        [fit.curve.t0, fit.curve.velocity, fit.velocity_err, fit.semblance]
    };
    let rows: Vec<_> = scan.events(&gather)?.iter().map(row).collect();
    Ok(outputs! { "velocities" => velocities(&rows)?, "semblance" => scan.sampled()? })
}

/// The methods' first output.
pub fn velocities(rows: &[[f64; 4]]) -> Result<Table> {
    Table::from_rows(["t0", "velocity", "velocity_err", "semblance"], rows)
}

/// A reflection, on its strongest lobe.
pub struct Event {
    pub fit: Fit,
    pub polarity: f64,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    semblance: f64,
    /// The square of the sum over the fold, which peaks in the middle of a wavelet.
    power: f64,
    fold: f64,
}

pub struct Scan {
    pub stretch: f64,
    pub min_semblance: f64,
    log_velocity: Axis,
    time: Axis,
    /// By velocity, then time.
    cells: Array2<Cell>,
}

impl Scan {
    pub fn new(call: &Call, gather: &BalancedGather) -> Result<Self> {
        let (period, end) = (gather.period, gather.times.1);
        let low = call.get::<Option<f64>>("min_velocity")?.unwrap_or(0.25 * gather.far / end);
        let high = call.get::<Option<f64>>("max_velocity")?.unwrap_or(gather.far / period);
        ensure_input!(
            low < high,
            "`min_velocity` ({low:.0}) must be below `max_velocity` ({high:.0})"
        );
        let span = high.ln() - low.ln();
        let steps = (span / VELOCITY_STEP).ceil().clamp(8.0, MOST_VELOCITIES);
        let first = gather.times.0.max(period) / call.get::<f64>("stretch")?;
        let time = Axis::new("t0", "s", first, period / STEPS_A_PERIOD as f64);
        let count = ((end - first) / time.step) as usize;
        ensure_input!(count <= 100_000, "the traces span too long a time; check their `delay`");
        let mut scan = Self {
            stretch: call.get("stretch")?,
            min_semblance: call.get("min_semblance")?,
            log_velocity: Axis::new("ln(velocity)", "ln(m/s)", low.ln(), span / steps),
            time,
            cells: Array2::default([0, 0]),
        };
        let column = |at| host::check_cancelled().map(|()| scan.column(gather, at, count));
        let cells = host::parallel_map(steps as usize + 1, column);
        let cells = cells.into_iter().collect::<Result<Vec<_>>>()?;
        scan.cells = Array2::from_shape_vec([cells.len(), count], cells.concat())?;
        Ok(scan)
    }

    fn curve(&self, column: usize, row: usize) -> Hyperbola {
        Hyperbola { t0: self.time.at(row), velocity: self.log_velocity.at(column).exp() }
    }

    /// The greatest offset within the stretch limit.
    pub fn reach(&self, curve: Hyperbola) -> f64 {
        curve.velocity * curve.t0 * (self.stretch.powi(2) - 1.0).sqrt()
    }

    fn column(&self, gather: &BalancedGather, column: usize, count: usize) -> Vec<Cell> {
        let sums = |row: usize| {
            let curve = self.curve(column, row);
            let (reach, mut sum, mut energy, mut fold) = (self.reach(curve), 0.0, 0.0, 0.0);
            for trace in gather.traces.iter().take_while(|trace| trace.offset <= reach) {
                if let Some(value) = trace.at(curve.time(trace.offset)) {
                    (sum, energy, fold) = (sum + value, energy + value * value, fold + 1.0);
                }
            }
            [sum * sum / f64::max(fold, 1.0), energy, fold]
        };
        let sums: Vec<[f64; 3]> = (0..count).map(sums).collect();
        let weights: Vec<f64> =
            (0..STEPS_A_PERIOD).map(|lag| hann(lag as f64 / STEPS_A_PERIOD as f64)).collect();
        let cell = |row: usize| {
            let window = row.saturating_sub(STEPS_A_PERIOD - 1)..count.min(row + STEPS_A_PERIOD);
            let smooth = |part: usize| -> f64 {
                window.clone().map(|at| weights[at.abs_diff(row)] * sums[at][part]).sum()
            };
            let (power, fold) = (smooth(0), sums[row][2]);
            // Balanced samples have unit power, so the added term only silences empty stretches.
            let semblance = power / (smooth(1) + 0.02 * fold * STEPS_A_PERIOD as f64);
            if fold < 4.0 { Cell::default() } else { Cell { semblance, power, fold } }
        };
        (0..count).map(cell).collect()
    }

    pub fn sampled(&self) -> Result<Sampled> {
        let axes = vec![self.log_velocity.clone(), self.time.clone()];
        let values = Array2::from_shape_fn(self.cells.dim(), |at| self.cells[at].semblance);
        Sampled::new(values, axes, "semblance", "")
    }

    /// The peaks of stacked power that are coherent enough, strongest first.
    fn peaks(&self, traces: usize) -> Vec<Hyperbola> {
        let (mut peaks, contrast) = (Vec::new(), CONTRAST.min(0.6 * traces as f64));
        let (columns, rows) = self.cells.dim();
        for column in 1..columns - 1 {
            for row in 1..rows.saturating_sub(1) {
                let cell = self.cells[[column, row]];
                let mut around =
                    (0..9).map(|at| self.cells[[column + at / 3 - 1, row + at % 3 - 1]]);
                if cell.semblance >= self.min_semblance.max(contrast / cell.fold)
                    && around.all(|other| other.power <= cell.power)
                {
                    peaks.push((cell.power, self.curve(column, row)));
                }
            }
        }
        sort::by_number(&mut peaks, |peak| -peak.0);
        peaks.into_iter().map(|(_, curve)| curve).collect()
    }

    /// The events, in order of time.
    pub fn events(&self, gather: &BalancedGather) -> Result<Vec<Event>> {
        let (period, mut events) = (gather.period, Vec::<Event>::new());
        let mut stronger: Vec<Hyperbola> = Vec::new();
        for curve in self.peaks(gather.traces.len()) {
            let reach = self.reach(curve);
            let offsets = || gather.traces.iter().map(|trace| trace.offset).filter(|&x| x <= reach);
            // A curve that runs along stronger events for much of its length only stacks their
            // energy.
            let is_shared = |&x: &f64| {
                stronger.iter().any(|other| (other.time(x) - curve.time(x)).abs() < period)
            };
            if 5 * offsets().filter(is_shared).count() > 2 * offsets().count()
                || stronger.iter().any(|other| (other.t0 - curve.t0).abs() < SEPARATION * period)
            {
                continue;
            }
            stronger.push(curve);
            let aperture = Aperture::new(gather, curve, |x| f64::from(x <= reach));
            let lobes = (-6..=6).map(|step| {
                let shifted = Hyperbola { t0: curve.t0 + f64::from(step) * period / 12.0, ..curve };
                (aperture.stack(shifted, 0.0), shifted)
            });
            let lobe = lobes.max_by(|one, other| one.0.abs().total_cmp(&other.0.abs()));
            let event = lobe.and_then(|(size, curve)| {
                Some(Event { fit: aperture.fit(curve, size.signum())?, polarity: size.signum() })
            });
            // An event with too little moveout has no velocity.
            events.extend(
                event.filter(|Event { fit, .. }| fit.velocity_err < 0.2 * fit.curve.velocity),
            );
        }
        ensure_input!(
            !events.is_empty(),
            "no reflection with measurable moveout stands out in the gather. It must not be \
             NMO-corrected; try a lower `min_semblance`, a larger `stretch` or other velocity limits"
        );
        sort::by_number(&mut events, |event| event.fit.curve.t0);
        Ok(events)
    }
}
