//! `moveout.arrange`: an answer's velocities in the order of the start's.

use crate::layers;
use tomoflow_numerics::sort;
use tomoflow_sdk::{inverse::Solution, prelude::*};

pub fn node() -> Node {
    let help = "Puts the velocities of equally thick layers back in the start's order, as they may \
                pass each other while iterating. The times do not change.";
    Node::new("moveout.arrange", help, run)
        .input(layers::port())
        .input(Input::of::<Solution>("layer_fit", "The optimiser's answer."))
        .output(Output::of::<Solution>("solution", "The same, rearranged. Its history is kept."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (layering, solution): (Table, Solution) = (call.get("layering")?, call.get("layer_fit")?);
    let (start, thickness) = (layering.numbers("start")?, layering.numbers("thickness")?);
    ensure_input!(start.len() == solution.parameters.len(), "the answer is not of these layers");
    ensure_input!(
        thickness.iter().all(|&at| at == thickness[0]),
        "only equally thick layers can change places"
    );
    let mut order: Vec<usize> = (0..start.len()).collect();
    sort::by_number(&mut order, |&at| -start[at]);
    let mut fastest_first = solution.parameters.to_vec();
    sort::by_number(&mut fastest_first, |velocity| -velocity);
    let mut arranged = vec![0.0; start.len()];
    order.into_iter().zip(fastest_first).for_each(|(at, velocity)| arranged[at] = velocity);
    Ok(outputs! { "solution" => Solution { parameters: arranged.into(), ..solution } })
}
