//! Shot records made from first-arrival times, for examples and for testing pickers.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use std::collections::HashMap;
use std::f64::consts::TAU;
use tomoflow_geo::{Gather, GatherSource, Records, stats};
use tomoflow_sdk::prelude::*;

const POSITIONS: [&str; 6] = ["sx", "sy", "sz", "rx", "ry", "rz"];
const SPEED_OF_SOUND: f64 = 340.0;
const MOST_SAMPLES_IN_A_GATHER: f64 = 1e9;

pub fn node() -> Node {
    let share = |name, help| Param::number(name, help).default(0.0).min(0).max(1);
    Node::new(
        "trace.synthetic",
        "Makes shot records from first-arrival times. A causal wavelet starts at each time, and \
         later arrivals, ground roll, the air wave and noise are added. No wave equation is solved.",
        run,
    )
    .input(Input::of::<Table>("picks", "Positions, and times as `predicted` or else `t`."))
    .params([
        Param::number("interval", "The time between samples.").unit("s").default(0.00025).positive(),
        Param::number("duration", "By default, twice the latest time and five periods.")
            .unit("s")
            .optional()
            .positive(),
        Param::number("delay", "The time of the first sample.").unit("s").default(0.0),
        Param::number("frequency", "The wavelet's.").unit("Hz").default(80.0).positive(),
        Param::number("noise", "Its standard deviation, against the weakest first arrival.")
            .default(0.05)
            .min(0),
        share("dead", "The share of traces that hold only zeros."),
        share("clipped", "The share of traces that are clipped."),
        share("reversed", "The share of traces with reversed polarity."),
        Param::integer("late_shot", "A shot, counted from 1, whose trigger is late.")
            .optional()
            .min(1),
        Param::number("lateness", "How late. That shot's arrivals seem early by as much.")
            .unit("s")
            .default(0.004),
        Param::integer("seed", "The same seed gives the same records.").default(1).min(0),
    ])
    .output(Output::of::<Records>("records", "A gather for each source position."))
    .output(Output::of::<Table>("picks", "The true times, with `shot` and `channel`."))
    .example(Example::new().set("dead", 0.05))
}

struct Synthetic {
    picks: Table,
    /// Each shot's rows of `picks`.
    shots: Vec<Vec<usize>>,
    sample_count: usize,
    interval: f64,
    delay: f64,
    frequency: f64,
    noise: f64,
    /// The shares of dead, clipped and reversed traces.
    faults: [f64; 3],
    late_shot: Option<usize>,
    lateness: f64,
    seed: u64,
}

fn run(call: &Call) -> Result<Record> {
    let (picks, shots) = numbered(&call.get("picks")?)?;
    let (interval, frequency): (f64, f64) = (call.get("interval")?, call.get("frequency")?);
    ensure_input!(
        frequency * interval <= 0.125,
        "a wavelet of {frequency} Hz needs an `interval` of at most {} s",
        0.125 / frequency
    );
    let (delay, latest): (f64, _) =
        (call.get("delay")?, stats::range(picks.numbers("t")?.iter().copied()).1);
    let duration: Option<f64> = call.get("duration")?;
    let length = duration.unwrap_or(2.0 * latest + 5.0 / frequency - delay.min(0.0)) / interval;
    let widest = shots.iter().map(Vec::len).max().unwrap_or(0);
    ensure_input!(
        length * widest as f64 <= MOST_SAMPLES_IN_A_GATHER,
        "a gather would hold over {MOST_SAMPLES_IN_A_GATHER} samples; shorten `duration`"
    );
    let late_shot: Option<usize> = call.get("late_shot")?;
    ensure_input!(
        late_shot.is_none_or(|shot| shot <= shots.len()),
        "`late_shot` is past the last of the {} shots",
        shots.len()
    );
    let records = Synthetic {
        picks: picks.clone(),
        shots,
        sample_count: length.ceil() as usize,
        interval,
        delay,
        frequency,
        noise: call.get::<f64>("noise")? * amplitude(latest, frequency),
        faults: [call.get("dead")?, call.get("clipped")?, call.get("reversed")?],
        late_shot,
        lateness: call.get("lateness")?,
        seed: call.get::<usize>("seed")? as u64,
    };
    Ok(outputs! { "records" => Records::new(records), "picks" => picks })
}

