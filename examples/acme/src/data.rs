//! A data node: from one pick table to another.

use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new("acme.near", "Keeps the picks up to an offset in x.", run)
        .input(Input::of::<Table>("picks", "A pick table."))
        .param(Param::number("offset", "The largest offset.").unit("m").positive().default(30))
        .output(Output::of::<Table>("picks", "The rows that are kept."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (picks, offset): (Table, f64) = (call.get("picks")?, call.get("offset")?);
    let (sources, receivers) = (picks.numbers("sx")?, picks.numbers("rx")?);
    let is_near = |&row: &usize| (receivers[row] - sources[row]).abs() <= offset;
    let kept: Vec<usize> = (0..picks.rows()).filter(is_near).collect();
    call.note(format!("kept {} of {} picks", kept.len(), picks.rows()));
    Ok(outputs! { "picks" => picks.select(&kept) })
}
