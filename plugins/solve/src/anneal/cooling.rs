//! The temperatures. Each falls as T₀ exp(−c kᵃ) over the trials k, with c such that it ends where asked.

use tomoflow_sdk::prelude::*;

pub fn params() -> [Param; 7] {
    let temperatures = |name, help, default: f64| {
        Param::number(name, help).list().default(json!([default])).min(1e-30).max(1000)
    };
    let acceptance =
        |name, help, default: f64| Param::number(name, help).default(default).positive().max(1000);
    [
        temperatures("temperature", "The first temperature: one for all, or one for each unknown. Steps range from this share of the bounds' range to all of it.", 0.3),
        temperatures("final_temperature", "The last, in the same way.", 1e-3),
        acceptance("acceptance", "At first, a trial that is worse by this much in ln(objective) is accepted with the chance 1/e.", 0.2),
        acceptance("final_acceptance", "The same at the end.", 0.002),
        Param::integer("cooling", "The most trials from the first temperature to the last. If evaluations are then left, the search starts anew.").default(10_000).min(2),
        Param::number("exponent", "Temperatures fall as exp(−c k^exponent) with the trial k. Ingber's is 1 over the number of unknowns.").default(1.0).min(0.001).max(4),
        Param::number("moved", "How many unknowns a trial moves, on average. Ingber moves all.").default(2.0).min(1),
    ]
}

pub struct Cooling {
    /// The first and last temperature of each unknown.
    temperatures: Vec<[f64; 2]>,
    acceptance: [f64; 2],
    exponent: f64,
    /// The length of one cooling.
    pub trials: usize,
    /// For each unknown but the one whose turn it is.
    pub chance_of_moving: f64,
}

impl Cooling {
    pub fn read(call: &Call, unknowns: usize, free: usize, trials: usize) -> Result<Self> {
        let for_each = |name: &str| -> Result<Vec<f64>> {
            let given: Vec<f64> = call.get(name)?;
            ensure_input!(
                given.len() == 1 || given.len() == unknowns,
                "`{name}` has {} values; give 1, or {unknowns}: one for each unknown, frozen or free",
                given.len()
            );
            Ok(given.into_iter().cycle().take(unknowns).collect())
        };
        let (first, last) = (for_each("temperature")?, for_each("final_temperature")?);
        let others = free.saturating_sub(1).max(1) as f64;
        Ok(Self {
            temperatures: first.into_iter().zip(last).map(Into::into).collect(),
            acceptance: [call.get("acceptance")?, call.get("final_acceptance")?],
            exponent: call.get("exponent")?,
            trials: trials.min(call.get("cooling")?),
            chance_of_moving: ((call.get::<f64>("moved")? - 1.0) / others).min(1.0),
        })
    }

    pub fn temperature(&self, unknown: usize, trial: usize) -> f64 {
        self.between(self.temperatures[unknown], trial)
    }

    pub fn acceptance(&self, trial: usize) -> f64 {
        self.between(self.acceptance, trial)
    }

    fn between(&self, [first, last]: [f64; 2], trial: usize) -> f64 {
        first
            * (last / first)
                .powf(((trial % self.trials) as f64 / self.trials as f64).powf(self.exponent))
    }
}

/// Ingber's step in [−1, 1] from a uniform number in [0, 1]. Its density falls as 1 / (|step| + T),
/// so that long jumps never cease.
pub fn step(temperature: f64, uniform: f64) -> f64 {
    let signed = 2.0 * uniform - 1.0;
    (temperature * (signed.abs() * temperature.recip().ln_1p()).exp_m1()).copysign(signed)
}
