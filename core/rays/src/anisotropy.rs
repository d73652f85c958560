//! Transverse isotropy, in the acoustic approximation (Alkhalifah, 2000).
//!
//! Let a and n be a wavefront's slowness along the axis of symmetry and normal to it, each over the
//! slowness along the axis. Then (1 + 2ε) n² + a² − 2 (ε − δ) n² a² = 1.

use tomoflow_geo::Point;
use tomoflow_sdk::{fields::Field, prelude::*};

/// The fields that follow the slowness in an anisotropic model, and their units.
const FIELDS: [(&str, &str); 3] = [("epsilon", ""), ("delta", ""), ("tilt", "degrees")];
/// For tests of a map.
const TYPICAL: [f64; 3] = [0.15, 0.05, 20.0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symmetry {
    Isotropic,
    /// δ = ε, with a vertical axis.
    Elliptical,
    Vti,
    Tti,
}

impl Symmetry {
    pub const ALL: [Self; 4] = [Self::Isotropic, Self::Elliptical, Self::Vti, Self::Tti];
    pub const NAMES: [&str; 4] = ["isotropic", "elliptical", "vti", "tti"];

    pub fn param() -> Param {
        let help = "How the wave's speed depends on its direction. `elliptical` has Thomsen's ε, \
                    `vti` also δ, and `tti` also a tilt, in 2-D.";
        Param::choice("symmetry", &Self::NAMES, help).default("isotropic")
    }

    /// Isotropic for a node with no such parameter.
    pub fn read(call: &Call) -> Result<Self> {
        let name: Option<String> = call.get("symmetry")?;
        Ok(Self::ALL[Self::NAMES.iter().position(|one| Some(*one) == name.as_deref()).unwrap_or(0)])
    }

    /// How many of ε, δ and the tilt it has.
    pub fn parameters(self) -> usize {
        self as usize
    }

    pub fn check_dimensions(self, dimensions: usize) -> Result<()> {
        ensure_input!(
            self != Self::Tti || dimensions == 2,
            "`symmetry=tti` works on a section, but the survey is 3-D; use `vti` or `elliptical`"
        );
        Ok(())
    }

    /// Its own fields, on a grid of so many nodes.
    pub fn fields(self, nodes: usize) -> Vec<Field> {
        let field =
            |at: usize| Field::new(FIELDS[at].0, FIELDS[at].1, nodes).typical(vec![TYPICAL[at]]);
        (0..self.parameters()).map(field).collect()
    }

    /// The rock whose own fields have these values.
    #[inline]
    pub fn thomsen(self, field: impl Fn(usize) -> f64) -> Thomsen {
        let epsilon = if self == Self::Isotropic { 0.0 } else { field(0) };
        let delta = if self.parameters() > 1 { field(1) } else { epsilon };
        Thomsen { epsilon, delta, tilt: if self == Self::Tti { field(2) } else { 0.0 } }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thomsen {
    pub epsilon: f64,
    pub delta: f64,
    /// The dip in degrees of the beds, to which the axis is normal. Positive if they descend towards +x.
    pub tilt: f64,
}

/// A ray in uniform rock. Slownesses are over that along the axis.
pub struct Ray {
    /// The time for each metre of its path.
    pub slowness: f64,
    /// Its derivatives with respect to ε, δ and the tilt.
    pub derivatives: [f64; 3],
    /// The slowness of its wavefront, horizontally and downwards.
    pub front: [f64; 2],
}

impl Thomsen {
    /// True if a wavefront from a point has no cusp, so that each direction has one ray.
    pub fn has_no_cusps(self) -> bool {
        self.epsilon > -0.5 && self.delta > -0.5 && self.delta < 1.5 + 4.0 * self.epsilon
    }

    /// The ray from one point to another.
    pub fn between(self, from: Point, to: Point) -> Ray {
        let [x, y, down] = [to[0] - from[0], to[1] - from[1], from[2] - to[2]];
        let length = (x * x + y * y + down * down).sqrt();
        let level = if y == 0.0 { x } else { (x * x + y * y).sqrt() };
        self.ray(if length > 0.0 { [level / length, down / length] } else { [0.0, 1.0] })
    }

    /// The ray along a unit vector, whose parts are horizontal and downward.
    pub fn ray(self, [level, down]: [f64; 2]) -> Ray {
        let (sin, cos) =
            if self.tilt == 0.0 { (0.0, 1.0) } else { self.tilt.to_radians().sin_cos() };
        let (normal, axial) = (level * cos + down * sin, down * cos - level * sin);
        let (stretch, coupling) = (1.0 + 2.0 * self.epsilon, 2.0 * (self.epsilon - self.delta));
        // The ray is normal to the curve of slowness. With u = (1 + 2ε) n² and k = 2 (ε − δ) / (1 + 2ε),
        // that is u / (1 − u) = normal² (1 − k u)³ / (axial² (1 + 2ε) (1 − k)²).
        let k = coupling / stretch;
        let (across, along) = (normal * normal, axial * axial * stretch * (1.0 - k).powi(2));
        let mut u = across / (across + axial * axial * stretch);
        for _ in 0..if k == 0.0 { 0 } else { 30 } {
            let share = across / (across + along / (1.0 - k * u).powi(3));
            let step = (u - share) / (1.0 + 3.0 * k * share * (1.0 - share) / (1.0 - k * u));
            u = (u - step).clamp(0.0, 1.0);
            if step.abs() < 1e-5 {
                break;
            }
        }
        let (n2, a2) = (u / stretch, (1.0 - u) / (1.0 - k * u));
        let (n, a) = (n2.sqrt().copysign(normal), a2.sqrt().copysign(axial));
        // The time is the greatest of n normal + a axial, so n and a may stay still in a derivative.
        let slowness = n * normal + a * axial;
        let fall = slowness * n2 / (1.0 - coupling * n2 * a2);
        Ray {
            slowness,
            derivatives: [-fall * (1.0 - a2), -fall * a2, (n * axial - a * normal).to_radians()],
            front: [n * cos - a * sin, n * sin + a * cos],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROCKS: [[f64; 3]; 5] = [
        [0.15, 0.15, 0.0],
        [0.3, -0.1, 0.0],
        [0.2, 0.05, 35.0],
        [-0.1, 0.4, -70.0],
        [1.2, -0.4, 10.0],
    ];

    fn rock([epsilon, delta, tilt]: [f64; 3]) -> Thomsen {
        Thomsen { epsilon, delta, tilt }
    }

    fn towards(degrees: f64) -> [f64; 2] {
        [degrees.to_radians().cos(), degrees.to_radians().sin()]
    }

    #[test]
    fn a_ray_arrives_with_the_last_plane_wave() {
        for [epsilon, delta, tilt] in ROCKS {
            // Tsvankin's phase velocity with no shear wave, at an angle from the beds.
            let phase_velocity = |degrees: f64| {
                let [normal, axial] = towards(degrees).map(|part| part * part);
                let sum = 1.0 + 2.0 * epsilon * normal;
                ((sum + (sum * sum - 8.0 * (epsilon - delta) * normal * axial).sqrt()) / 2.0).sqrt()
            };
            for direction in (0..24).map(|step| 15.0 * f64::from(step)) {
                let arrival =
                    |front: f64| towards(front - direction)[0] / phase_velocity(front - tilt);
                let last =
                    (0..7200).map(|step| arrival(0.05 * f64::from(step))).fold(0.0, f64::max);
                let found = rock([epsilon, delta, tilt]).ray(towards(direction)).slowness;
                assert!((found / last - 1.0).abs() < 2e-6, "{epsilon} {direction}: {found} {last}");
            }
        }
    }

    #[test]
    fn derivatives_match_differences() {
        for (values, direction) in
            ROCKS.into_iter().flat_map(|one| [5.0, 50.0, 200.0].map(|to| (one, to)))
        {
            for at in 0..3 {
                let moved = |step: f64| {
                    let mut values = values;
                    values[at] += step;
                    rock(values).ray(towards(direction)).slowness
                };
                let expected = (moved(1e-5) - moved(-1e-5)) / 2e-5;
                let found = rock(values).ray(towards(direction)).derivatives[at];
                assert!((found - expected).abs() < 1e-5, "{values:?} {at}: {found} {expected}");
            }
        }
    }
}
