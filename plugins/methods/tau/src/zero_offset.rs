//! Each reflector's zero-offset times, as a smooth curve through the nearer half of its picks.
//!
//! At first t² is taken to rise with the square of the offset. Once a model predicts the picks, its
//! moveout serves instead: what is left of the residuals at zero offset is added to the times.

use tomoflow_geo::{Reflector, Survey, Velocity, between, even_steps, stats};
use tomoflow_numerics::smoother::{self, Sample};
use tomoflow_sdk::{host, inverse::Observations, prelude::*};

const MOST_INTERVALS: usize = 80;
/// The fewest midpoints that show a reflector's dip.
const LEAST_MIDPOINTS: usize = 3;
/// The datum follows the stations' elevations in this many smooth pieces.
const DATUM_INTERVALS: usize = 4;

/// A reflection event: one reflector's zero-offset times along the line.
pub struct Event {
    /// The two-way time, in place of an elevation.
    pub times: Reflector,
    /// The elevation from which the times are measured.
    pub datum: Reflector,
}

impl Event {
    pub fn port() -> Input {
        Input::of::<Table>(
            "zero_offset",
            "`phase, x, z, t`: each reflector's two-way time at points of the surface.",
        )
    }

    pub fn read(call: &Call) -> Result<Vec<Self>> {
        Self::all(&call.get("zero_offset")?)
    }

    fn all(table: &Table) -> Result<Vec<Self>> {
        let times = table.numbers("t")?;
        ensure_input!(times.iter().all(|time| time.is_finite()), "a zero-offset time is missing");
        let event = |datum: Reflector| Self { times: datum.moved(times), datum };
        Ok(Reflector::all(table)?.into_iter().map(event).collect())
    }

    pub fn phase(&self) -> u32 {
        self.times.phase
    }
}

