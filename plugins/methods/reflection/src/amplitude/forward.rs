//! ln |A| = ln S + ln |R(θ)| − ln L + ½ ln(v_r / v_s), along bent rays in a velocity that is held.

use super::coefficient::Rock;
use tomoflow_geo::{Point, Reflector};
use tomoflow_rays::bending::spline::Axis;
use tomoflow_rays::bending::{Medium, Ray};
use tomoflow_sdk::{host, prelude::*};

/// The step of differences, as a share of each quantity's own scale. It must move a ray by far more
/// than bending's tolerance.
const STEP: f64 = 1e-5;
const NO_CHANGE: [f64; 3] = [0.0; 3];

/// A reflector as a curve with a continuous curvature, through any values at its depth points.
pub struct Curve {
    axis: Axis,
    rows: Vec<usize>,
}

impl Curve {
    pub fn new(reflector: &Reflector) -> Self {
        Self { axis: Axis::new(&reflector.x), rows: reflector.rows.clone() }
    }

    /// The value at x, and its two derivatives.
    pub fn at(&self, values: &[f64], x: f64) -> [f64; 3] {
        self.axis.basis(x).apply(|point| values[self.rows[point]])
    }
}

/// A reflected ray, and what its amplitude depends on.
pub struct Echo {
    pub ray: Ray,
    pub point: Point,
    pub angle: f64,
    pub contrast: f64,
}

/// The fields are each depth point's elevation, then its contrast, and then ln S.
pub struct Amplitudes {
    pub medium: Medium,
    pub rock: Rock,
    pub curves: Vec<Curve>,
    pub points: usize,
    /// For each pick that has one: its curve, and the ray from which bending starts.
    pub rays: Vec<Option<(usize, Ray)>>,
}

impl Amplitudes {
    /// Bends a ray to a curve whose height, slope and curvature at `about` are changed by `by`.
    fn echo(
        &self,
        fields: &[f64],
        curve: &Curve,
        start: &Ray,
        about: f64,
        by: [f64; 3],
    ) -> Option<Echo> {
        let mirror = |x: f64| {
            let ([z, slope, bend], away) = (curve.at(fields, x), x - about);
            [
                z + by[0] + away * (by[1] + 0.5 * away * by[2]),
                slope + by[1] + away * by[2],
                bend + by[2],
            ]
        };
        let ray = start.moved(&self.medium, &mirror);
        let (point, angle) = ray.incidence()?;
        let contrast = curve.at(&fields[self.points..], curve.axis.clamp(point[0]))[0];
        ray.spreading.is_finite().then_some(Echo { ray, point, angle, contrast })
    }

    pub fn echo_of(&self, fields: &[f64], pick: usize) -> Option<Echo> {
        let (curve, start) = self.rays[pick].as_ref()?;
        self.echo(fields, &self.curves[*curve], start, 0.0, NO_CHANGE)
    }

    /// ln |A| for a source of strength 1.
    pub fn logarithm(&self, Echo { ray, angle, contrast, .. }: &Echo) -> f64 {
        let [source, receiver] =
            [0, ray.points.len() - 1].map(|end| self.medium.at(ray.points[end]).value);
        (self.rock.coefficient(*contrast, *angle).abs() * (source / receiver).sqrt()
            / ray.spreading)
            .ln()
    }

    /// A pick's value and its row of the Jacobian. A ray feels the reflector only by its height,
    /// slope and curvature at one point, so differences in these three give all the derivatives in depth.
    fn row(&self, fields: &[f64], pick: usize) -> Option<(f64, Vec<(usize, f64)>)> {
        let (curve, echo) =
            (&self.curves[self.rays[pick].as_ref()?.0], self.echo_of(fields, pick)?);
        let (value, x, length) = (self.logarithm(&echo), echo.point[0], echo.ray.spreading);
        let (basis, mut row) = (curve.axis.basis(x), vec![(2 * self.points, 1.0)]);
        for (order, scale) in [length, 1.0, length.recip()].into_iter().enumerate() {
            let moved = |step: f64| {
                let by = std::array::from_fn(|at| if at == order { step } else { 0.0 });
                self.echo(fields, curve, &echo.ray, x, by).map(|moved| self.logarithm(&moved))
            };
            let (step, both) = (STEP * scale, moved(STEP * scale).zip(moved(-STEP * scale)));
            let slope = both.map_or(0.0, |(up, down)| (up - down) / (2.0 * step));
            row.extend(
                basis
                    .samples
                    .iter()
                    .zip(basis.weights[order])
                    .map(|(&point, weight)| (curve.rows[point], slope * weight)),
            );
        }
        let (basis, step) = (curve.axis.basis(curve.axis.clamp(x)), STEP * echo.contrast);
        let size = |by: f64| self.rock.coefficient(echo.contrast + by, echo.angle).abs().ln();
        let slope = (size(step) - size(-step)) / (2.0 * step);
        row.extend(
            basis
                .samples
                .iter()
                .zip(basis.weights[0])
                .map(|(&point, weight)| (self.points + curve.rows[point], slope * weight)),
        );
        Some((value, row))
    }

