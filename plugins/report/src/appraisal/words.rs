//! What an appraisal's figures mean and assume, in plain words.

use crate::units::{Unit, fixed, significant};
use serde_json::Value as Json;

pub const KERNELS: &str = "These averages use the picks alone, with no regulariser. The spread is \
    the diameter of a uniform disc, or in 3-D a ball, that is as concentrated as the kernel. It \
    grows fast when a kernel has tails along the rays.";

fn number(facts: &Json, key: &str) -> f64 {
    facts[key].as_f64().unwrap_or(f64::NAN)
}

pub fn uncertainty(facts: &Json, typical: f64) -> String {
    let method = match facts["posterior_probes"].as_f64() {
        Some(probes) => format!(
            "It is estimated from {probes} random probes, to about {} % of itself.",
            fixed(100.0 / (2.0 * probes).sqrt(), 0)
        ),
        None if facts["posterior_method"] == "exact" => "It is computed exactly.".into(),
        None => String::new(),
    };
    let errors = if facts["error_scale_from"] == "misfit" {
        let scale = significant(number(facts, "error_scale"));
        format!("The picks' errors are scaled by {scale}, to match the misfit reached.")
    } else {
        "The picks' errors are taken as stated.".into()
    };
    format!(
        "Where rays pass, the median standard deviation is {}. {method} {errors} It assumes \
         independent errors, rays that stay where they are, and ground as rough as the regulariser \
         and its weight imply. It is the error at one node: an average over several is better \
         known. Away from the rays it shows only the regulariser.",
        Unit::PERCENT.show(typical)
    )
}

pub fn resolution(resolved: f64) -> String {
    format!(
        "The picks determine about {} independent numbers, the sum of the resolution over all \
         unknowns. A node with resolution 0.05 shares one such number with about 20 nodes.",
        fixed(resolved, 0)
    )
}

pub fn singular_values(facts: &Json) -> String {
    let (count, condition) = (number(facts, "singular_values"), number(facts, "condition_number"));
    let of = if facts["singular_values_of"] == "regularised" { "with" } else { "without" };
    if facts["singular_method"] == "lanczos" {
        format!(
            "These are the {count} largest, by Lanczos's method. The condition number {of} the \
             regularisers is at least {condition:.1e}."
        )
    } else {
        format!(
            "These are all {count} that are not zero. The condition number {of} the regularisers, \
             the largest over the smallest of them, is {condition:.1e}."
        )
    }
}

pub fn checkerboard(facts: &Json, length: Unit) -> String {
    format!(
        "Squares {} wide and {} high were laid over the result, and the picks that this gives were \
         inverted with the same weight. Where rays pass, the two patterns correlate by {}.",
        length.show(number(facts, "checkerboard_width")),
        length.show(number(facts, "checkerboard_height")),
        fixed(number(facts, "checkerboard_correlation"), 2)
    )
}

pub fn bootstrap(facts: &Json, typical: f64) -> String {
    format!(
        "The picks were drawn with replacement and inverted {} times, from the result and with the \
         same weight. Where rays pass, the median scatter is {}. It shows the effect of noise, not \
         of smoothing, so it is also small where the picks say nothing.",
        number(facts, "bootstrap_rounds"),
        Unit::PERCENT.show(typical)
    )
}
