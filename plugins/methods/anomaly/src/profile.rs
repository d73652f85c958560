//! The share of a body's amplitude at a point (Velis, eqs. 5 to 8).
//!
//! With a the point in the body's own axes over its semi-axes, and u = ‖a‖ₚ − 1, the share is 1
//! for u ≤ 0 and 1 / (1 + (u / edge)²) outside. A cell that the boundary cuts takes the mean of
//! its two parts, so that times change smoothly as a sharp body moves, and have a derivative.

use crate::p_norm::PNorm;
use crate::parameters::{AMPLITUDE, ANGLE, AZIMUTH, Body, CENTRE, EDGE, RADII, SHAPE};
use std::array::from_fn;
use tomoflow_geo::Point;

pub struct Profile {
    body: Body,
    /// The body's own axes, as unit vectors.
    axes: [Point; 3],
    per_radius: [f64; 3],
    norm: PNorm,
    /// In metres.
    cell: f64,
    /// No cell is cut where |u| is greater.
    reach: f64,
}

fn dot(left: Point, right: Point) -> f64 {
    left[0] * right[0] + left[1] * right[1] + left[2] * right[2]
}

/// The directions of `rx`, `ry` and `rz`.
pub fn axes(body: &Body) -> [Point; 3] {
    let (rise, run) = body[ANGLE].to_radians().sin_cos();
    let (north, east) = body[AZIMUTH].to_radians().sin_cos();
    [[run * east, run * north, rise], [-north, east, 0.0], [-rise * east, -rise * north, run]]
}

impl Profile {
    pub fn new(body: &Body, cell: f64) -> Self {
        let per_radius: [f64; 3] = from_fn(|axis| body[RADII + axis].recip());
        let reach = 0.5 * cell * per_radius.into_iter().fold(0.0, f64::max);
        Self {
            body: *body,
            axes: axes(body),
            per_radius,
            norm: PNorm::new(body[SHAPE]),
            cell,
            reach,
        }
    }

    fn scaled(&self, point: Point) -> Point {
        let offset = from_fn(|axis| point[axis] - self.body[CENTRE + axis]);
        from_fn(|axis| dot(self.axes[axis], offset) * self.per_radius[axis])
    }

    #[inline(always)]
    fn radius(&self, a: Point) -> f64 {
        let flat = self.norm.of(a[0], a[2]);
        if a[1] == 0.0 { flat } else { self.norm.of(flat, a[1]) }
    }

    /// A cell's width in units of u: its size times an ellipsoid's |∇u| in this direction.
    fn width(&self, a: Point) -> f64 {
        let steep = from_fn(|axis| a[axis] * self.per_radius[axis]);
        let square = dot(a, a);
        if square > 0.0 {
            self.cell * (dot(steep, steep) / square).sqrt()
        } else {
            2.0 * self.reach
        }
    }

    /// The share outside the body: 1 / (1 + (u / edge)²).
    #[inline(always)]
    fn falloff(&self, u: f64) -> f64 {
        let square = self.body[EDGE] * self.body[EDGE];
        square / (square + u * u)
    }

    #[inline(always)]
    fn share(&self, a: Point) -> f64 {
        let u = self.radius(a) - 1.0;
        if u >= self.reach {
            return self.falloff(u);
        }
        if u <= -self.reach {
            return 1.0;
        }
        let width = self.width(a);
        match u + 0.5 * width {
            ..=0.0 => 1.0,
            outside if outside < width => {
                1.0 - outside / width * (1.0 - self.falloff(0.5 * outside))
            }
            _ => self.falloff(u),
        }
    }

    /// Adds the body's velocity to a column of nodes at these depths under a point.
    pub fn add_to_column(&self, top: Point, depths: &[f64], velocities: &mut [f64]) {
        let first = self.scaled(top);
        let down: Point = from_fn(|axis| self.axes[axis][2] * self.per_radius[axis]);
        for (velocity, depth) in velocities.iter_mut().zip(depths) {
            *velocity +=
                self.body[AMPLITUDE] * self.share(from_fn(|axis| first[axis] - depth * down[axis]));
        }
    }

    /// The derivative of the body's velocity at a point by each of its parameters.
    pub fn slopes(&self, point: Point) -> Body {
        let (a, mut slopes) = (self.scaled(point), [0.0; 11]);
        let (radius, width, edge) = (self.radius(a), self.width(a), self.body[EDGE]);
        let outside = radius - 1.0 + 0.5 * width;
        // The falloff's derivatives by u and by `edge`.
        let falloff_derivatives = |u: f64| {
            let factor = 2.0 * u * edge / (edge * edge + u * u).powi(2);
            (-edge * factor, u * factor)
        };
        let (by_radius, by_width, by_edge) = if outside <= 0.0 {
            (0.0, 0.0, 0.0)
        } else if outside < width {
            let (part, loss) = (outside / width, 1.0 - self.falloff(0.5 * outside));
            let (by_u, by_edge) = falloff_derivatives(0.5 * outside);
            let by_outside = 0.5 * part * by_u - loss / width;
            (by_outside, 0.5 * by_outside + part * loss / width, part * by_edge)
        } else {
            let (by_u, by_edge) = falloff_derivatives(radius - 1.0);
            (by_u, 0.0, by_edge)
        };
        slopes[EDGE] = by_edge;
        // By the point's place along each of the body's axes, in metres.
        let mut by_place = [0.0; 3];
        let (power, square) = (self.body[SHAPE], dot(a, a));
        for axis in (0..3).filter(|&axis| a[axis] != 0.0 && (by_radius, by_width) != (0.0, 0.0)) {
            let (ratio, per_radius) = (a[axis].abs() / radius, self.per_radius[axis]);
            let pull = ratio.powf(power - 1.0);
            let steepness = (self.cell * per_radius / width).powi(2);
            let widening = by_width * width * a[axis] / square;
            let by_a = by_radius * pull.copysign(a[axis]) + widening * (steepness - 1.0);
            by_place[axis] = by_a * per_radius;
            slopes[RADII + axis] = -(by_a + widening * steepness) * a[axis] * per_radius;
            slopes[SHAPE] += by_radius * radius * pull * ratio * ratio.ln() / power;
        }
        let gradient: Point = from_fn(|axis| dot(by_place, self.axes.map(|own| own[axis])));
        let offset: Point = from_fn(|axis| point[axis] - self.body[CENTRE + axis]);
        let place = self.axes.map(|own| dot(own, offset));
        (0..3).for_each(|axis| slopes[CENTRE + axis] = -gradient[axis]);
        slopes[ANGLE] = (by_place[0] * place[2] - by_place[2] * place[0]).to_radians();
        slopes[AZIMUTH] = (gradient[0] * offset[1] - gradient[1] * offset[0]).to_radians();
        slopes = slopes.map(|slope| slope * self.body[AMPLITUDE]);
        slopes[AMPLITUDE] = self.share(a);
        slopes
    }

    /// Where the amplitude has halved, in the upright plane of `rx` and `rz`: a closed line.
    pub fn outline(&self) -> impl Iterator<Item = Point> {
        (0..=120).map(move |step| {
            let (up, along) = (3.0 * f64::from(step)).to_radians().sin_cos();
            let size = (1.0 + self.body[EDGE]) / self.norm.of(along, up);
            let [along, up] = [along * self.body[RADII], up * self.body[RADII + 2]];
            let offset = |axis: usize| along * self.axes[0][axis] + up * self.axes[2][axis];
            from_fn(|axis| self.body[CENTRE + axis] + size * offset(axis))
        })
    }
}
