//! miniSEED, and its cutting at the times of shots.

use super::*;

const STATIONS: &[u8] = b"Station;Easting;Elevation\nn2;10,5;7\nN1;20;8\n";

/// A record of 256 bytes at 1 kHz, so many steps of 0.1 ms after 2024-05-01T10:00:00.
fn record(
    names: [&str; 2],
    start: i64,
    big: bool,
    encoding: i64,
    count: i64,
    data: &[u8],
) -> Vec<u8> {
    let time = [
        (21, 2, 2024),
        (23, 2, 122),
        (25, 1, 10),
        (27, 1, start / 10_000),
        (29, 2, start % 10_000),
    ];
    let sampling = [(31, 2, count), (33, 2, 1000), (35, 2, 1), (45, 2, 64), (47, 2, 48)];
    let layout = [(49, 2, 1000), (53, 1, encoding), (54, 1, big.into()), (55, 1, 8)];
    let mut bytes = block(256, big, &[&time[..], &sampling, &layout].concat());
    bytes[..20].copy_from_slice(format!("000001D {:7}{}XX", names[0], names[1]).as_bytes());
    bytes[64..][..data.len()].copy_from_slice(data);
    bytes
}

/// Records of 40 samples, which count from 0.
pub fn recording(station: &str, code: &str, start: i64, records: i64) -> Vec<u8> {
    let one = |n: i64| {
        let data = words(true, 4, &Vec::from_iter(40 * n..40 * (n + 1)));
        record([station, code], start + 400 * n, true, 3, 40, &data)
    };
    (0..records).flat_map(one).collect()
}

fn cut(files: &[(&str, &[u8])], times: &str) -> Result<(Vec<Gather>, String)> {
    let files = [files, &[("shot_times.csv", times.as_bytes())]].concat();
    read_all(&files, &[("pretrigger", 0.002.into()), ("record_length", 0.004.into())])
}

#[test]
fn every_encoding_reads_in_both_versions() {
    let values = [100, 101, 99, 102, 98, 1098, -902];
    let floats = values.map(|value| float(value as f32));
    // Four differences of 8 bits, then two of 16 or 15, then one of 32 or 30.
    let steim =
        |second, third, codes: i64| vec![codes << 20, 100, -902, 0x0001_fe03, second, third];
    let steim_1 = steim(-4 << 16 | 1000, -2000, 0b01_10_11);
    let steim_2 =
        steim(2 << 30 | (-4 & 0x7fff) << 15 | 1000, 1 << 30 | -2000 & 0x3fff_ffff, 0b01_10_10);
    for (encoding, width, stored) in [
        (1, 2, &values[..]),
        (3, 4, &values),
        (4, 4, &floats),
        (10, 4, &steim_1),
        (11, 4, &steim_2),
    ] {
        let data = |big: bool| words(big || encoding >= 10, width, stored);
        let name = b"FDSN:XX_N1__G_P_Z";
        let fixed = [(1, 3, 0x03_534d), (9, 2, 2024), (11, 2, 122), (16, 1, encoding), (25, 4, 7)];
        let sizes = [(17, 8, 1e3_f64.to_bits() as i64), (34, 1, name.len() as i64), (37, 4, 64)];
        let mut third =
            [&block(40, false, &[&fixed[..], &sizes].concat()), &name[..], &data(false)].concat();
        third.resize(40 + name.len() + 64, 0);
        let second = |big| record(["N1", "GPZ"], 0, big, encoding, 7, &data(big));
        for bytes in [second(true), second(encoding >= 10), third] {
            let gather = &read("a", &bytes)[0];
            assert_eq!(gather.trace(0), values.map(|value| value as f32), "{encoding}");
            assert_eq!((gather.interval, gather.header("component", 0)), (0.001, 1.0));
        }
    }
}

