//! A map or an objective that offers shares for a cluster must be the sum of them.

use anyhow::{Context, Result, ensure};
use tomoflow_sdk::MapHandle;
use tomoflow_sdk::cluster::{MapShare, Share};
use tomoflow_sdk::objective::{Evaluation, ObjectiveHandle};
use tomoflow_sdk::vector::{difference, norm};

const RANKS: usize = 3;
const TOLERANCE: f64 = 1e-9;
/// Shares change the order of an objective's sums, which may be in single precision.
const SUM_TOLERANCE: f64 = 1e-5;

/// The outcome of the test, if the map has the method `"share"`.
pub fn of_map(map: &MapHandle, point: &[f64]) -> Result<Option<String>> {
    let ask = |index| map.call("share", &Share { index, count: RANKS }.into());
    let compare = || {
        let mut unseen: Vec<_> = map.evaluate(point)?.into_iter().map(Some).collect();
        for index in 0..RANKS {
            let share: MapShare = ask(index)?.context("only some ranks get a share")?.to()?;
            for (&row, found) in share.rows.iter().zip(share.map.evaluate(point)?) {
                let whole = unseen.get_mut(row as usize).and_then(Option::take);
                let whole =
                    whole.with_context(|| format!("row {row} is named twice, or is none"))?;
                let agree = (found - whole).abs() <= TOLERANCE * whole.abs()
                    || (found.is_nan() && whole.is_nan());
                ensure!(agree, "row {row} is {found} in its share, but {whole} in the whole map");
            }
        }
        ensure!(unseen.iter().all(Option::is_none), "some rows are in no share");
        Ok(format!("its {RANKS} shares make up the whole"))
    };
    (!matches!(ask(0), Ok(None))).then(|| compare().context("share test")).transpose()
}

/// The outcome of the test, if the objective has the method `"share"`.
pub fn of_objective(whole: &ObjectiveHandle, x: &[f64], derive: bool) -> Result<Option<String>> {
    let ask = |index| whole.share(Share { index, count: RANKS });
    let evaluate =
        |one: &ObjectiveHandle| if derive { Ok(one.gradient(x)?.0) } else { one.value(x) };
    let compare = || {
        let (expected, mut sum) = (evaluate(whole)?, Evaluation::new(0.0));
        for index in 0..RANKS {
            sum.add(1.0, &evaluate(&ask(index)?.context("only some ranks get a share")?)?);
        }
        let numbers = |of: &Evaluation| {
            [
                ("value", vec![of.value]),
                ("gradient", of.gradient.as_deref().unwrap_or_default().to_vec()),
                ("count", vec![of.count.unwrap_or(0) as f64]),
                ("squares", vec![of.squares.unwrap_or(0.0)]),
            ]
        };
        for ((name, expected), (_, sum)) in numbers(&expected).into_iter().zip(numbers(&sum)) {
            let agree = norm(&difference(&sum, &expected)) <= SUM_TOLERANCE * norm(&expected);
            ensure!(agree, "the shares do not add up to the whole in `{name}`");
        }
        Ok(format!("its {RANKS} shares add up to the whole"))
    };
    (!matches!(ask(0), Ok(None))).then(|| compare().context("share test")).transpose()
}
