//! The elastic properties of isotropic rock.

use tomoflow_sdk::prelude::*;

/// √(4/3). At this Vp/Vs the bulk modulus is 0, and Poisson's ratio −1.
pub const LEAST_RATIO: f64 = 1.154_700_538_379_251_7;
/// kg/m³, from packed snow to massive ore.
const DENSITIES: std::ops::RangeInclusive<f64> = 300.0..=8000.0;

pub const MODULI: [&str; 3] = ["shear_modulus", "bulk_modulus", "young_modulus"];

pub fn density_param() -> Param {
    Param::number("density", "The ground's, for the moduli of P and S.").unit("kg/m³").optional()
}

pub fn density(call: &Call) -> Result<Option<f64>> {
    let Some(density) = call.get::<Option<f64>>("density")? else { return Ok(None) };
    let remedy = match 1e3 * density {
        meant if DENSITIES.contains(&meant) => format!("if that is g/cm³, give {meant:.0}"),
        _ => format!("give one from {} to {}", DENSITIES.start(), DENSITIES.end()),
    };
    ensure_input!(
        DENSITIES.contains(&density),
        "no rock has a `density` of {density} kg/m³; {remedy}"
    );
    Ok(Some(density))
}

/// ν = (r² − 2) / (2 r² − 2), with r = Vp/Vs.
pub fn poisson_ratio(ratio: f64) -> f64 {
    (ratio * ratio - 2.0) / (2.0 * ratio * ratio - 2.0)
}

/// G = ρ Vs², K = ρ Vp² − 4 G / 3 and E = 2 G (1 + ν), in Pa.
pub fn moduli(vp: f64, vs: f64, density: f64) -> [f64; 3] {
    let shear = density * vs * vs;
    [shear, density * vp * vp - 4.0 * shear / 3.0, 2.0 * shear * (1.0 + poisson_ratio(vp / vs))]
}
