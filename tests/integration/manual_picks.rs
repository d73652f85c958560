//! The pickers keep a person's picks, and follow them.

use crate::picking::wavelet;
use crate::support::{Csv, Sandbox, su_trace};

/// The ground's arrival at a channel. A pulse comes 20 ms before it, which the pickers take.
fn arrival(channel: usize) -> f64 {
    0.04 + channel as f64 * 0.002
}

fn pick(picker: &str, manual: &str) -> Csv {
    let sandbox = Sandbox::new();
    let trace = |channel: usize| {
        let (headers, time) =
            ([(9, 1), (13, channel as i32), (73, -40), (81, 2 * channel as i32)], arrival(channel));
        su_trace(&headers, 0.02, |now| {
            wavelet(now - time + 0.02, 100.0) + 2.0 * wavelet(now - time, 100.0)
        })
    };
    sandbox.write("line.su", (1..=24).flat_map(trace).collect::<Vec<_>>());
    sandbox.write("mine.csv", manual);
    let picker = format!("picker={picker}");
    let settings = ["records=line.su", "manual_picks=mine.csv", "gathers=0", &picker]
        .map(|one| ["--set", one]);
    sandbox
        .tomoflow(&[&["run", "first-breaks", "--out", "out"], settings.as_flattened()].concat())
        .succeeds();
    sandbox.csv("out/picks.csv")
}

fn row(channel: usize, time: f64, rest: &str) -> String {
    format!("-40,0,{},0,{time},{rest}\n", 2 * channel)
}

#[test]
fn two_picks_move_those_between_them_to_their_phase() {
    let rows = [5, 15].map(|channel| row(channel, arrival(channel), "0.0007")).concat();
    for picker in ["consistent", "aic", "sta-lta", "energy-ratio"] {
        let picks = pick(picker, &format!("sx,sz,rx,rz,t,err\n{rows}"));
        let [times, errors, valid, manual] =
            ["t", "err", "valid", "manual"].map(|name| picks.numbers(name));
        for channel in [5, 15] {
            let at = channel - 1;
            assert_eq!(
                [times[at], errors[at], valid[at], manual[at]],
                [arrival(channel), 0.0007, 1.0, 1.0]
            );
        }
        assert_eq!(manual.iter().sum::<f64>(), 2.0);
        for channel in 1..=24 {
            let lead = if (5..=15).contains(&channel) { 0.0 } else { 0.02 };
            let miss = times[channel - 1] - (arrival(channel) - lead);
            assert!(miss.abs() < 0.001, "{picker} misses channel {channel} by {miss}");
        }
    }
}

#[test]
fn a_lag_fades_a_wild_pick_stays_valid_and_a_rejection_and_a_shift_are_kept() {
    let table = |shift: f64, edits: &[(usize, f64, u8)]| {
        let line = |channel| match edits.iter().find(|edit| edit.0 == channel) {
            Some((_, time, valid)) => {
                row(channel, time + shift, &format!("0.0005,{valid},1,{shift}"))
            }
            None => row(channel, 0.1, &format!("0.0005,1,0,{shift}")),
        };
        format!(
            "sx,sz,rx,rz,t,err,valid,manual,correction\n{}",
            (1..=24).map(line).collect::<String>()
        )
    };
    let free = pick("consistent", &table(0.0, &[])).numbers("t");
    let picks =
        pick("consistent", &table(0.003, &[(2, free[1] + 0.001, 1), (14, 0.05, 0), (20, 0.15, 1)]));
    let (times, flags) = (picks.numbers("t"), picks.texts("flag"));
    let lag = |channel: usize| times[channel - 1] - free[channel - 1] - 0.003;
    assert!(
        (lag(3) - 0.00075).abs() < 1e-4 && (lag(6) - 0.00032).abs() < 1e-4,
        "{:?}",
        [lag(3), lag(6)]
    );
    assert!([10, 17, 19, 21].iter().all(|&channel| lag(channel).abs() < 0.0002), "{times:?}");
    assert_eq!((times[19], picks.numbers("valid")[19]), (0.153, 1.0));
    assert!(flags[19].starts_with("manual") && flags[19].contains("outlier"), "{flags:?}");
    assert_eq!((picks.numbers("valid")[13], flags[13]), (0.0, "rejected"));
    assert_eq!(picks.numbers("correction"), [0.003; 24]);
}
