//! `survey.shift-times`.

use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Adds one time to every pick, to mend a recorder's delay or trigger.";
    Node::new("survey.shift-times", help, run)
        .input(Input::of::<Table>("picks", "A pick table."))
        .param(Param::number("time_shift", "The time to add.").unit("s"))
        .output(Output::of::<Table>(
            "picks",
            "The same rows. A time of 0 or −1 stands for none, and stays.",
        ))
        .example(Example::new().set("time_shift", 0.001))
}

fn run(call: &Call) -> Result<Record> {
    let (picks, shift): (Table, f64) = (call.get("picks")?, call.get("time_shift")?);
    let shifted = |&time: &f64| if [0.0, -1.0].contains(&time) { time } else { time + shift };
    let times: Array = picks.numbers("t")?.iter().map(shifted).collect();
    Ok(outputs! { "picks" => picks.with("t", times)? })
}
