//! `migration.kirchhoff`: records to common-reflection-point gathers and their stack.

use crate::imaging::Imaging;
use crate::kirchhoff::Kirchhoff;
use tomoflow_geo::Records;
use tomoflow_sdk::ndarray::{Array2, Array3};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Migrates prestack records to common-reflection-point gathers and a stack, in depth or \
                in vertical time, by the Kirchhoff sum. It reads a gather at a time.";
    let records = Input::of::<Records>("records", "Prestack records, in any order.");
    Kirchhoff::declare(Node::new("migration.kirchhoff", help, run).input(records))
        .output(Output::of::<Sampled>("gathers", "Distance by offset by level."))
        .output(Output::of::<Sampled>("stack", "Their mean over the offsets that the mute leaves."))
        .output(Output::of::<Imaging>("imaging", "Where their samples lie in this model."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (records, kirchhoff): (Records, _) = (call.get("records")?, Kirchhoff::read(call)?);
    let (imaging, plan, count) = (&kirchhoff.imaging, &kirchhoff.imaging.plan, records.count()?);
    let mut gathers = vec![0.0; plan.columns * plan.gather_size()];
    for index in 0..count {
        call.progress(index, count, "migrating");
        let gather = records.gather(index)?;
        if let Some(at) = gather.samples.iter().position(|sample| !sample.is_finite()) {
            return Err(bad_input!(
                "trace {} of gather {} holds a sample that is no number; mend it, or leave it out with `trace.select`",
                at / gather.sample_count() + 1,
                index + 1
            ));
        }
        let trace = |at: usize| gather.trace(at).iter().map(|&sample| f64::from(sample)).collect();
        kirchhoff.migrate(&kirchhoff.layout(index, &gather)?, &trace, &mut gathers)?;
    }
    kirchhoff.mute(&mut gathers);
    let gathers = Array3::from_shape_vec(plan.gathers_shape(), gathers)?;
    let mean = |(column, level): (usize, usize)| {
        let classes = 0..plan.classes.all.len();
        let fold: f64 = classes.clone().map(|class| imaging.mute(column, class, level)).sum();
        classes.map(|class| gathers[[column, class, level]]).sum::<f64>() / fold.max(1.0)
    };
    let stack =
        plan.section("Amplitude", Array2::from_shape_fn([plan.columns, plan.levels], mean))?;
    Ok(
        outputs! { "gathers" => imaging.gathers(gathers)?, "stack" => stack, "imaging" => imaging.clone() },
    )
}
