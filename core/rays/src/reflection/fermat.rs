//! Fermat's principle: a reflection lies where the sum of two one-way times is least.

use crate::in_order::InOrder;
use std::collections::BTreeMap;
use tomoflow_numerics::sort;

use tomoflow_geo::{Grid, Point, Reflector, Survey, distance, even_steps};
use tomoflow_sdk::{host, prelude::*};

/// A leg whose cosine of incidence is less than this grazes the reflector, and is no reflection.
const GRAZING: f64 = 0.03;
/// The fewest and the most pairs whose rays one task holds.
const PAIRS_PER_TASK: [usize; 2] = [64, 1024];

/// A reflector, and the places along it at which times are compared.
pub struct Mirror {
    pub reflector: Reflector,
    /// At even steps in x, over the part that lies between the grid's ends.
    pub samples: Vec<Point>,
    /// Whether each sample lies under the ground and above the grid's floor.
    inside: Vec<bool>,
    step: f64,
    /// How far under the reflector a ray may stray, as rays are no more exact than the grid.
    slack: f64,
}

impl Mirror {
    pub fn new(reflector: Reflector, grid: &Grid) -> Self {
        let ([width, _, height], (from, to)) = (grid.finest_steps(), reflector.span());
        let (from, to) = (from.max(grid.x[0]), to.min(grid.x[grid.x.len() - 1]));
        let intervals = ((to - from) / width).ceil().max(8.0);
        let (step, count) =
            ((to - from) / intervals, if to > from { intervals as usize + 1 } else { 0 });
        let on_curve = |x: f64| [x, 0.0, reflector.elevation(x)];
        let samples: Vec<Point> = even_steps(from, step, count).into_iter().map(on_curve).collect();
        let sampler = grid.sampler();
        let is_inside = |&[x, _, z]: &Point| {
            let top = sampler.top(x, 0.0);
            z < grid.ground.elevation(x, 0.0).min(top) && z >= top - grid.thickness() * (1.0 + 1e-9)
        };
        let inside = samples.iter().map(is_inside).collect();
        Self { reflector, samples, inside, step, slack: 0.5 * width.min(height) }
    }

    /// The reflection point: the earliest local minimum of the two-way time along the reflector,
    /// refined by a parabola. A minimum at an end of the reflector, or at the edge of a shadow, is
    /// a diffraction, unless the parabola's vertex lies within half a step of it.
    fn least(&self, down: &[f64], up: &[f64]) -> Option<Point> {
        let sum = |at: usize| down.get(at).map_or(f64::INFINITY, |time| time + up[at]);
        let mut best = (f64::INFINITY, 0.0);
        for at in 0..down.len() {
            let (before, here, after) = (sum(at.wrapping_sub(1)), sum(at), sum(at + 1));
            if !(here < before && here <= after && here < best.0) {
                continue;
            }
            let middle = (at + usize::from(before.is_infinite()))
                .wrapping_sub(usize::from(after.is_infinite()));
            let [left, centre, right] =
                [middle.wrapping_sub(1), middle, middle.wrapping_add(1)].map(sum);
            let bend = left - 2.0 * centre + right;
            let shift = 0.5 * (left - right) / bend;
            if bend > 0.0 && shift.abs() <= 1.5 {
                best = (here, middle as f64 + shift.clamp(-1.0, 1.0));
            }
        }
        best.0.is_finite().then(|| {
            let x = self.samples[0][0] + best.1 * self.step;
            [x, 0.0, self.reflector.elevation(x)]
        })
    }

    fn is_under(&self, [x, _, z]: Point) -> bool {
        let place = (x - self.samples[0][0]) / self.step;
        let Some(&[left, right]) = self.samples.get(place as usize..).and_then(<[_]>::first_chunk)
        else {
            return false;
        };
        place >= 0.0 && z < left[2] + place.fract() * (right[2] - left[2]) - self.slack
    }

    /// The upward part of the direction in which a leg leaves the reflector. `None` if the leg
    /// grazes the reflector, or has passed under it.
    fn rise(&self, leg: &[Point]) -> Option<f64> {
        let start = *leg.first()?;
        let next = *leg.iter().find(|&&point| distance(start, point) > 0.5 * self.slack)?;
        let (length, slope) = (distance(start, next), self.reflector.slope(start[0]));
        let (along, up) = ((next[0] - start[0]) / length, (next[2] - start[2]) / length);
        let is_steep = up - slope * along > GRAZING * slope.hypot(1.0);
        (is_steep && !leg.iter().any(|&point| self.is_under(point))).then_some(up)
    }
}

/// A pick, as the indices of its source and receiver among the stations, and of its reflector.
#[derive(Clone, Copy)]
pub struct Pair {
    pub pick: usize,
    pub ends: [usize; 2],
    pub mirror: usize,
}

