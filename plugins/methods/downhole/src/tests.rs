use crate::ray::Ground;
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};

#[test]
fn thin_layers_give_the_circular_rays_of_a_gradient() {
    let (top, gradient) = (200.0, 25.0);
    let velocity = |depth: f64| top + gradient * depth;
    let slowness =
        Vec::from_iter((0..3000).map(|at| velocity(0.01 * (f64::from(at) + 0.5)).recip()));
    let ground = Ground { thickness: &[0.01; 3000], slowness: &slowness };
    // The last three rays turn under the receiver.
    for [offset, depth] in
        [[0.0, 9.0], [3.0, 2.0], [3.0, 25.0], [15.0, 2.0], [15.0, 0.0], [25.0, 7.0]]
    {
        let square = gradient * gradient * (offset * offset + depth * depth);
        let exact = (1.0 + square / (2.0 * top * velocity(depth))).acosh() / gradient;
        let (time, _) = ground.first_arrival(offset, depth);
        assert!((time / exact - 1.0).abs() < 1e-4, "{offset}, {depth}: {time} for {exact}");
    }
}

#[test]
fn the_derivative_matches_finite_differences_for_direct_and_head_waves() -> Result<()> {
    let (host, plugin) = (TestHost::new(), crate::plugin());
    for offset in [0.0, 2.0, 12.0] {
        let layers = Value::from(&json!([{"thickness": 8, "vp": 900, "vs": 300}]));
        let settings = outputs! { "layers" => layers, "depths" => 8_usize, "offset" => offset };
        let table: Table = host.run(&plugin, "downhole.synthetic", settings)?.get("downhole")?;
        let run = |node, mut inputs: Record| {
            inputs.set("downhole", table.clone());
            host.run(&plugin, node, inputs)
        };
        let data = run("downhole.observations", Record::new())?.field("observations").clone();
        let layers = run("downhole.layers", outputs! { "test_times" => data })?;
        let intervals = outputs! { "depth_intervals" => layers.field("depth_intervals").clone() };
        let model: Parameterisation = layers.get("model")?;
        let whole =
            run("downhole.forward", intervals)?.get::<MapHandle>("forward")?.after(&model.map)?;
        let point = Vec::from_iter(model.start.iter().zip(noise(16, 1)).map(|(at, by)| at + by));
        let change = Vec::from_iter(noise(16, 2).into_iter().map(|by| 1e-5 * by));
        assert!(derivative_error(&whole, &point, &change)? < 1e-6, "{offset}");
        dot_test(&whole.linearise(&point)?.1, 1e-12)?;
    }
    Ok(())
}
