//! The files of one inversion, as the page takes them.

use crate::sheet::Sheet;
use anyhow::{Context, Result};
use serde_json::{Value as Json, json};
use std::fs;
use std::ops::Range;
use std::path::Path;

pub struct Section {
    pub json: String,
    /// A model in layers, as the text of v.in.
    pub layers: Option<String>,
    /// x, y and z along each trace's ray.
    rays: Vec<Vec<[f64; 3]>>,
}

impl Section {
    /// Reads the folder of a run of `records-to-model`.
    pub fn read(out: &Path, traces: usize, seconds: f64) -> Result<Self> {
        let sheet = |name: &str| Sheet::read(&out.join(name));
        let (checked, predicted) = (sheet("picks.csv")?, sheet("predicted.csv")?);
        // A `pick_filter` may have dropped or moved rows.
        let trace = |number: f64| (number as usize).checked_sub(1).filter(|&trace| trace < traces);
        let rows: Vec<_> = predicted.numbers("trace").into_iter().map(trace).collect();
        let by_trace = |name: &str| {
            let mut all = vec![f64::NAN; traces];
            for (trace, value) in rows.iter().zip(predicted.numbers(name)) {
                trace.iter().for_each(|&trace| all[trace] = value);
            }
            all
        };
        // A `time_shift` is taken off again, so that the times lie on the traces.
        let shifts =
            by_trace("t").into_iter().zip(checked.numbers("t")).map(|(fitted, own)| fitted - own);
        let shift = { shifts }.find(|shift| shift.is_finite()).unwrap_or(0.0);
        let times: Vec<f64> = by_trace("predicted").into_iter().map(|time| time - shift).collect();

        let (points, mut rays) = (sheet("rays.csv")?, vec![Vec::new(); traces]);
        let [picks, x, y, z] = ["pick", "x", "y", "z"].map(|name| points.numbers(name));
        for (at, pick) in picks.into_iter().enumerate() {
            if let Some(Some(trace)) = rows.get((pick as usize).wrapping_sub(1)) {
                rays[*trace].push([x[at], y[at], z[at]]);
            }
        }

        let summary = fs::read(out.join("summary.json")).context("the flow wrote no summary")?;
        let summary: Json = serde_json::from_slice(&summary)?;
        let interfaces =
            out.join("interfaces.csv").exists().then(|| sheet("interfaces.csv")).transpose()?;
        let json = json!({

            "seconds": seconds,
            "summary": summary,
            "nodes": sheet("velocity.csv")?.json(&["x", "y", "z", "velocity", "coverage"]),
            "interfaces": interfaces.map(|sheet| sheet.json(&["interface", "x", "y", "z"])),
            "predicted": times,
            "errors": by_trace("error_used"),
            "sourceElevations": by_trace("sz"),
            "receiverElevations": by_trace("rz"),
            "flags": checked.texts("flag"),
        });
        Ok(Self { json: json.to_string(), layers: fs::read_to_string(out.join("v.in")).ok(), rays })
    }

    pub fn rays(&self, traces: Range<usize>) -> Json {
        json!(self.rays[traces])
    }
}
