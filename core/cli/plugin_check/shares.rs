//! A map that offers shares for a cluster must be the sum of them.

use anyhow::{Context, Result, ensure};
use tomoflow_sdk::MapHandle;
use tomoflow_sdk::cluster::{MapShare, Share};

const RANKS: usize = 3;
const TOLERANCE: f64 = 1e-9;

/// The outcome of the test, if the map has the method `"share"`.
pub fn test(map: &MapHandle, point: &[f64]) -> Option<Result<String>> {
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
    (!matches!(ask(0), Ok(None))).then(|| compare().context("share test"))
}
