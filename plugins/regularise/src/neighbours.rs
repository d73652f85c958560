//! The picks that lie near each pick, and do not share its errors: they have another source and
//! another receiver.

use tomoflow_geo::{Point, Survey, distance};
use tomoflow_numerics::sort;

const SOURCES: usize = 2;
const RECEIVERS: usize = 4;
/// With fewer neighbours than this, their agreement could be chance. A lone shot has as many.
const FEWEST: usize = 2;

pub struct Neighbours {
    /// Each pick's place among the residuals and those of its neighbours, in order of position.
    /// Nothing then depends on the order of the rows.
    picks: Vec<(u32, Vec<u32>)>,
}

impl Neighbours {
    /// Among these rows of the survey: for each, the four nearest receivers of the two nearest
    /// sources, in the same phase. A lone shot, as in a downhole test, has only its own picks.
    pub fn new(survey: &Survey, rows: &[usize]) -> Self {
        let order = sort::indices_by(rows.len(), &|one, other| {
            let key = |row: usize| (survey.phases[row], survey.source(row), survey.receiver(row));
            key(rows[one]).partial_cmp(&key(rows[other])).unwrap_or(std::cmp::Ordering::Equal)
        });
        let (source, receiver) =
            (|at: &usize| survey.source(rows[*at]), |at: &usize| survey.receiver(rows[*at]));
        let mut picks = Vec::new();
        for phase in order.chunk_by(|&a, &b| survey.phases[rows[a]] == survey.phases[rows[b]]) {
            let shots: Vec<_> = phase.chunk_by(|a, b| source(a) == source(b)).collect();
            let sources: Vec<Point> = shots.iter().map(|shot| source(&shot[0])).collect();
            let spreads: Vec<Vec<Point>> =
                shots.iter().map(|shot| shot.iter().map(receiver).collect()).collect();
            for (shot, &place) in shots.iter().zip(&sources) {
                let (others, each) = match shots.len() {
                    1 => (vec![0], FEWEST),
                    _ => (nearest(&sources, place, SOURCES), RECEIVERS),
                };
                for at in *shot {
                    let in_shot = |&other: &usize| {
                        let (near, shot) =
                            (nearest(&spreads[other], receiver(at), each), shots[other]);
                        near.into_iter().map(move |near| shot[near] as u32)
                    };
                    picks.push((*at as u32, others.iter().flat_map(in_shot).collect()));
                }
            }
        }
        Self { picks }
    }

    /// Each pick's place, and the size of residual that most of its neighbours reach with its sign.
    pub fn shared_sizes<'a>(
        &'a self,
        residuals: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.picks.iter().map(|(at, near)| {
            let sign = residuals[*at as usize].signum();
            let mut sizes = [0.0; SOURCES * RECEIVERS];
            let sizes = &mut sizes[..near.len()];
            sizes
                .iter_mut()
                .zip(near)
                .for_each(|(size, &at)| *size = sign * residuals[at as usize]);
            sort::numbers(sizes);
            (
                *at as usize,
                if near.len() < FEWEST { 0.0 } else { sizes[(near.len() - 1) / 2].max(0.0) },
            )
        })
    }
}

/// The places of the points nearest to one, and not on it. The points are in order of x.
fn nearest(points: &[Point], to: Point, count: usize) -> Vec<usize> {
    let middle = points.partition_point(|point| point[0] < to[0]);
    let mut found: Vec<(f64, usize)> = Vec::new();
    let sides: [&mut dyn Iterator<Item = usize>; 2] =
        [&mut (middle..points.len()), &mut (0..middle).rev()];
    for side in sides {
        for at in side {
            let farthest = found.get(count - 1).map_or(f64::INFINITY, |last| last.0);
            if (points[at][0] - to[0]).abs() >= farthest {
                break;
            }
            let gap = distance(points[at], to);
            if gap > 0.0 && gap < farthest {
                found.insert(found.partition_point(|known| known.0 <= gap), (gap, at));
                found.truncate(count);
            }
        }
    }
    found.into_iter().map(|(_, at)| at).collect()
}
