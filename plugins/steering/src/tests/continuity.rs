//! The dips of a stacked section, and the penalty along them.

use super::unknowns;
use tomoflow_numerics::{traces, vector::norm, wavelet::ricker};
use tomoflow_sdk::inverse::Regulariser;
use tomoflow_sdk::testing::{TestHost, dot_test};
use tomoflow_sdk::{Axis, prelude::*};

#[test]
fn events_are_annihilated_along_their_measured_dips() -> Result<()> {
    let run = |node, arguments| TestHost::new().run(&crate::plugin(), node, arguments);
    // Two events, of +2 and −1 ms a trace.
    let sample = |at: usize| {
        let (trace, time) = ((at / 150) as f64, 0.002 * (at % 150) as f64);
        ricker(30.0, time - 0.06 - 0.002 * trace) + ricker(30.0, time - 0.24 + 0.001 * trace)
    };
    let axes = vec![Axis::new("Distance", "m", 0.0, 25.0), Axis::new("Time", "s", 0.0, 0.002)];
    let section =
        Sampled::new((0..1800).map(sample).collect::<Array>().reshaped(&[12, 150])?, axes, "", "")?;
    let dips: Sampled =
        run("dips.plane-wave", outputs! { "section" => section.clone() })?.get("dips")?;
    for (sample, dip) in [(35, 0.002), (117, -0.001)] {
        assert!((25.0 * dips.view2()?[[5, sample]] - dip).abs() < 3e-5);
    }
    let model = unknowns(vec![traces::block("r", &[12, 150], 1.0)], vec![0.0; 1800]);
    let penalty: Regulariser =
        run("dips.continuity", outputs! { "samples" => model, "slopes" => dips })?
            .get("regulariser")?;
    assert!(norm(&penalty.residuals(&section.values)?) < 0.01 * norm(&section.values));
    dot_test(&penalty.operator, 1e-12)
}
