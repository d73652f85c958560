//! `waveform.traces`: a row for each trace of the shot records.

use tomoflow_geo::Records;
use tomoflow_sdk::prelude::*;

const COLUMNS: [&str; 9] = ["gather", "shot", "channel", "sx", "sy", "sz", "rx", "ry", "rz"];

pub fn node() -> Node {
    let help =
        "Lists the source and receiver of each trace of shot records, for `survey.geometry`.";
    let table = "`gather, shot, channel, sx, sy, sz, rx, ry, rz`, in the records' order.";
    Node::new("waveform.traces", help, run)
        .input(Input::of::<Records>("records", "A gather for each shot."))
        .output(Output::of::<Table>("traces", table))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (records, mut rows): (Records, Vec<[f64; 9]>) = (call.get("records")?, Vec::new());
    for index in 0..records.count()? {
        let (headers, first, gather) = (records.headers(index)?, rows.len(), index + 1);
        let columns = COLUMNS.iter().map(|name| headers.numbers_or_nan(name));
        let (columns, delays) = (columns.collect::<Result<Vec<_>>>()?, headers.numbers("delay")?);
        for trace in 0..headers.rows() {
            let mut row: [f64; 9] = std::array::from_fn(|column| columns[column][trace]);
            ensure_input!(
                (row[3] + row[6]).is_finite() && row[5].is_nan() == row[8].is_nan(),
                "trace {} of gather {gather} lacks the position of its source or receiver; name their \
                 header bytes in `header_bytes`, or give a `geometry` table",
                trace + 1
            );
            row[0] = f64::NAN;
            let unstated = [gather, gather, trace + 1];
            for (column, value) in row.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
                *value = unstated.get(column).map_or(0.0, |&number| number as f64);
            }
            rows.push(row);
            ensure_input!(
                row[3..6] == rows[first][3..6],
                "gather {gather} holds traces of several sources, and waveforms are fitted shot by shot; \
                 sort the file by shot, or set `gather_by`"
            );
            ensure_input!(
                delays[trace] == delays[0],
                "the traces of gather {gather} start at different times; set one `delay` for all"
            );
        }
    }
    ensure_input!(!rows.is_empty(), "the records hold no trace");
    Ok(outputs! { "traces" => Table::from_rows(COLUMNS, &rows)? })
}
