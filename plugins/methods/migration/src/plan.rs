//! The axes of the image, fixed once so that every round's gathers can be compared.

use crate::offset_classes::{Classes, FEWEST};
use crate::spectrum::dominant_frequency;
use tomoflow_geo::{Frame, Grid, Records, Surface, Survey, Velocity, even_steps, stats};
use tomoflow_sdk::ndarray::Array2;
use tomoflow_sdk::{Axis, anyhow::ensure, prelude::*};

const LEVELS_IN_A_PERIOD: f64 = 10.0;
const COLUMNS_IN_A_WAVELENGTH: f64 = 6.0;
/// The fewest and the most columns, by default.
const COLUMNS: [f64; 2] = [40.0, 1500.0];
const MOST_SAMPLES: f64 = 1e8;
/// How far the image may reach, over the start model's depth: a fast start places reflectors deep.
const BEYOND_START: f64 = 1.2;
/// The tables' depth over the image's, since an image in vertical time sinks as velocities rise.
const SPARE_DEPTH: f64 = 1.15;
const TABLE_LEVELS: usize = 120;
const TABLE_COLUMNS: [f64; 2] = [40.0, 400.0];

record! {
    pub struct Plan as "migration-plan" checked by Plan::check {
        pub frame: Frame,
        pub ground: Surface,
        /// The elevation of the first level, from which vertical time is counted.
        pub datum: f64,
        pub depth: f64,
        pub across: Axis,
        pub columns: usize,
        /// Two-way vertical time if `in_time`, and otherwise minus elevation.
        pub down: Axis,
        pub levels: usize,
        pub in_time: bool,
        /// The records' dominant period.
        pub period: f64,
        pub classes: Classes,
        pub first_station: f64,
        pub last_station: f64,
    }
}

impl Plan {
    fn check(&self) -> Result<()> {
        ensure!(
            self.columns.min(self.levels).min(self.classes.all.len()) >= FEWEST
                && [self.period, self.across.step, self.down.step].iter().all(|&step| step > 0.0),
            "a migration plan needs positive steps, and {FEWEST} columns, levels and offsets"
        );
        Ok(())
    }

    pub fn port() -> Input {
        Input::of::<Self>("plan", "The image's axes, from `migration.plan`.")
    }

    /// The numbers of columns, offset classes and levels.
    pub fn gathers_shape(&self) -> [usize; 3] {
        [self.columns, self.classes.all.len(), self.levels]
    }

    /// The samples in one column's gather, offset by level.
    pub fn gather_size(&self) -> usize {
        self.classes.all.len() * self.levels
    }

    /// The column at x, as a fractional index.
    pub fn column_at(&self, x: f64) -> f64 {
        self.across.place(x)
    }

    pub fn ground_at(&self, x: f64) -> f64 {
        self.ground.elevation(x, 0.0).min(self.datum)
    }

    /// A section, column by level, with its axes.
    pub fn section(&self, label: &str, values: Array2<f64>) -> Result<Sampled> {
        Sampled::new(values, vec![self.across.clone(), self.down.clone()], label, "")
    }

    /// The rectangular grid of the traveltime tables. Rays may cross the air over a hollow.
    fn grid(&self) -> Grid {
        let (width, step) = (
            self.last_station - self.first_station,
            SPARE_DEPTH * self.depth / TABLE_LEVELS as f64,
        );
        let columns =
            (0.5 * width / step).round().clamp(TABLE_COLUMNS[0], TABLE_COLUMNS[1]) as usize;
        Grid {
            x: even_steps(self.first_station, width / columns as f64, columns + 1).into(),
            y: vec![0.0].into(),
            depth: even_steps(0.0, step, TABLE_LEVELS + 1).into(),
            top: vec![self.datum; columns + 1].into(),
            ground: Surface::flat(self.datum),
        }
    }
}

pub fn node() -> Node {
    let help = "Chooses the axes of a migrated image and its offset classes, from the records' \
                geometry and spectrum and a start model.";
    let length = |name, help| Param::number(name, help).unit("m").positive().optional();
    Node::new("migration.plan", help, run)
        .input(Input::of::<Records>("records", "Prestack records."))
        .input(Input::of::<Survey>("survey", "Their geometry, from `migration.geometry`."))
        .input(Input::of::<Velocity>("start", "A model in depth, on any grid."))
        .params([
            Param::choice("domain", &["tau", "depth"], "The image's vertical axis: two-way vertical time, or depth.").default("tau"),
            Param::number("frequency", "The reflections' dominant frequency; by default, the records'. Frequencies over four times this are cut.").unit("Hz").positive().optional(),
            length("depth", "How far under the highest station to go. By default, to the records' end, or a fifth past the model's."),
            length("spacing", "Between gathers. By default, a sixth of a wavelength."),
            length("max_offset", "Longer offsets are left out."),
            Param::integer("offsets", "The number of offset classes. By default 10 to 24, as the shots' spacing allows.").min(FEWEST as f64).max(500).optional(),
        ])
        .output(Output::of::<Plan>("plan", "The axes."))
        .output(Output::of::<Grid>("grid", "The grid on which migration wants its model."))
        .example(Example::new().set("domain", "depth").set("frequency", 250.0))
}

