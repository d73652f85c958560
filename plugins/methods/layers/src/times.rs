//! `layers.times`: first arrivals, head waves and reflections through sharp interfaces.

use crate::layers::{Layers, Wave};
use crate::network::Network;
use crate::path::{Buffer, Path};
use crate::section::{Axes, MOST_PIECES, Sample, Section};
use std::collections::BTreeMap;
use tomoflow_geo::{Point, Survey};
use tomoflow_sdk::{host, prelude::*};

/// An inversion that resumes none other makes do with a coarser network.
const FIRST_REFINEMENT: f64 = 0.6;

pub fn node() -> Node {
    let help = "Times and rays in layers with sharp interfaces, as shortest paths through a network \
                of arcs that moves with the interfaces.";
    let run = |call: &Call| {
        let (survey, start): (Survey, Layers) = (call.get("survey")?, call.get("layered")?);
        let times = Times::read(call, &survey, &start)?;
        Ok(outputs! { "forward" => MapHandle::new(times).taking(start.fields())? })
    };
    Node::new("layers.times", help, run)
        .input(Input::of::<Survey>("survey", "The picks to predict."))
        .input(Input::of::<Layers>("layered", "The start, which also says what wave each pick is."))
        .param(refinement_param())
        .output(Output::of::<MapHandle>("forward", "From the layers' fields to each pick's time."))
        .example(Example::new())
}

pub fn refinement_param() -> Param {
    let help = "Divides the distances between the network's nodes. The cost grows as its cube.";
    Param::number("refinement", help).default(1.0).min(1).max(4)
}

/// The picks of one wave from one station.
struct Gather {
    origin: u32,
    wave: Wave,
    picks: Vec<usize>,
    ends: Vec<u32>,
}

pub struct Times {
    axes: Axes,
    network: Network,
    gathers: Vec<Gather>,
    origins_are_sources: bool,
    start: Layers,
}

#[derive(Clone, Default)]
pub struct Ray {
    pub points: Vec<Point>,
    /// The deepest layer that it enters.
    pub deepest: usize,
    /// Each interface and x at which it crosses or is reflected.
    pub touches: Vec<(usize, f64)>,
    /// The layer and the velocity at points along it.
    pub velocities: Vec<(usize, f64)>,
}

impl Times {
    pub fn read(call: &Call, survey: &Survey, start: &Layers) -> Result<Self> {
        let usual = if start.reached.is_some() { 1.0 } else { FIRST_REFINEMENT };
        Self::new(survey, start, usual * call.get::<f64>("refinement")?)
    }

    pub fn new(survey: &Survey, start: &Layers, refinement: f64) -> Result<Self> {
        ensure_input!(
            start.enters.len() == survey.count(),
            "the layers were started for {} picks, and the survey has {}; connect the same survey",
            start.enters.len(),
            survey.count()
        );
        let network = Network::new(survey, start, refinement);
        // By reciprocity either end can be the origin, so take the kind that needs fewer searches.
        let origin = usize::from(survey.by_source().len() > survey.by_receiver().len());
        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        for pick in (0..survey.count()).filter(|&pick| start.enters[pick] > 0) {
            groups.entry((network.picks[pick][origin], start.wave(pick))).or_default().push(pick);
        }
        let gather = |((node, wave), picks): (_, Vec<usize>)| {
            let ends = picks.iter().map(|&pick| network.picks[pick][1 - origin]).collect();
            Gather { origin: node, wave, picks, ends }
        };
        let gathers = groups.into_iter().map(gather).collect();
        Ok(Self {
            axes: Axes::new(start),
            network,
            gathers,
            origins_are_sources: origin == 0,
            start: start.clone(),
        })
    }

