//! How a survey's records are modelled: the medium, the kinds of source and sensor, and the
//! spreading of a point source.

use crate::{Demand, Domain, Medium, Propagator, Sampling, Sensor, Settings, Shot, Wavelet, Waves};
use ndarray::Array2;
use std::borrow::Cow;
use std::f64::consts::TAU;
use tomoflow_geo::{Frame, Grid, Point, Records, Velocity, distance, stats};
use tomoflow_numerics::fourier::{Complex64, Fourier, fast_length};
use tomoflow_sdk::prelude::*;

/// The time step allows velocities this many times the model's greatest. Faster nodes are clipped.
const HEADROOM: f64 = 1.08;
/// This share of the ground may be too slow for the lattice, so that a few nodes do not set it.
const SLOW_SHARE: f64 = 0.005;
/// A shot gets a lattice of its own if that is at most this share of the whole.
const WORTH_CUTTING: f64 = 0.75;
/// A station is on the ground if it is buried by less than this share of the model's width.
const ON_GROUND: f64 = 1e-4;

/// The values at a model's nodes.
#[derive(Clone)]
pub struct Properties {
    pub slowness: Vec<f64>,
    pub damping: Option<Vec<f64>>,
    pub impedance: Option<Vec<f64>>,
}

impl Properties {
    pub fn read(call: &Call) -> Result<Self> {
        let velocity: Velocity = call.get("velocity")?;
        let table = call.get::<Option<Table>>("properties")?.unwrap_or_default();
        let column = |name: &str| -> Result<Option<Vec<f64>>> {
            let Some(values) = table.optional_numbers(name)? else { return Ok(None) };
            let values = if let [value] = values[..] {
                vec![value; velocity.values.len()]
            } else {
                values.to_vec()
            };
            ensure_input!(
                values.len() == velocity.values.len() && values.iter().all(|&value| value >= 0.0),
                "`properties` needs a {name} of 0 or more for each node of the velocity's grid"
            );
            Ok(Some(values))
        };
        let (damping, impedance) = (column("damping")?, column("impedance")?);
        Ok(Self { slowness: velocity.slowness(), damping, impedance })
    }

    /// All but the slowness.
    pub fn table(&self) -> Result<Table> {
        let columns = [("damping", &self.damping), ("impedance", &self.impedance)];
        let mut present = columns.into_iter().filter_map(|(name, all)| Some((name, all.clone()?)));
        present.try_fold(Table::new(), |table, (name, values)| table.with(name, values))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Modelling,
    /// Gradients in a model that stays as it is.
    Imaging,
    /// Modelling in an inversion's model, on the lattice of that inversion.
    Comparison,
    Inversion,
}

#[derive(Clone)]
pub struct Recording {
    pub grid: Grid,
    /// The least slowness that the time step allows.
    pub least_slowness: f64,
    pub highest: f64,
    frame: Frame,
    waves: Waves,
    settings: Settings,
    /// Without its stations.
    demand: Demand,
    sensor: Sensor,
    /// For point sources on a 2-D model, the velocity at the stations.
    spreading: Option<f64>,
}

impl Recording {
    pub fn declare(node: Node) -> Node {
        let properties =
            "`damping` (1/m) and `impedance` at its nodes, if it has either; or one row for all.";
        let sources = "`point` for field records, whose spreading a 2-D model is corrected to; \
                       `line` for 2-D synthetics.";
        let sensors = "Geophones record vertical motion, and hydrophones pressure. `auto` takes \
                       geophones if receivers stand on a free surface.";
        Settings::declare(node)
            .input(Input::of::<Velocity>("velocity", "The model."))
            .input(Input::of::<Table>("properties", properties).optional())
            .input(
                Input::of::<Table>(
                    "terrain",
                    "A topography table, which makes `surface` free by default.",
                )
                .optional(),
            )
            .param(Param::choice("sources", &["point", "line"], sources).default("point"))
            .param(
                Param::choice("sensors", &["auto", "geophones", "hydrophones"], sensors)
                    .default("auto"),
            )
    }

