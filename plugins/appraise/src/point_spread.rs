//! Columns of the resolution matrix, carried to the model.

use super::least_squares;
use super::linearised::{self, Linearised};
use super::{fields_port, places};
use tomoflow_sdk::{host, prelude::*};

pub fn node() -> Node {
    let help = "Point-spread functions: what the inversion makes of a small change at one point, \
                as a share of that change.";
    least_squares::with_solver(
        linearised::with_ports(Node::new("appraise.point-spread", help, run)),
        1e-6,
    )
    .input(places::velocity_port())
    .param(places::points_param())
    .check(places::check_points)
    .output(fields_port("`point_spread_1` and so on."))
    .output(Output::of::<Table>("points", "`x, y, z` of each point."))
}

fn run(call: &Call) -> Result<Record> {
    let at = Linearised::read(call)?;
    let model = places::velocity(call, at.values.len())?;
    let (nodes, system) = (places::chosen(call, &model)?, at.system(call)?);
    let respond = |node: usize| -> Result<Vec<f64>> {
        // The least change of the unknowns that moves this node. A fixed node has none.
        let unit: Vec<f64> = (0..at.values.len()).map(|other| f64::from(other == node)).collect();
        let spike = at.derivative.adjoint(&unit)?;
        let height = at.relative(&spike)?[node];
        let response = at.relative(&system.solve(at.data.forward(&spike)?)?)?;
        Ok(response.iter().map(|value| if height == 0.0 { 0.0 } else { value / height }).collect())
    };
    let mut fields = Table::new();
    for (number, response) in (1..).zip(host::parallel_each(nodes.clone(), respond)) {
        fields = fields.with(&format!("point_spread_{number}"), response?)?;
    }
    least_squares::warn_if_short(call, system.stopped_short());
    Ok(outputs! { "fields" => fields, "points" => places::located(&model, &nodes)? })
}