fn check_cover(survey: &Survey, start: &Velocity) -> Result<([f64; 2], f64)> {
    ensure_input!(
        survey.dimensions == 2 && start.grid.dimensions() == 2,
        "migration works under a line; give 2-D records and a 2-D start model"
    );
    let (stations, (low, high)) = (survey.stations(), start.grid.bounds());
    let [(first, last), (lowest, highest)] =
        [0, 2].map(|axis| stats::range(stations.iter().map(|station| station[axis])));
    let (slack, headroom) = (0.02 * (last - first), 0.02 * start.grid.thickness());
    ensure_input!(
        first >= low[0] - slack
            && last <= high[0] + slack
            && highest <= high[2] + headroom
            && lowest > low[2],
        "the stations span x = {first:.1} to {last:.1} m and elevations {lowest:.1} to {highest:.1} m, \
         but the start model only {:.1} to {:.1} m and {:.1} to {:.1} m; enlarge it, or check its \
         origin and units. Its depth axis is minus elevation",
        low[0],
        high[0],
        low[2],
        high[2]
    );
    Ok(([first, last], highest))
}

fn run(call: &Call) -> Result<Record> {
    let (records, survey): (Records, Survey) = (call.get("records")?, call.get("survey")?);
    let start: Velocity = call.get("start")?;
    let ([first_station, last_station], datum) = check_cover(&survey, &start)?;
    let gather = records.gather(0)?;
    let frequency = match call.get::<Option<f64>>("frequency")? {
        Some(frequency) => frequency,
        None => dominant_frequency(&records)?,
    };
    ensure_input!(
        frequency * gather.interval < 0.5,
        "`frequency` is past the {:.1} Hz that the records' sampling can hold",
        0.5 / gather.interval
    );
    let latest = stats::range(gather.headers.numbers("delay")?.iter().copied()).1
        + gather.interval * gather.sample_count() as f64;
    ensure_input!(latest > 0.0, "the records end before the shot; check `delay`");

    // The mean velocity down the line, a short two-way time at a step.
    let (velocity, tick) = (start.interpolator(), latest / 2000.0);
    let places = even_steps(first_station, (last_station - first_station) / 20.0, 21);
    let given: Option<f64> = call.get("depth")?;
    let limit = given.unwrap_or(BEYOND_START * (datum - start.grid.bounds().0[2]));
    let (mut depth, mut speeds) = (0.0, Vec::new());
    while depth < limit && speeds.len() < 2000 {
        let speed = places.iter().map(|&x| velocity([x, 0.0, datum - depth])).sum::<f64>()
            / places.len() as f64;
        depth += 0.5 * tick * speed;
        speeds.push(speed);
    }
    if given.is_some_and(|given| given > depth) {
        call.warn(format!(
            "the records end near a depth of {depth:.0} m, so the image stops there"
        ));
    }
    let classes = Classes::new(&survey, depth, call.get("offsets")?, call.get("max_offset")?)?;
    let in_time = call.get::<String>("domain")? == "tau";
    let step = 1.0 / (frequency * LEVELS_IN_A_PERIOD);
    let (down, extent) = if in_time {
        (Axis::new("Vertical time", "s", 0.0, rounded(step)), tick * speeds.len() as f64)
    } else {
        let slow = stats::quantile(speeds.iter().copied(), 0.1);
        (Axis::new("Depth", "m", 0.0 - datum, rounded(0.5 * slow * step)), depth)
    };
    let filled = || classes.all.iter().filter(|class| class.share > 0.0);
    let (from, to) =
        stats::range(filled().flat_map(|class| [class.first_midpoint, class.last_midpoint]));
    let suited = stats::median(speeds) / (frequency * COLUMNS_IN_A_WAVELENGTH);
    let width = (to - from).max(f64::MIN_POSITIVE);
    let spacing = call
        .get::<Option<f64>>("spacing")?
        .unwrap_or(rounded(suited.clamp(width / COLUMNS[1], width / COLUMNS[0])));
    let (columns, levels) = ((width / spacing).floor() + 1.0, (extent / down.step).floor() + 1.0);
    ensure_input!(
        columns >= 10.0
            && levels >= 2.0 * LEVELS_IN_A_PERIOD
            && columns * levels * classes.all.len() as f64 <= MOST_SAMPLES,
        "the image would have {columns:.0} gathers of {} offsets and {levels:.0} levels, to {depth:.0} m at \
         {frequency:.1} Hz. It needs 10 gathers, 20 levels and at most {MOST_SAMPLES:e} samples; check the \
         model's units, or set `spacing`, `depth`, `offsets` or `frequency`",
        classes.all.len()
    );
    call.note(format!(
        "{columns} gathers {spacing} m apart, of {} offsets and {levels} levels to {depth:.0} m, for {frequency:.1} Hz",
        classes.all.len()
    ));
    let plan = Plan {
        frame: survey.frame,
        ground: survey.ground,
        datum,
        depth,
        across: Axis::new("Distance", "m", from, spacing),
        columns: columns as usize,
        down,
        levels: levels as usize,
        in_time,
        period: frequency.recip(),
        classes,
        first_station,
        last_station,
    };
    Ok(outputs! { "grid" => plan.grid(), "plan" => plan })
}

/// A step to two significant figures.
fn rounded(step: f64) -> f64 {
    format!("{step:.1e}").parse().unwrap_or(step)
}
