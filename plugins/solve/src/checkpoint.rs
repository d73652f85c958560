//! What a Gauss-Newton search needs to go on, bit for bit, after its process has been killed.

use crate::history::History;
use crate::weighting::Weighting;
use tomoflow_numerics::problem::{Problem, State};
use tomoflow_sdk::prelude::*;

pub fn save(call: &Call, state: &State, weighting: &Weighting, history: &History) -> Result<()> {
    call.save_checkpoint(outputs! {
        "parameters" => Array::from(state.parameters.clone()),
        "trials" => weighting.trials().to_vec(),
        "history" => history.saved(),
    })
}

/// The saved state, if there is one; the weighting and the history are then brought up to it.
pub fn resume(
    call: &Call,
    problem: &Problem,
    weighting: &mut Weighting,
    history: &mut History,
) -> Result<Option<State>> {
    let Some(saved) = call.load_checkpoint()? else { return Ok(None) };
    let state = problem.linearise(saved.get::<Array>("parameters")?.to_vec())?;
    weighting.resume(saved.get("trials")?)?;
    history.resume(&saved.get::<Array>("history")?);
    Ok(Some(state))
}
