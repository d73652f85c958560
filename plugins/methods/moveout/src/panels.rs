//! `moveout.panels`: a gather after linear moveout, once for each ray parameter.

use crate::gather;
use tomoflow_geo::{Gather, Records};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Applies linear moveout, T′ = T − pX, for each of a set of ray parameters. Only \
                each trace's `delay` changes, so nothing is interpolated.";
    let slopes = "The slopes, in place of those of `tops`.";
    Node::new("moveout.panels", help, run)
        .input(gather::port())
        .input(Input::of::<Table>("tops", "Its column `p` gives the slopes.").optional())
        .param(Param::number("ray_parameters", slopes).unit("s/m").list().optional())
        .output(Output::of::<Records>("panels", "A gather for each slope, with the header `p`."))
        .example(Example::new().set("ray_parameters", json!([0.0001, 0.0002])))
}

fn run(call: &Call) -> Result<Record> {
    let gather = gather::only(&call.get("gather")?)?;
    let mut slopes: Vec<f64> = call.get("ray_parameters")?;
    if let Some(tops) = call.get::<Option<Table>>("tops")?.filter(|_| slopes.is_empty()) {
        slopes = tops.numbers("p")?.to_vec();
    }
    ensure_input!(!slopes.is_empty(), "set `ray_parameters`, or connect `tops`");
    sort::numbers(&mut slopes);
    slopes.dedup();
    let panel = |&p: &f64| {
        let delay = |trace| gather.header("delay", trace) - p * gather.offset(trace);
        let delays: Vec<f64> = (0..gather.trace_count()).map(delay).collect();
        ensure_input!(
            delays.iter().all(|at| at.is_finite()),
            "a trace has no offset, or a top no `p`"
        );
        let headers = gather.headers.clone().with("p", vec![p; delays.len()])?;
        Ok(Gather { headers: headers.with("delay", delays)?, ..gather.clone() })
    };
    let panels: Vec<Gather> = slopes.iter().map(panel).collect::<Result<_>>()?;
    Ok(outputs! { "panels" => Records::new(panels) })
}