    /// Calls `each` with the bent paths of each gather's picks, from their other ends to its origin.
    fn trace<T: Send>(
        &self,
        section: &Section,
        each: &(dyn Fn(Vec<Path>) -> T + Sync),
    ) -> Result<Vec<T>> {
        host::check_cancelled()?;
        let (network, column) = (&self.network, self.start.grid.x[1] - self.start.grid.x[0]);
        let arc_times = network.arc_times(section);
        Ok(host::parallel_map(self.gathers.len(), |gather| {
            let Gather { origin, wave, ref ends, .. } = self.gathers[gather];
            let (mut starts, mut down) = (vec![(origin, 0.0)], Vec::new());
            if wave.reaches > 0 {
                // Each node of the interface starts a wave when the wave from above arrives there.
                let top = &network.tops[wave.reaches];
                let (times, by) = network.shortest_paths(&arc_times, wave.reaches, &starts, top);
                starts = top.iter().map(|&node| (node, times[node as usize])).collect();
                down = by;
            }
            let (times, up) = network.shortest_paths(&arc_times, wave.enters, &starts, ends);
            let mut buffer: Buffer = [Sample::default(); MOST_PIECES + 1];
            let path = |&end: &u32| {
                if !times[end as usize].is_finite() {
                    return Path::default();
                }
                let mut path = network.path(end, [&up, &down], &arc_times);
                path.bend(section, column, &mut buffer);
                path
            };
            each(ends.iter().map(path).collect())
        }))
    }

    /// The results of the gathers' picks in turn, put in the order of the picks.
    fn by_pick<T: Clone>(&self, found: impl Iterator<Item = T>, none: T) -> Vec<T> {
        let mut all = vec![none; self.network.picks.len()];
        self.gathers
            .iter()
            .flat_map(|gather| &gather.picks)
            .zip(found)
            .for_each(|(&pick, own)| all[pick] = own);
        all
    }

    /// Each pick's time, and its ray from the source to the receiver.
    pub fn rays(&self, values: &[f64]) -> Result<Vec<(f64, Ray)>> {
        let section = Section::new(&self.axes, values);
        let ray = |path: Path| {
            let (mut ray, mut buffer) = (Ray::default(), [Sample::default(); MOST_PIECES + 1]);
            for (from, step) in path.arcs() {
                let points = step.trace(from, &section, &mut buffer).1;
                ray.deepest = ray.deepest.max(step.layer);
                ray.touches.extend(step.interface().map(|interface| (interface, step.to.x)));
                ray.velocities.extend(
                    points[1..].iter().step_by(2).map(|point| (step.layer, point.velocity)),
                );
                ray.points.pop();
                ray.points.extend(points.iter().map(|point| [point.x, 0.0, point.z]));
            }
            if self.origins_are_sources {
                ray.points.reverse();
            }
            (path.time(), ray)
        };
        let found =
            self.trace(&section, &|paths| paths.into_iter().map(ray).collect::<Vec<_>>())?;
        Ok(self.by_pick(found.into_iter().flatten(), (f64::NAN, Ray::default())))
    }
}

impl Map for Times {
    fn shape(&self) -> (usize, usize) {
        (self.network.picks.len(), self.start.values.len())
    }

    fn evaluate(&self, values: &[f64], times: &mut [f64]) -> Result<()> {
        let found = self.trace(&Section::new(&self.axes, values), &|paths| {
            Vec::from_iter(paths.iter().map(Path::time))
        })?;
        times.copy_from_slice(&self.by_pick(found.into_iter().flatten(), f64::NAN));
        Ok(())
    }

    fn linearise(&self, values: &[f64], times: &mut [f64]) -> Result<Operator> {
        let section = Section::new(&self.axes, values);
        let gathers = self.trace(&section, &|paths| {
            let (mut rows, mut buffer) =
                (SparseRows::new(values.len()), [Sample::default(); MOST_PIECES + 1]);
            for path in &paths {
                for (from, step) in path.arcs() {
                    let points = step.trace(from, &section, &mut buffer).1;
                    section.derive(step.layer, [from, step.to], points, &mut |at, slope| {
                        if slope != 0.0 {
                            rows.add(at, slope);
                        }
                    });
                }
                rows.end_row();
            }
            (Vec::from_iter(paths.iter().map(Path::time)), rows.finish())
        })?;
        let found = gathers.iter().flat_map(|(times, rows)| {
            times.iter().enumerate().map(move |(row, &time)| Some((time, rows, row)))
        });
        let mut jacobian = SparseRows::new(values.len());
        for (time, found) in times.iter_mut().zip(self.by_pick(found, None)) {
            *time = found.map_or(f64::NAN, |found| found.0);
            match found {
                Some((_, rows, row)) => jacobian.copy(rows, row, 1.0),
                None => jacobian.end_row(),
            }
        }
        Ok(jacobian.finish().into())
    }
}
