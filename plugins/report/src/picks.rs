//! A survey with its observed and predicted times, arranged for drawing.

use crate::units::{Unit, Units, counted, fixed};
use tomoflow_geo::{Frame, Point, Rays, Survey, Velocity, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::{Column, prelude::*};

/// What tells the receivers of a shot apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Their distance along the line.
    Line,
    /// Their depth.
    Boreholes,
    /// Their offset.
    Areal,
}

/// Every list has a row for each pick, but for those of sources and receivers.
pub struct Picks {
    pub survey: Survey,
    /// NaN where there is no time.
    pub observed: Vec<f64>,
    pub predicted: Array,
    /// The errors used in the fit, if there was one.
    pub errors: Option<Array>,
    pub used: Vec<bool>,
    /// Observed, and marked as not valid for no fault of its own.
    pub held_out: Vec<bool>,
    pub outlier: Vec<bool>,
    /// Each position with its picks, along the line and down each borehole.
    pub sources: Vec<(Point, Vec<usize>)>,
    pub receivers: Vec<(Point, Vec<usize>)>,
    pub layout: Layout,
    pub units: Units,
    /// The elevation of the surface and the velocity of any water over the ground.
    pub water: Option<[f64; 2]>,
    /// The least x of any station, and the distance from there to the greatest.
    pub span: (f64, f64),
}

impl Picks {
    /// Joins a survey to the table from `forward.predict`, and to what was fitted.
    pub fn new(
        survey: Survey,
        table: &Table,
        observations: Option<&Observations>,
        model: &Velocity,
    ) -> Result<Self> {
        let (low, high) = model.grid.bounds();
        let extent = (high[0] - low[0]).max(high[2] - low[2]);
        let fastest = stats::range(model.values.iter().copied()).1;
        Self::with_scales(survey, table, observations, extent, fastest)
    }

    /// The same with no velocity grid: the model's extent and greatest velocity set the units.
    pub fn with_scales(
        survey: Survey,
        table: &Table,
        observations: Option<&Observations>,
        extent: f64,
        fastest: f64,
    ) -> Result<Self> {
        let count = survey.count();
        let fitted = observations.map_or(count, |data| data.values.len());
        ensure_rows("predicted", table.rows(), count)?;
        ensure_rows("observations", fitted, count)?;
        let predicted = table.numbers("predicted")?.clone();
        let flags = |table: &Table, name: &str, absent: bool| -> Result<Vec<bool>> {
            let column = table.optional_numbers(name)?;
            Ok((0..count).map(|row| column.map_or(absent, |flags| flags[row] != 0.0)).collect())
        };
        let valid = flags(&survey.picks, "valid", true)?;
        let times = survey.picks.optional_numbers("t")?;
        let stated = |row: usize| times.map(|times| times[row]).filter(|&time| time > 0.0);
        let (mut observed, mut used) = (Vec::new(), Vec::new());
        for row in 0..count {
            let fitted = observations.filter(|data| data.used[row] != 0);
            observed.push(fitted.map(|data| data.values[row]).or(stated(row)).unwrap_or(f64::NAN));
            let wanted = if observations.is_some() { fitted.is_some() } else { valid[row] };
            used.push(wanted && predicted[row].is_finite());
        }
        let units = Units {
            length: Unit::of_length(extent),
            time: Unit::of_time(stats::quantile(
                observed.iter().chain(predicted.iter()).copied(),
                0.95,
            )),
            velocity: Unit::of_velocity(fastest, extent),
        };
        // A rejected pick is no test of the model.
        let is_rejected = |row: usize| match survey.picks.column("flag") {
            Some(Column::Texts(flags)) => {
                ["noisy", "outside", "outlier", "jump", "contradicted", "rejected"]
                    .iter()
                    .any(|f| flags[row].contains(f))
            }
            _ => false,
        };
        let is_held_out = |row: usize| !valid[row] && stated(row).is_some() && !is_rejected(row);
        let mut picks = Self {
            held_out: (0..count).map(is_held_out).collect(),
            outlier: flags(table, "outlier", false)?,
            errors: observations.map(|data| data.errors.clone()),
            sources: survey.by_source(),
            receivers: survey.by_receiver(),
            layout: Layout::Line,
            span: (0.0, 0.0),
            water: None,
            survey,
            observed,
            predicted,
            used,
            units,
        };
        picks.arrange();
        Ok(picks)
    }