#[test]
fn shots_are_cut_across_files_and_keep_the_fraction_of_a_sample() {
    let (one, other) = (recording("N1", "GPZ", 0, 3), recording("N2", "GPE", 3, 3));
    let files = [("b", &one[256..]), ("a", &one[..256]), ("c", &other), ("stations.csv", STATIONS)];
    for (header, time) in [
        ("time", "2024-05-01T10:00:00.039Z"),
        ("UTC time", "2024-05-01 12:00:00.039+02:00"),
        ("time", "2024:122:10:00:00.039"),
        ("time", "1714557600.039"),
        ("date,time", "01.05.2024,10:00:00.039"),
    ] {
        let (gathers, warnings) =
            cut(&files, &format!("shot,{header},x,z\n7,{time},4,7\n")).unwrap();
        let gather = &gathers[0];
        assert_eq!(gather.trace(1), [37.0, 38.0, 39.0, 40.0, 41.0, 42.0], "{time}");
        assert_eq!(column(gather, "delay"), [-0.0017, -0.002]);
        assert_eq!(column(gather, "offset"), [6.5, 16.0]);
        assert_eq!(column(gather, "component"), [3.0, 1.0]);
        assert_eq!((gather.header("shot", 0), &*warnings), (7.0, ""));
    }
}

#[test]
fn what_the_nodes_did_not_record_is_told() {
    let (mut broken, whole) = (recording("N1", "GPZ", 0, 3), recording("N2", "GPZ", 0, 3));
    broken[256..320].fill(7);
    let files = [("a", &broken[..]), ("b", &whole), ("c", &recording("N3", "GPZ", 0, 3))];
    let times = "time\n2024-05-01T10:00:00.039\n2024-05-01T11:00:00\n";
    let (gathers, warnings) = cut(&files, times).unwrap();
    assert_eq!((gathers.len(), column(&gathers[0], "dead")), (1, vec![1.0, 0.0, 0.0]));
    for part in ["a: some records are damaged", "no node recorded the shots `2`", "gaps"] {
        assert!(warnings.contains(part), "{warnings}");
    }
    let lacking = cut(&[&files[..], &[("stations.csv", STATIONS)]].concat(), times).unwrap().1;
    assert!(lacking.contains("lacks `XX.N3`"), "{lacking}");
    assert_refused(cut(&files, "time\n2024-05-01T12:00:00\n"), &["T10:00:00.120", "UTC"]);
    assert_refused(cut(&files, "shot,time\n1,01/05/2024 10:00:00\n"), &[":2:", "2024-05-01T"]);
    let placed = [files[1], ("stations.csv", STATIONS)];
    assert_refused(cut(&placed, "time,x\n2024-05-01T10:00:00.039,0\n"), &["an elevation"]);
    assert!(read_all(&files[1..], &[]).unwrap().1.contains("`shot_times`"));
}

#[test]
fn picks_that_wrong_shot_times_spoil_are_traced_to_those_times() {
    let (sandbox, shots) = (Sandbox::new(), [(1.25, -2.0), (3.26, 46.0)]);
    let mut stations = "station,x\n".to_owned();
    for station in 0..12 {
        let x = 4.0 * f64::from(station);
        stations += &format!("{station},{x}\n");
        let sample = |(at, noise): (usize, f64)| {
            let motion = shots.iter().map(|&(time, source): &(f64, f64)| {
                let since = (at as f64 - 1e3 * time - (x - source).abs() / 0.6).max(0.0);
                (0.3 * since).sin() * (-0.06 * since).exp()
            });
            (1e4 * (motion.sum::<f64>() + 0.01 * noise)) as i64
        };
        let samples =
            Vec::from_iter(noise(6000, station as u64).into_iter().enumerate().map(sample));
        let one = |(part, n): (&[i64], i64)| {
            record([&station.to_string(), "GPZ"], 400 * n, true, 3, 40, &words(true, 4, part))
        };
        let bytes: Vec<u8> = samples.chunks(40).zip(0..).flat_map(one).collect();
        sandbox.write(&format!("raw/{station}.mseed"), bytes);
    }
    sandbox.write("stations.csv", stations);
    let pick = |stated: fn(f64) -> f64| {
        let rows = shots.map(|(time, x)| format!("2024-05-01T10:00:{:06.3},{x}\n", stated(time)));
        sandbox.write("shots.csv", format!("time,x\n{}", rows.concat()));
        let settings = ["records=raw", "stations=stations.csv", "shot_times=shots.csv"];
        crate::first_breaks::run(&sandbox, "first-breaks", "out", &settings).succeeds()
    };
    pick(|time| time + 1.0).says("doubtful shot times").says("GPS time");
    pick(f64::floor).says("doubtful shot times: every time in `shot_times` is a whole second");
    pick(|time| time - 0.1).says("doubtful times").says("`shot_times`");
    pick(|time| time);
    assert_eq!(sandbox.json("out/summary.json")["verdict"], "clear");
}
