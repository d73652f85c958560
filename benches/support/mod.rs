//! What the benchmarks share.

use tomoflow_sdk::{prelude::*, testing::TestHost};

/// The derivative of first arrivals by slowness, for a spread over a velocity gradient.
pub fn jacobian(receivers: usize, sources: usize) -> Result<Operator> {
    let host = TestHost::new();
    let (surveys, models) = (tomoflow_survey::plugin(), tomoflow_model::plugin());
    let spread = outputs! { "receivers" => receivers, "sources" => sources, "spacing" => 2.0 };
    let survey = host.run(&surveys, "survey.spread", spread)?;
    let survey = host.run(&surveys, "survey.geometry", survey)?;
    let grid: Value = host.run(&models, "model.grid", survey.clone())?.get("grid")?;
    let ports = survey.with("grid", grid);
    let layers = Value::from(&json!([{"velocity": 500.0, "gradient": 40.0}]));
    let model = host.run(&models, "model.layers", ports.clone().with("layers", layers))?;
    let velocities: Array = model.get::<Record>("velocity")?.get("values")?;
    let slowness: Vec<f64> = velocities.iter().map(|velocity| velocity.recip()).collect();
    let forward = host.run(&tomoflow_forward::plugin(), "forward.eikonal", ports)?;
    Ok(forward.get::<MapHandle>("forward")?.linearise(&slowness)?.1)
}