    /// For the stations of `records`, frequencies up to `highest`, and so long a time.
    pub fn read(
        call: &Call,
        records: &Records,
        (highest, duration): (f64, f64),
        purpose: Purpose,
    ) -> Result<Self> {
        let (model, mut settings): (Velocity, _) = (call.get("velocity")?, Settings::read(call)?);
        if call.get::<Option<bool>>("one_way")? == Some(true) {
            ensure_input!(
                settings.domain == Domain::Time,
                "`one_way` takes no `domain`; remove one of them"
            );
            settings.domain = Domain::OneWay;
        }
        let (grid, frame) = (&model.grid, model.frame);
        let (mut stations, mut is_on_ground) = (Vec::new(), false);
        for index in 0..records.count()? {
            let (source, receivers) = positions(&records.headers(index)?, grid, frame)?;
            is_on_ground |= receivers.iter().any(|&receiver| stands_on(grid, receiver));
            stations.extend(receivers.into_iter().chain([source]));
        }
        let sensor = match call.get::<String>("sensors")?.as_str() {
            "geophones" => Sensor::Geophone,
            "auto" if is_on_ground && settings.free_surface => Sensor::Geophone,
            _ => Sensor::Pressure,
        };
        let is_point = call.get::<String>("sources")? == "point" && grid.dimensions() == 2;
        let spreading =
            is_point.then(|| stats::median(stations.iter().copied().map(model.interpolator())));
        let properties = call.get::<Option<Table>>("properties")?.unwrap_or_default();
        let dampings =
            properties.optional_numbers("damping")?.into_iter().flat_map(|all| all.iter());
        let columns = model.values.chunks(grid.depth.len()).zip(levels_in_air(grid));
        let ground = columns.flat_map(|(column, in_air)| &column[in_air..]).copied();
        let fastest = stats::range(model.values.iter().copied()).1;
        let (slowest, fastest) = match purpose {
            Purpose::Inversion => (slowest_wave(&model, highest), HEADROOM * fastest),
            Purpose::Comparison => (slowest_wave(&model, highest), fastest),
            _ => (stats::range(ground).0, fastest),
        };
        let demand = Demand {
            highest,
            slowest,
            fastest,
            damping: stats::range(dampings.copied()).1.max(0.0),
            duration,
            stations,
            aperture: f64::INFINITY,
            density: properties.optional_numbers("impedance")?.is_some(),
            gradients: matches!(purpose, Purpose::Imaging | Purpose::Inversion),
        };
        Ok(Self {
            waves: Waves::new(grid, &settings, &demand)?,
            grid: grid.clone(),
            least_slowness: fastest.recip(),
            highest,
            frame,
            settings,
            demand: Demand { stations: Vec::new(), ..demand },
            sensor,
            spreading,
        })
    }

    /// The same on a lattice that ends `aperture` past a shot's stations, if that saves time. By
    /// frequency it does not, as shots share their factors.
    pub fn near(&self, shot: &Shot, aperture: f64) -> Result<Option<Self>> {
        let (stations, (low, high)) =
            ([&shot.receivers[..], &[shot.source]].concat(), self.grid.bounds());
        let share = |axis: usize| {
            let (first, last) = stats::range(stations.iter().map(|station| station[axis]));
            ((last + aperture).min(high[axis]) - (first - aperture).max(low[axis]))
                / (high[axis] - low[axis])
        };
        let kept: f64 = (0..self.grid.dimensions() - 1).map(share).product();
        if self.settings.domain != Domain::Time || kept > WORTH_CUTTING {
            return Ok(None);
        }
        let demand = Demand { stations, aperture, ..self.demand.clone() };
        Ok(Some(Self {
            waves: self.waves.part(&self.grid, &self.settings, &demand)?,
            ..self.clone()
        }))
    }

    /// The lattice and the sensors, in words.
    pub fn describe(&self) -> String {
        let surface =
            if self.settings.free_surface { "a free surface" } else { "an absorbing top" };
        let sensors = if self.sensor == Sensor::Geophone { "geophones" } else { "hydrophones" };
        format!("{}; {surface}; {sensors}", self.waves.describe())
    }

    pub fn cell(&self) -> f64 {
        self.waves.cell()
    }

    pub fn propagator(&self, properties: &Properties) -> Result<Box<dyn Propagator>> {
        let clipped = |slowness: &f64| slowness.max(self.least_slowness);
        let mut slowness = Cow::from(&properties.slowness);
        if slowness.iter().any(|&slowness| slowness < self.least_slowness) {
            slowness = properties.slowness.iter().map(clipped).collect();
        }
        let density = properties.impedance.as_ref();
        let density = density.map(|impedance| tomoflow_sdk::vector::product(impedance, &slowness));
        let damping = properties.damping.as_deref();
        self.waves.through(Medium { slowness: &slowness, damping, density: density.as_deref() })
    }

    pub fn shot(&self, headers: &Table, sampling: Sampling) -> Result<Shot> {
        let (source, receivers) = positions(headers, &self.grid, self.frame)?;
        let force = self.settings.free_surface && stands_on(&self.grid, source);
        Ok(Shot { source, receivers, sampling, sensor: self.sensor, force })
    }