    /// A row for each pick: `reflection_x, angle, spreading, coefficient`.
    fn details(&self, fields: &[f64]) -> Result<Table> {
        let rows = host::parallel_map(self.rays.len(), |pick| {
            self.echo_of(fields, pick).map_or(
                [f64::NAN; 4],
                |Echo { ray, point, angle, contrast }| {
                    [
                        point[0],
                        angle.to_degrees(),
                        ray.spreading,
                        self.rock.coefficient(contrast, angle),
                    ]
                },
            )
        });
        Table::from_rows(["reflection_x", "angle", "spreading", "coefficient"], &rows)
    }
}

impl Map for Amplitudes {
    fn shape(&self) -> (usize, usize) {
        (self.rays.len(), 2 * self.points + 1)
    }

    fn evaluate(&self, fields: &[f64], values: &mut [f64]) -> Result<()> {
        let value = |pick| {
            self.echo_of(fields, pick)
                .map_or(f64::NAN, |echo| self.logarithm(&echo) + fields[2 * self.points])
        };
        values.copy_from_slice(&host::parallel_map(self.rays.len(), value));
        host::check_cancelled()
    }

    fn linearise(&self, fields: &[f64], values: &mut [f64]) -> Result<Operator> {
        let mut rows = SparseRows::new(fields.len());
        for (value, found) in values
            .iter_mut()
            .zip(host::parallel_map(self.rays.len(), |pick| self.row(fields, pick)))
        {
            let (own, row) = found.unwrap_or((f64::NAN, Vec::new()));
            *value = own + fields[2 * self.points];
            rows.push(row);
        }
        host::check_cancelled().map(|()| rows.finish().into())
    }

    fn call(&self, method: &str, fields: &Value) -> Result<Option<Value>> {
        (method == "details").then(|| Ok(self.details(&fields.to::<Array>()?)?.into())).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_geo::{Grid, Surface, even_steps};
    use tomoflow_sdk::testing::{derivative_error, dot_test, noise};

    /// Pairs over a reflector 1,000 m deep with crests of this height, 1,000 m apart, and its fields.
    fn over_crests(height: f64, gradient: f64, pairs: &[[f64; 2]]) -> (MapHandle, Vec<f64>) {
        let grid = Grid {
            x: even_steps(0.0, 100.0, 21).into(),
            y: vec![0.0].into(),
            depth: even_steps(0.0, 100.0, 13).into(),
            top: vec![0.0; 21].into(),
            ground: Surface::flat(0.0),
        };
        let slowness = |node| (2000.0 - gradient * grid.position(node)[2]).recip();
        let medium = Medium::new(&grid, &Vec::from_iter((0..grid.nodes()).map(slowness)));
        let crests = |x: f64| height * (std::f64::consts::TAU * x / 1000.0).cos() - 1000.0;
        let reflector = Reflector::new(1, even_steps(0.0, 10.0, 201), crests);
        let curve = Curve::new(&reflector);
        let ray = |&[from, to]: &[f64; 2]| {
            let path = [[from, 0.0, 0.0], [0.5 * (from + to), 0.0, -1000.0], [to, 0.0, 0.0]];
            Some((0, Ray::reflected(&medium, &path, 1, &|x| curve.at(&reflector.z, x))))
        };
        let (rays, rock) =
            (pairs.iter().map(ray).collect(), Rock { density_exponent: 0.0, vp_vs: None });
        let fields = [reflector.z, vec![1.25_f64.ln(); 201], vec![0.0]].concat();
        (
            MapHandle::new(Amplitudes { medium, rock, curves: vec![curve], points: 201, rays }),
            fields,
        )
    }

    #[test]
    fn a_crest_of_a_metre_dims_its_echo_by_two_per_cent() {
        let [flat, crest] = [0.0, 1.0].map(|height| {
            let (map, fields) = over_crests(height, 0.0, &[[1000.0; 2]]);
            map.evaluate(&fields).unwrap()[0]
        });
        assert!((flat - (1.0_f64 / 9.0 / 2000.0).ln()).abs() < 1e-8, "{flat}");
        // −½ ln(1 + curvature · depth), less the metre by which the crest is nearer.
        assert!((crest - flat + 0.019_34 - 0.001).abs() < 3e-5, "{}", crest - flat);
    }

    #[test]
    fn the_derivative_matches_differences() {
        let (map, fields) =
            over_crests(8.0, 0.5, &[[500.0, 1300.0], [1100.0, 1250.0], [1600.0, 900.0]]);
        for (range, size) in [(0..201, 1e-3), (201..403, 1e-4)] {
            let scaled =
                |(at, value): (usize, f64)| if range.contains(&at) { size * value } else { 0.0 };
            let change = Vec::from_iter(noise(403, 1).into_iter().enumerate().map(scaled));
            let error = derivative_error(&map, &fields, &change).unwrap();
            assert!(error < 1e-4, "{error}");
        }
        dot_test(&map.linearise(&fields).unwrap().1, 1e-12).unwrap();
    }
}