pub fn node() -> Node {
    let help = "Estimates each reflector's zero-offset times from its nearer picks, as a smooth curve. \
                The survey needs no pick at zero offset.";
    Node::new("reflectors.zero-offset", help, run)
        .input(Input::of::<Survey>("line", "The picks' geometry."))
        .input(Input::of::<Observations>("times", "Their times and errors."))
        .input(Input::of::<Velocity>(
            "velocity",
            "A model in depth, which carries each station's time to a smooth datum.",
        ))
        .input(
            Input::of::<Table>("earlier", "This node's output, to be corrected by `moveout`.")
                .optional(),
        )
        .input(
            Input::of::<MapHandle>(
                "moveout",
                "`forward.migrated` in depth, on the earlier times and the model's grid.",
            )
            .optional(),
        )
        .output(Output::of::<Table>("zero_offset", "`phase, x, z, t`, with x along the line."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data): (Survey, Observations) = (call.get("line")?, call.get("times")?);
    let model: Velocity = call.get("velocity")?;
    ensure_input!(
        survey.dimensions == 2,
        "reflections are modelled under a line, but the survey is 3-D"
    );
    ensure_input!(data.values.len() == survey.count(), "the observations are not the survey's");
    let picks = Picks { survey, data };
    let earlier = call.get::<Option<Table>>("earlier")?;
    let events = match (earlier, call.get::<Option<MapHandle>>("moveout")?) {
        (None, None) => {
            let mut phases: Vec<u32> =
                picks.data.used_rows().map(|row| picks.survey.phases[row]).collect();
            phases.sort_unstable();
            phases.dedup();
            phases.retain(|&phase| phase > 0);
            ensure_input!(
                !phases.is_empty(),
                "no pick is a reflection; number each pick's reflector from 1 in a column `phase`"
            );
            host::parallel_each(phases, |phase| picks.estimate(phase, &model))
        }
        (Some(earlier), Some(forward)) => {
            ensure_input!(
                (forward.outputs(), forward.inputs()) == (picks.survey.count(), model.grid.nodes()),
                "`moveout` must be built on this survey and the model's grid"
            );
            let predicted = forward.evaluate(&model.slowness())?;
            host::parallel_each(Event::all(&earlier)?, |event| picks.correct(event, &predicted))
        }
        _ => return Err(bad_input!("give both `earlier` and `moveout`, or neither")),
    };
    let events: Vec<Event> = events.into_iter().collect::<Result<_>>()?;
    let times: Array = events.iter().flat_map(|event| event.times.z.iter().copied()).collect();
    let datums: Vec<Reflector> = events.into_iter().map(|event| event.datum).collect();
    Ok(outputs! { "zero_offset" => Reflector::table(&datums)?.with("t", times)? })
}

/// A smooth curve through the samples at zero offset, at the x of `knots`.
fn smooth(knots: &Reflector, samples: &[Sample]) -> Result<Vec<f64>> {
    smoother::intercept(knots.x.len(), |x| knots.weights(x), samples)
}

struct Picks {
    survey: Survey,
    data: Observations,
}

impl Picks {
    fn midpoint(&self, pick: usize) -> f64 {
        between(self.survey.source(pick), self.survey.receiver(pick), 0.5)[0]
    }

    /// The nearer half of a reflector's picks, sorted so that the file's order does not matter.
    fn near(&self, phase: u32) -> Vec<(usize, Sample)> {
        let all = self.data.used_rows().filter(|&pick| self.survey.phases[pick] == phase);
        let offsets = || all.clone().map(|pick| self.survey.offset(pick));
        // With few picks, all are used. The factor 1.001 keeps equal offsets together.
        let share = if offsets().count() < 100 { 1.0 } else { 0.5 };
        let widest = 1.001 * stats::quantile(offsets(), share) + f64::MIN_POSITIVE;
        let sample = |pick: usize| {
            let (y, error) = (self.data.values[pick], self.data.errors[pick]);
            (
                pick,
                Sample {
                    x: self.midpoint(pick),
                    u: (self.survey.offset(pick) / widest).powi(2),
                    y,
                    error,
                },
            )
        };
        let mut near: Vec<_> =
            all.clone().map(sample).filter(|(_, sample)| sample.u <= 1.0).collect();
        near.sort_by(|(_, a), (_, b)| {
            a.x.total_cmp(&b.x).then(a.u.total_cmp(&b.u)).then(a.y.total_cmp(&b.y))
        });
        near
    }

    fn estimate(&self, phase: u32, model: &Velocity) -> Result<Event> {
        let (near, survey) = (self.near(phase), &self.survey);
        let (from, to) = stats::range(near.iter().map(|(_, sample)| sample.x));
        let spacing = survey.station_spacing();
        let midpoints =
            near.chunk_by(|(_, left), (_, right)| right.x - left.x < 1e-3 * spacing).count();
        ensure_input!(
            midpoints >= LEAST_MIDPOINTS,
            "reflector {phase} is picked at too few midpoints to show its dip ({midpoints}); pick it \
             at {LEAST_MIDPOINTS} or more, or set `valid` to 0 for its picks"
        );
        let knots = |intervals: usize| {
            Reflector::new(
                phase,
                even_steps(from, (to - from) / intervals as f64, intervals + 1),
                |_| 0.0,
            )
        };
        let ends = |pick: usize| [survey.source(pick), survey.receiver(pick)];
        let height = |&(pick, sample): &(usize, Sample)| {
            let [source, receiver] = ends(pick);
            Sample { y: 0.5 * (source[2] + receiver[2]), error: 1.0, ..sample }
        };
        let mut ground = knots(DATUM_INTERVALS.min(midpoints - 1));
        ground.z = smooth(&ground, &near.iter().map(height).collect::<Vec<_>>())?;

        let velocity = model.interpolator();
        let squared = |&(pick, sample): &(usize, Sample)| {
            let delay = ends(pick).map(|end| (end[2] - ground.elevation(end[0])) / velocity(end));
            let time = sample.y - delay[0] - delay[1];
            Sample { y: time * time, error: 2.0 * sample.y * sample.error, ..sample }
        };
        let mut times = knots((midpoints / 2).clamp(2, MOST_INTERVALS));
        let squares = smooth(&times, &near.iter().map(squared).collect::<Vec<_>>())
            .with_context(|| format!("in the picks of reflector {phase}"))?;
        times.z = squares.into_iter().map(|square| square.max(0.0).sqrt()).collect();
        Ok(Event { datum: Reflector::new(phase, times.x.clone(), |x| ground.elevation(x)), times })
    }

    fn correct(&self, mut event: Event, predicted: &[f64]) -> Result<Event> {
        let near = self.near(event.phase());
        // The whole time is fitted again, so that no earlier roughness stays in it.
        let at_zero = |&(pick, sample): &(usize, Sample)| {
            let y = sample.y - predicted[pick] + event.times.elevation(sample.x);
            y.is_finite().then_some(Sample { y, ..sample })
        };
        let samples: Vec<Sample> = near.iter().filter_map(at_zero).collect();
        if 2 * samples.len() > near.len() {
            event.times.z = smooth(&event.times, &samples)?;
        }
        Ok(event)
    }
}