impl Pair {
    /// The picks that have a reflector, neighbours together. `stations` are the survey's.
    pub fn all(survey: &Survey, stations: &[Point], reflectors: &[Reflector]) -> Vec<Self> {
        let station = |point: Point| stations.partition_point(|&other| other < point);
        let pair = |pick: usize| {
            let mirror = reflectors.iter().position(|one| one.phase == survey.phases[pick])?;
            let ends = [station(survey.source(pick)), station(survey.receiver(pick))];
            Some(Self { pick, ends, mirror })
        };
        let mut pairs: Vec<Self> = (0..survey.count()).filter_map(pair).collect();
        sort::by_key(&mut pairs, |pair| (pair.ends, pair.mirror));
        pairs
    }
}

/// Waves from the stations down to the reflectors.
pub trait OneWay: Sync {
    /// The time from a station to each sample of a mirror; infinite where no wave arrives.
    fn times(&self, station: usize, mirror: usize) -> Vec<f64>;

    /// Calls `visit(index, path)` with the ray from each point of a mirror back to a station.
    fn legs(&self, station: usize, ends: &[(usize, Point)], visit: &mut dyn FnMut(usize, &[Point]));
}

/// One reflected ray.
pub struct Reflection {
    pub pick: usize,
    pub mirror: usize,
    /// From the source to the receiver.
    pub path: Vec<Point>,
    /// The index in `path` of the reflection point, which parts the two legs.
    pub turn: usize,
    /// Raising the reflector by δz shortens the path by this times δz: 2 cos(incidence) cos(dip).
    pub shortening: f64,
}

/// Finds each pair's reflection, and hands them to `read` some at a time, in parallel. Returns what
/// `read` gave, and the pairs that have no valid reflection.
pub fn join<T: Send>(
    waves: &dyn OneWay,
    mirrors: &[Mirror],
    pairs: &[Pair],
    read: &(impl Fn(Vec<Reflection>) -> T + Sync),
) -> Result<(Vec<T>, Vec<Pair>)> {
    let results = InOrder::new();
    let visit = |task, found| results.put(task, read(found));
    let (_, lost) = visit_reflections(waves, mirrors, pairs, &visit)?;
    Ok((results.into_vec(), lost))
}

/// Takes the index of a task, and the reflections that it found.
pub(super) type Visit<'a> = &'a (dyn Fn(usize, Vec<Reflection>) + Sync);

/// Returns the number of tasks, and the pairs that have no valid reflection.
pub(super) fn visit_reflections(
    waves: &dyn OneWay,
    mirrors: &[Mirror],
    pairs: &[Pair],
    visit: Visit,
) -> Result<(usize, Vec<Pair>)> {
    let size = (pairs.len() / 8).clamp(PAIRS_PER_TASK[0], PAIRS_PER_TASK[1]);
    let tasks: Vec<&[Pair]> = pairs.chunks(size).collect();
    let lost = host::parallel_map(tasks.len(), |task| {
        host::check_cancelled()?;
        let (mut found, mut lost) = (Vec::new(), Vec::new());
        for (&pair, legs) in tasks[task].iter().zip(legs(waves, mirrors, tasks[task])) {
            match reflection(pair, &mirrors[pair.mirror], legs) {
                Some(reflection) => found.push(reflection),
                None => lost.push(pair),
            }
        }
        visit(task, found);
        Ok(lost)
    });
    Ok((tasks.len(), lost.into_iter().collect::<Result<Vec<_>>>()?.concat()))
}

/// Each pair's two legs, from the least of its sum; empty where there is none.
fn legs(waves: &dyn OneWay, mirrors: &[Mirror], pairs: &[Pair]) -> Vec<[Vec<Point>; 2]> {
    let (mut tables, mut wanted) = (BTreeMap::new(), BTreeMap::<usize, (Vec<_>, Vec<_>)>::new());
    for (index, &Pair { ends, mirror, .. }) in pairs.iter().enumerate() {
        for station in ends {
            tables.entry((station, mirror)).or_insert_with(|| {
                let times = waves.times(station, mirror).into_iter().zip(&mirrors[mirror].inside);
                times.map(|(time, &inside)| if inside { time } else { f64::INFINITY }).collect()
            });
        }
        let [down, up]: [&Vec<f64>; 2] = ends.map(|station| &tables[&(station, mirror)]);
        let Some(point) = mirrors[mirror].least(down, up) else { continue };
        for (side, station) in ends.into_iter().enumerate() {
            let (places, points) = wanted.entry(station).or_default();
            places.push((index, side));
            points.push((mirror, point));
        }
    }
    let mut legs = vec![[Vec::new(), Vec::new()]; pairs.len()];
    for (station, (places, points)) in wanted {
        waves.legs(station, &points, &mut |leg, path| {
            legs[places[leg].0][places[leg].1] = path.to_vec()
        });
    }
    legs
}

fn reflection(pair: Pair, mirror: &Mirror, [mut path, up]: [Vec<Point>; 2]) -> Option<Reflection> {
    let (shortening, turn) = (mirror.rise(&path)? + mirror.rise(&up)?, path.len() - 1);
    path.reverse();
    path.extend(&up[1..]);
    Some(Reflection { pick: pair.pick, mirror: pair.mirror, path, turn, shortening })
}
