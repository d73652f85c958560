//! The kinds of impedance Z. For each, the reflection coefficient is near (Z₂ − Z₁) / (Z₂ + Z₁).

use tomoflow_sdk::prelude::*;

/// s/m. No wave in rock or water has a larger ray parameter.
const LARGEST_RAY_PARAMETER: f64 = 0.005;

record! {
    #[derive(Copy, Default)]
    pub struct Kind as "impedance-kind" {
        /// In radians, for elastic impedance.
        pub angle: Option<f64>,
        /// In s/m, for ray impedance.
        pub ray_parameter: Option<f64>,
        /// K or r, if the user states it.
        pub constant: Option<f64>,
    }
}

/// P and S velocity, and density.
#[derive(Clone, Copy)]
pub struct Rock {
    pub vp: f64,
    pub vs: f64,
    pub density: f64,
}

pub fn port() -> Input {
    Input::of::<Kind>("kind", "The kind of impedance; acoustic if absent.").optional()
}

impl Kind {
    pub fn of(call: &Call) -> Result<Self> {
        Ok(call.get::<Option<Self>>("kind")?.unwrap_or_default())
    }

    pub fn needs_shear(&self) -> bool {
        self.angle.is_some() || self.ray_parameter.is_some()
    }

    pub fn label(&self) -> String {
        match (self.angle, self.ray_parameter) {
            (Some(angle), _) => format!("Elastic impedance at {}°", angle.to_degrees() as f32),
            (_, Some(slowness)) => format!("Ray impedance at {} µs/m", (1e6 * slowness) as f32),
            _ => "Acoustic impedance".into(),
        }
    }

    /// ln Z. `constant` is K = (vs / vp)² for elastic impedance (Connolly, 1999), which is scaled to
    /// the `mean` rock (Whitcombe, 2002); and r = Δln ρ / Δln vs for ray impedance (Wang, 2003).
    pub fn logarithm(&self, rock: Rock, mean: Rock, constant: f64) -> f64 {
        let Rock { vp, vs, density } = rock;
        if let Some(angle) = self.angle {
            let shear = 4.0 * constant * angle.sin().powi(2);
            (mean.vp * mean.density).ln() + (vp / mean.vp).ln() / angle.cos().powi(2)
                - 2.0 * shear * (vs / mean.vs).ln()
                + (1.0 - shear) * (density / mean.density).ln()
        } else if let Some(slowness) = self.ray_parameter {
            // Rock past critical is refused within the window, and only has to be finite outside.
            let cosine = |velocity: f64| (1.0 - (velocity * slowness).powi(2)).max(0.01).ln();
            (vp * density).ln() - 0.5 * cosine(vp) + 2.0 * (constant + 2.0) * cosine(vs)
        } else {
            (vp * density).ln()
        }
    }
}

pub fn node() -> Node {
    let help = "Names the impedance that a stack shows: acoustic for normal incidence, elastic for \
                one angle, or ray for one ray parameter.";
    let k = "For elastic impedance, K = (vs / vp)². By default, the logs' mean.";
    let r = "For ray impedance, r = Δln density / Δln vs. By default, regressed from the logs.";
    let run = |call: &Call| Ok(outputs! { "kind" => read(call)? });
    Node::new("impedance.kind", help, run)
        .param(
            Param::choice("kind", &["acoustic", "elastic", "ray"], "The kind of impedance.")
                .default("acoustic"),
        )
        .param(
            Param::number("angle", "The stack's angle of incidence, for `kind: elastic`.")
                .unit("degrees")
                .min(0)
                .max(60)
                .optional(),
        )
        .param(
            Param::number("ray_parameter", "The stack's sin(angle) / velocity, for `kind: ray`.")
                .unit("s/m")
                .min(0)
                .optional(),
        )
        .param(Param::number("shear_ratio", k).min(0).max(0.5).optional())
        .param(Param::number("density_exponent", r).min(-2).max(2).optional())
        .output(Output::of::<Kind>("kind", "The kind."))
        .check(|call| read(call).map(drop))
        .example(Example::new())
}

fn read(call: &Call) -> Result<Kind> {
    let name: String = call.get("kind")?;
    let of_kind = |setting: &str, kind: &str, is_needed: bool| -> Result<Option<f64>> {
        let value: Option<f64> = call.get(setting)?;
        ensure_input!(
            value.is_none() || name == kind,
            "`{setting}` is for `kind={kind}`; set that, or remove it"
        );
        ensure_input!(
            value.is_some() || name != kind || !is_needed,
            "`kind={kind}` needs `{setting}`"
        );
        Ok(value)
    };
    let (angle, ray_parameter) =
        (of_kind("angle", "elastic", true)?, of_kind("ray_parameter", "ray", true)?);
    ensure_input!(
        ray_parameter.is_none_or(|slowness| slowness <= LARGEST_RAY_PARAMETER),
        "`ray_parameter` is past critical in any rock; it is in s/m, so write 150 µs/m as 150e-6"
    );
    let constant =
        of_kind("shear_ratio", "elastic", false)?.or(of_kind("density_exponent", "ray", false)?);
    Ok(Kind { angle: angle.map(f64::to_radians), ray_parameter, constant })
}