    /// The wavelet to model with. A point source's field is a line source's times √(iω / 2πσ), with
    /// σ = ∫ v along the ray. This applies √(iω), and [`Self::spread`] the rest.
    pub fn source(&self, wavelet: &Wavelet) -> Wavelet {
        if self.spreading.is_none() {
            return wavelet.clone();
        }
        let fourier = Fourier::new(fast_length(8 * wavelet.samples.len()));
        let (mut spectrum, length) = (fourier.spectrum(&wavelet.samples), fourier.length() as f64);
        for (bin, value) in spectrum.iter_mut().enumerate() {
            let cycles = (bin as f64 / length + 0.5).fract() - 0.5;
            *value *= Complex64::new(0.0, TAU * cycles / wavelet.interval).sqrt();
        }
        let mut samples = fourier.signal(spectrum);
        samples.truncate(2 * wavelet.samples.len());
        Wavelet { samples, ..*wavelet }
    }

    /// Divides by √(2πσ): σ = v r for the direct wave, and v² t for what comes well after it.
    /// It is its own transpose.
    pub fn spread(&self, shot: &Shot, wavelet: &Wavelet, traces: &mut Array2<f32>) {
        let Some(velocity) = self.spreading else { return };
        let size = |at: &usize| wavelet.samples[*at].abs();
        let peak = (0..wavelet.samples.len()).max_by(|a, b| size(a).total_cmp(&size(b)));
        let period = 2.5 / self.highest;
        let delay = wavelet.start + peak.unwrap_or(0) as f64 * wavelet.interval + period;
        for (mut trace, &receiver) in traces.rows_mut().into_iter().zip(&shot.receivers) {
            let direct = distance(shot.source, receiver).max(0.1 * velocity * period);
            for (at, sample) in trace.iter_mut().enumerate() {
                let time = shot.sampling.start + at as f64 * shot.sampling.interval - delay;
                *sample /= (TAU * velocity * direct.max(velocity * time)).sqrt() as f32;
            }
        }
    }
}

/// For each column, the number of its nodes that lie in the air.
pub fn levels_in_air(grid: &Grid) -> impl Iterator<Item = usize> {
    let levels = grid.depth.len();
    let in_air = move |top: usize| (top..top + levels).take_while(|&node| !grid.is_ground(node));
    (0..grid.nodes()).step_by(levels).map(move |top| in_air(top).count())
}

/// The least mean velocity of a wave that goes down for one period. A slow skin that is thinner
/// than that holds no wave of its own, and does not set the cell.
fn slowest_wave(model: &Velocity, frequency: f64) -> f64 {
    let (grid, levels) = (&model.grid, model.grid.depth.len());
    let mean = |node: usize| {
        let (mut at, mut time) = (node, 0.0);
        while (at + 1) % levels > 0 && time * frequency < 1.0 {
            let step = grid.depth[at % levels + 1] - grid.depth[at % levels];
            time += 0.5 * step * (model.values[at].recip() + model.values[at + 1].recip());
            at += 1;
        }
        let depth = grid.depth[at % levels] - grid.depth[node % levels];
        if at > node { depth / time } else { model.values[node] }
    };
    stats::quantile((0..grid.nodes()).filter(|&node| grid.is_ground(node)).map(mean), SLOW_SHARE)
}

fn stands_on(grid: &Grid, [x, y, z]: Point) -> bool {
    grid.ground.elevation(x, y) - z < ON_GROUND * (grid.x[grid.x.len() - 1] - grid.x[0])
}

/// A gather's source and receivers, in the model's frame.
pub fn positions(headers: &Table, grid: &Grid, frame: Frame) -> Result<(Point, Vec<Point>)> {
    let points = |[x, y, z]: [&str; 3]| -> Result<Vec<Point>> {
        let (x, y, z) =
            (headers.numbers(x)?, headers.numbers_or_nan(y)?, headers.numbers_or_nan(z)?);
        let known = |value: f64| if value.is_nan() { 0.0 } else { value };
        let local = |row: usize| {
            let [x, y, z] = frame.to_local([x[row], known(y[row]), known(z[row])]);
            let y = if grid.dimensions() == 3 { y } else { 0.0 };
            // The grid's ground may cut a corner under a station.
            let ground = grid.ground.elevation(x, y);
            [x, y, if z < ground + grid.x[1] - grid.x[0] { z.min(ground) } else { z }]
        };
        Ok((0..headers.rows()).map(local).collect())
    };
    let sources = points(["sx", "sy", "sz"])?;
    ensure_input!(
        !sources.is_empty() && sources.iter().all(|source| *source == sources[0]),
        "each gather must hold the traces of one shot, with their positions; see `gather_by` and `geometry`"
    );
    Ok((sources[0], points(["rx", "ry", "rz"])?))
}
