//! The reflection coefficient of a plane P wave.

/// How the rock's other properties follow its P velocity.
#[derive(Clone, Copy)]
pub struct Rock {
    /// Density goes as velocity to this power.
    pub density_exponent: f64,
    /// On both sides. Without it the rock is a fluid.
    pub vp_vs: Option<f64>,
}

impl Rock {
    /// `contrast` is ln(velocity below / velocity above). Past the critical angle, the size is 1.
    pub fn coefficient(self, contrast: f64, angle: f64) -> f64 {
        let (ratio, density) = (contrast.exp(), (self.density_exponent * contrast).exp());
        if ratio * angle.sin() >= 1.0 {
            return 1.0;
        }
        let Some(vp_vs) = self.vp_vs else {
            let (down, on) =
                (density * ratio * angle.cos(), (1.0 - (ratio * angle.sin()).powi(2)).sqrt());
            return (down - on) / (down + on);
        };
        zoeppritz([1.0, vp_vs.recip(), 1.0], [ratio, ratio / vp_vs, density], angle)
    }
}

/// P to P, in Aki and Richards' closed form. Each side is its P velocity, S velocity and density.
fn zoeppritz(above: [f64; 3], below: [f64; 3], angle: f64) -> f64 {
    let p = angle.sin() / above[0];
    let [p1, s1, p2, s2] =
        [above[0], above[1], below[0], below[1]].map(|v| (v.powi(-2) - p * p).sqrt());
    let d = 2.0 * (below[2] * below[1].powi(2) - above[2] * above[1].powi(2));
    let (a, b, c) = (below[2] - above[2] - d * p * p, below[2] - d * p * p, above[2] + d * p * p);
    let (f, h) = (b * s1 + c * s2, a - d * p2 * s1);
    ((b * p1 - c * p2) * f - (a + d * p1 * s2) * h * p * p)
        / ((b * p1 + c * p2) * f + (a - d * p1 * s2) * h * p * p)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coefficient_matches_the_solution_of_the_four_boundary_equations() {
        for (degrees, exact) in [(0.0, 0.078_247), (20.0, 0.055_314), (40.0, 0.011_562_f64)] {
            let found = zoeppritz(
                [2500.0, 1100.0, 2250.0],
                [2800.0, 1450.0, 2350.0],
                f64::to_radians(degrees),
            );
            assert!((found - exact).abs() < 1e-6, "{found}");
        }
    }

    #[test]
    fn a_solid_with_no_rigidity_is_a_fluid() {
        let [fluid, soft] = [None, Some(1e6)]
            .map(|vp_vs| Rock { density_exponent: 0.25, vp_vs }.coefficient(0.2, 0.6));
        assert!((fluid - soft).abs() < 1e-6, "{fluid} {soft}");
    }
}
