//! Rays, by steepest descent of the time from a receiver back to the source.

use super::field::Field;
use tomoflow_geo::{Point, distance};

/// A step, in the lattice's smaller steps. By Fermat's principle, its error in the path is of
/// second order in the time.
const STEP: f64 = 0.9;

/// Fills `path` from `end` to the field's origin. Returns false if the ray was lost, and the path
/// ends in a straight line.
pub fn descend(field: &Field, end: Point, path: &mut Vec<Point>) -> bool {
    let lattice = field.lattice;
    let step = STEP * lattice.steps[0].min(lattice.steps[1]);
    // Level steps are longer where the model's cells are wide.
    let level = (step / (STEP * lattice.model_width)).powi(2).clamp(0.25, 1.0);
    // No step may overshoot the source.
    let near = (1.5 * lattice.steps[0].max(lattice.steps[1])).max(1.1 * step / level.sqrt());
    let longest =
        (0..2).map(|axis| 8.0 * lattice.counts[axis] as f64 * lattice.steps[axis]).sum::<f64>();
    let most_points = (longest / step) as usize;
    path.clear();
    path.push(end);
    let (mut point, (mut time, mut slope)) = (end, field.time_and_slope(end));
    while distance(point, field.origin) > near && path.len() < most_points {
        let scale = step / (level * slope[0] * slope[0] + slope[1] * slope[1]).sqrt();
        let mut next =
            lattice.confine([point[0] - scale * slope[0], 0.0, point[2] - scale * slope[1]]);
        let mut there = field.time_and_slope(next);
        let advances = there.0 < time && distance(point, next) > 0.05 * step;
        if !advances {
            let Some(earlier) = earliest_neighbour(field, point, time) else { break };
            (next, there) = (earlier, field.time_and_slope(earlier));
        }
        path.extend(lattice.corner_under(point, next));
        (point, (time, slope)) = (next, there);
        path.push(point);
    }
    path.extend(lattice.corner_under(point, field.origin));
    path.push(field.origin);
    distance(point, field.origin) <= near
}

/// Where a step overshoots a narrow valley of the time, or the ground blocks it: the node nearby
/// towards which the time falls fastest.
#[cold]
fn earliest_neighbour(field: &Field, point: Point, time: f64) -> Option<Point> {
    let lattice = field.lattice;
    [1, 3].into_iter().find_map(|reach| {
        let nodes = lattice
            .nodes_near(point, [reach; 2])
            .map(|(column, level)| lattice.confine(lattice.position(column, level)));
        let rates = nodes.map(|node| ((time - field.time(node)) / distance(point, node), node));
        rates
            .filter(|(rate, _)| *rate > 0.0)
            .max_by(|left, right| left.0.total_cmp(&right.0))
            .map(|(_, node)| node)
    })
}