/// The rows that have a time, with shot and channel numbers, and each shot's rows among them.
fn numbered(given: &Table) -> Result<(Table, Vec<Vec<usize>>)> {
    let column = if given.column("predicted").is_some() { "predicted" } else { "t" };
    let times = given.numbers(column)?;
    let timed: Vec<usize> = (0..given.rows()).filter(|&row| times[row] >= 0.0).collect();
    ensure_input!(!timed.is_empty(), "the picks hold no times to make records from");
    let given = given.select(&timed);
    let source =
        [Some(given.numbers("sx")?), given.optional_numbers("sy")?, given.optional_numbers("sz")?];
    let (mut known, mut shots) = (HashMap::new(), Vec::<Vec<usize>>::new());
    let (mut shot_numbers, mut channels) = (Vec::new(), Vec::new());
    for row in 0..given.rows() {
        let position = source.map(|axis| axis.map(|axis| axis[row].to_bits()));
        let shot = *known.entry(position).or_insert(shots.len());
        shots.resize(shots.len().max(shot + 1), Vec::new());
        shots[shot].push(row);
        shot_numbers.push((shot + 1) as f64);
        channels.push(shots[shot].len() as f64);
    }
    let mut picks = Table::new().with("shot", shot_numbers)?.with("channel", channels)?;
    for name in POSITIONS {
        if let Some(positions) = given.column(name) {
            picks = picks.with(name, positions.clone())?;
        }
    }
    Ok((picks.with("t", given.numbers(column)?.clone())?, shots))
}

/// Spreading and absorption, as a power of the traveltime in periods.
fn amplitude(time: f64, frequency: f64) -> f64 {
    (1.0 + time * frequency).powf(-1.5)
}

/// A damped sine that is zero before its onset, and whose first peak is near 1.
fn wavelet(periods: f64) -> f64 {
    if (0.0..8.0).contains(&periods) {
        1.3 * (TAU * periods).sin() * (-1.1 * periods).exp()
    } else {
        0.0
    }
}

impl Synthetic {
    fn trace(&self, first: f64, offset: f64, start: f64, random: &mut impl Rng) -> Vec<f32> {
        let (frequency, size) = (self.frequency, amplitude(first, self.frequency));
        let air = offset / SPEED_OF_SOUND;
        // Onset, strength and frequency: first arrival, two later ones, ground roll, air wave.
        let events = [
            (first, 1.0, frequency),
            (1.1 * first + 0.9 / frequency, 1.5, 0.8 * frequency),
            (first.hypot(5.0 / frequency), -0.9, 0.7 * frequency),
            ((1.7 * first).max(offset / 220.0) + 0.5 / frequency, 4.0, 0.3 * frequency),
            (air, if air > first { 0.4 } else { 0.0 }, 2.5 * frequency),
        ];
        let [dead, clipped, reversed] = self.faults.map(|share| random.random::<f64>() < share);
        let gain = if dead {
            0.0
        } else if reversed {
            1.0
        } else {
            -1.0
        };
        let limit = if clipped { 0.6 * size } else { f64::INFINITY };
        let sample = |index: usize| {
            let time = start + index as f64 * self.interval;
            let signal: f64 = (events.iter())
                .map(|(onset, strength, frequency)| strength * wavelet((time - onset) * frequency))
                .sum();
            let noise = self.noise * random.sample::<f64, _>(StandardNormal);
            (gain * (size * signal + noise)).clamp(-limit, limit) as f32
        };
        (0..self.sample_count).map(sample).collect()
    }
}

impl GatherSource for Synthetic {
    fn count(&self) -> usize {
        self.shots.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let empty = Gather::new(self.headers(index)?, Vec::new(), self.interval)?;
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(index as u64);
        let late = if self.late_shot == Some(index + 1) { self.lateness } else { 0.0 };
        let times = self.picks.numbers("t")?;
        let samples = self.shots[index].iter().enumerate().flat_map(|(trace, &row)| {
            self.trace(times[row], empty.offset(trace), self.delay + late, &mut random)
        });
        let samples = samples.collect();
        Gather::new(empty.headers, samples, self.interval)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        let picks = self.picks.select(&self.shots[index]);
        (picks.columns().filter(|(name, _)| *name != "t"))
            .try_fold(Table::new(), |headers, (name, column)| headers.with(name, column.clone()))?
            .with("delay", vec![self.delay; picks.rows()])
    }
}
