//! An image from points of its own, at the nodes of a model.

use crate::guide::alignment;
use crate::pair::{LEAST_OVERLAP, covered, extent};
use tomoflow_geo::{Placement, Point, Velocity, stats};
use tomoflow_numerics::dense::Matrix;
use tomoflow_numerics::interpolate::{multilinear, place_of};
use tomoflow_numerics::sort;
use tomoflow_sdk::{host, prelude::*};

/// Points on no lattice are searched one by one.
const MOST_SCATTERED: usize = 200_000;
/// A section stands for the ground within this share of its length.
const WIDEST_LINE: f64 = 0.1;
/// An image is in doubt if its alignment with the model lies under this share of the way from chance to 1.
const LEAST_AGREEMENT: f64 = 0.2;

pub fn node() -> Node {
    let help = "Interpolates an image at the nodes of a model. Its points may lie on a lattice or be \
                scattered. Beyond them it has no value.";
    Node::new("joint.image", help, run)
        .input(Input::of::<Table>(
            "image_points",
            "`x, z, value` and perhaps `y`, from `io.image`. Without `y`, x runs along the line.",
        ))
        .input(Input::of::<Placement>("placement", "Where its axes lie on the map.").optional())
        .input(Input::of::<Velocity>("velocity", "The model, with its coverage."))
        .output(Output::of::<Table>("node_image", "`value` at each node; NaN where there is none."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (table, model): (Table, Velocity) = (call.get("image_points")?, call.get("velocity")?);
    let frame = call.get::<Option<Placement>>("placement")?.and_then(|placement| placement.frame);
    let (x, y, z) = (table.numbers("x")?, table.optional_numbers("y")?, table.numbers("z")?);
    let mut points: Vec<Point> =
        (0..x.len()).map(|row| [x[row], y.map_or(0.0, |y| y[row]), z[row]]).collect();
    let is_volume = model.grid.dimensions() == 3;
    if frame.is_none() && y.is_some() {
        points.iter_mut().for_each(|point| *point = model.frame.to_local(*point));
    }
    let spans = [0, 1, 2].map(|axis| stats::range(points.iter().map(|point| point[axis])));
    let (length, breadth) = (spans[0].1 - spans[0].0, spans[1].1 - spans[1].0);
    ensure_input!(
        if is_volume { breadth > 0.0 } else { breadth <= WIDEST_LINE * length },
        "the survey is {}-D, but the image is not, or runs another way; give it as {}",
        model.grid.dimensions(),
        if is_volume { "x, y, z, value" } else { "x, z, value along the survey's line" }
    );
    // The values of an image, such as resistivities, may span decades.
    let values = table.numbers("value")?;
    let is_positive = !values.iter().any(|&value| value <= 0.0);
    let values: Vec<f64> =
        values.iter().map(|&value| if is_positive { value.ln() } else { value }).collect();
    let image = Image::new(points, values, if is_volume { &[0, 1, 2] } else { &[0, 2] })?;
    let at_nodes = host::parallel_map(model.grid.nodes(), |node| {
        let local = model.grid.position(node);
        let place = frame.map_or(local, |frame| frame.to_local(model.frame.to_user(local)));
        let is_off = !is_volume && (place[1] - spans[1].0).abs() > WIDEST_LINE * length;
        let value = if is_off { f64::NAN } else { image.at(place) };
        if is_positive { value.exp() } else { value }
    });
    let rays = covered(&model);
    let known = || rays.iter().map(|&node| at_nodes[node]).filter(|value| value.is_finite());
    ensure_input!(
        known().count() as f64 > LEAST_OVERLAP * rays.len() as f64,
        "the image does not overlap the survey: it spans x = {:.1} to {:.1} and z = {:.1} to {:.1} m, and the \
         rays pass {}. Give both in the same coordinates; z is the elevation, and a column `depth` is down from 0",
        spans[0].0,
        spans[0].1,
        spans[2].0,
        spans[2].1,
        extent(&model, &rays)
    );
    let (least, most) = stats::range(known());
    ensure_input!(
        most - least > 1e-9 * most.abs(),
        "the image has one value, {most}, wherever rays pass, and so no structure to follow"
    );
    let chance = (model.grid.dimensions() as f64).recip();
    if alignment(&model, &at_nodes) < chance + LEAST_AGREEMENT * (1.0 - chance) {
        call.warn(
            "doubtful image: its edges do not line up with those that the picks give alone, and may be printed \
             into the model; check its position, and trust no feature that the model alone lacks",
        );
    }
    call.note(format!(
        "the image covers {:.0} % of the nodes that rays pass",
        100.0 * known().count() as f64 / rays.len() as f64
    ));
    Ok(outputs! { "node_image" => Table::new().with("value", at_nodes)? })
}

pub struct Image {
    /// In order of x, then y, then z.
    points: Vec<Point>,
    values: Vec<f64>,
    axes: &'static [usize],
    /// The distinct coordinates along each of those.
    knots: Vec<Vec<f64>>,
    is_lattice: bool,
}

impl Image {
    pub fn new(points: Vec<Point>, values: Vec<f64>, axes: &'static [usize]) -> Result<Self> {
        let key = |row: usize| {
            [0, 1, 2].map(|axis| if axes.contains(&axis) { points[row][axis] } else { 0.0 })
        };
        let mut order = sort::indices_by(points.len(), &|one, other| {
            key(one).partial_cmp(&key(other)).unwrap_or(std::cmp::Ordering::Equal)
        });
        order.dedup_by_key(|row| key(*row));
        let knots = |&axis: &usize| {
            let mut all: Vec<f64> = points.iter().map(|point| point[axis]).collect();
            sort::numbers(&mut all);
            all.dedup();
            all
        };
        let knots: Vec<Vec<f64>> = axes.iter().map(knots).collect();
        ensure_input!(
            knots.iter().all(|along| along.len() > 1),
            "the image needs several points along each axis"
        );
        let is_lattice =
            knots.iter().map(|along| along.len() as f64).product::<f64>() == order.len() as f64;
        order.retain(|&row| is_lattice || values[row].is_finite());
        ensure_input!(
            is_lattice || order.len() <= MOST_SCATTERED,
            "the image has {} points on no lattice, past the limit of {MOST_SCATTERED}; thin it, or give it as a grid",
            order.len()
        );
        Ok(Self {
            points: order.iter().map(|&row| key(row)).collect(),
            values: order.iter().map(|&row| values[row]).collect(),
            axes,
            knots,
            is_lattice,
        })
    }

    pub fn at(&self, mut place: Point) -> f64 {
        for (&axis, knots) in self.axes.iter().zip(&self.knots) {
            let (first, last) = (knots[0], knots[knots.len() - 1]);
            // A node on the image's edge counts as inside, whatever the rounding.
            let slack = 1e-6 * (last - first);
            if !(first - slack..=last + slack).contains(&place[axis]) {
                return f64::NAN;
            }
            place[axis] = place[axis].max(first + slack).min(last - slack);
        }
        if !self.is_lattice {
            return self
                .corners(place)
                .map_or(f64::NAN, |corners| self.plane_through(&corners, place));
        }
        let shape: Vec<usize> = self.knots.iter().map(Vec::len).collect();
        let indices: Vec<f64> = self
            .axes
            .iter()
            .zip(&self.knots)
            .map(|(&axis, knots)| place_of(knots, place[axis]))
            .collect();
        multilinear(&self.values, &shape, &indices)
    }

    /// The nearest point in each quadrant, or octant, round a place; nothing if one has none.
    fn corners(&self, place: Point) -> Option<Vec<usize>> {
        let middle = self.points.partition_point(|point| point[0] <= place[0]);
        let sides: [&mut dyn Iterator<Item = usize>; 2] =
            [&mut (0..middle).rev(), &mut (middle..self.points.len())];
        let mut corners = Vec::new();
        for side in sides {
            let mut nearest = vec![(f64::INFINITY, None); 1 << (self.axes.len() - 1)];
            for row in side {
                let gaps = [0, 1, 2].map(|axis| self.points[row][axis] - place[axis]);
                if nearest.iter().all(|(square, _)| *square <= gaps[0] * gaps[0]) {
                    break;
                }
                let quadrant = self.axes[1..]
                    .iter()
                    .fold(0, |bits, &axis| 2 * bits + usize::from(gaps[axis] > 0.0));
                let square = self.axes.iter().map(|&axis| gaps[axis] * gaps[axis]).sum();
                if square < nearest[quadrant].0 {
                    nearest[quadrant] = (square, Some(row));
                }
            }
            corners.extend(nearest.into_iter().map(|(_, row)| row));
        }
        corners.into_iter().collect()
    }

    /// The value at a place of the plane that best fits some points, the nearer the better.
    fn plane_through(&self, rows: &[usize], place: Point) -> f64 {
        let gap =
            |row: usize, at: usize| self.points[rows[row]][self.axes[at]] - place[self.axes[at]];
        let distances: Vec<f64> = (0..rows.len())
            .map(|row| (0..self.axes.len()).map(|at| gap(row, at).powi(2)).sum::<f64>().sqrt())
            .collect();
        let farthest = stats::range(distances.iter().copied()).1;
        let weight = |row: usize| farthest / (distances[row] + 1e-3 * farthest);
        let terms = Matrix::from_fn(rows.len(), self.axes.len() + 1, |row, term| {
            weight(row) * if term == 0 { 1.0 } else { gap(row, term - 1) / farthest }
        });
        let values = Matrix::from_fn(rows.len(), 1, |row, _| weight(row) * self.values[rows[row]]);
        let (least, most) = stats::range(rows.iter().map(|&row| self.values[row]));
        terms.solve_qr(&values).map_or(f64::NAN, |plane| plane[(0, 0)].clamp(least, most))
    }
}
