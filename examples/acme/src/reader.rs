//! A reader: from a file to a pick table.

use std::path::PathBuf;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Reads picks on level ground: source x, receiver x and milliseconds on each line.";
    Node::new("acme.picks", help, run)
        .param(Param::path("path", "The pick file."))
        .output(Output::of::<Table>("picks", "The pick table."))
        .example(Example::new().set("path", "line.txt").file("line.txt", "0 5 10\n0 10 18\n"))
}

fn run(call: &Call) -> Result<Record> {
    let path: PathBuf = call.get("path")?;
    let file = path.display();
    let text = std::fs::read_to_string(&path).map_err(|error| bad_input!("{file}: {error}"))?;
    let (mut sources, mut receivers, mut times) = (Vec::new(), Vec::new(), Vec::new());
    let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
    for (number, line) in lines.filter(|(_, line)| !line.trim().is_empty()) {
        let cells: Option<Vec<f64>> =
            line.split_whitespace().map(|cell| cell.parse().ok()).collect();
        let Some(&[source, receiver, milliseconds]) = cells.as_deref() else {
            return Err(bad_input!("{file}:{number}: write three numbers on each line"));
        };
        sources.push(source);
        receivers.push(receiver);
        times.push(milliseconds / 1000.0);
    }
    let level = vec![0.0; times.len()];
    let picks = Table::new().with("sx", sources)?.with("sz", level.clone())?;
    let picks = picks.with("rx", receivers)?.with("rz", level)?.with("t", times)?;
    Ok(outputs! { "picks" => picks })
}