    /// Finds the layout, and orders the stations by it.
    fn arrange(&mut self) {
        let (left, right) = stats::range(self.stations().map(|point| point[0]));
        self.span = (left, right - left);
        let spread = |measure: &dyn Fn(Point) -> f64| {
            let (low, high) = stats::range(self.receivers.iter().map(|(point, _)| measure(*point)));
            high - low
        };
        self.layout = if spread(&|point| self.depth(point)) > 0.2 * spread(&|point| point[0]) {
            Layout::Boreholes
        } else if self.survey.dimensions == 3 {
            Layout::Areal
        } else {
            Layout::Line
        };
        if self.layout == Layout::Boreholes {
            let ordered = |stations: &[(Point, Vec<usize>)]| {
                let mut stations = stations.to_vec();
                sort::by(&mut stations, |(one, _), (other, _)| {
                    let by_hole = self.borehole(*one).cmp(&self.borehole(*other));
                    by_hole.then(self.depth(*one).total_cmp(&self.depth(*other)))
                });
                stations
            };
            (self.sources, self.receivers) = (ordered(&self.sources), ordered(&self.receivers));
        }
    }

    /// The positions of the sources, then of the receivers.
    pub fn stations(&self) -> impl Iterator<Item = Point> {
        self.sources.iter().chain(&self.receivers).map(|(point, _)| *point)
    }

    /// How far under the ground a point lies.
    pub fn depth(&self, [x, y, z]: Point) -> f64 {
        self.survey.ground.elevation(x, y) - z
    }

    /// A number that the points of one borehole share, even if it is not quite straight.
    pub fn borehole(&self, point: Point) -> i64 {
        let [column, row] =
            [point[0] - self.span.0, point[1]].map(|at| (6.0 * at / self.span.1).round() as i64);
        column + 100 * row
    }

    /// Observed less predicted; NaN if either is missing.
    pub fn residual(&self, row: usize) -> f64 {
        self.observed[row] - self.predicted[row]
    }

    /// The rows that have a residual and a flag set.
    pub fn compared<'a>(&'a self, flags: &'a [bool]) -> impl Iterator<Item = usize> + Clone + 'a {
        (0..flags.len()).filter(move |&row| flags[row] && self.residual(row).is_finite())
    }

    /// The RMS residual of the rows with a flag set; NaN if there are none.
    pub fn rms(&self, flags: &[bool]) -> f64 {
        rms(self.compared(flags).map(|row| self.residual(row)))
    }

    /// What the survey holds and where it lies, for a report's table of facts.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let counts = [
            (self.survey.count(), "pick"),
            (self.sources.len(), "source"),
            (self.receivers.len(), "receiver"),
        ];
        let mut facts =
            vec![("Survey", counts.map(|(count, noun)| counted(count, noun)).join(", "))];
        let frame = self.survey.frame;
        if frame != Frame::default() {
            let (x, y) = (fixed(frame.origin_x, 2), fixed(frame.origin_y, 2));
            let angle = fixed(frame.rotation.to_degrees(), 2);
            let text = format!(
                "Distance is measured from x = {x} m, y = {y} m in your coordinates, along a line \
                 {angle}° anticlockwise from your x axis."
            );
            facts.push(("Frame", text));
        }
        facts
    }
}

/// The root of the mean square; NaN if there are no values.
pub fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) =
        values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value * value));
    f64::sqrt(sum / count)
}

/// The node's optional `rays`, which must be those of the survey.
pub fn rays_of(call: &Call, survey: &Survey) -> Result<Option<Rays>> {
    let rays: Option<Rays> = call.get("rays")?;
    ensure_rows("rays", rays.as_ref().map_or(survey.count(), Rays::count), survey.count())?;
    Ok(rays)
}

fn ensure_rows(port: &str, rows: usize, picks: usize) -> Result<()> {
    ensure_input!(
        rows == picks,
        "`{port}` has {rows} rows, but the survey has {picks} picks; take both from the same survey"
    );
    Ok(())
}
