//! Seismic records: field files, files built here byte by byte, and damaged ones.

mod headers;
mod models;
mod nodes;
mod radar;
mod segd;

use crate::support::{Csv, Sandbox, field_data};
use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::testing::{TestHost, noise};
use tomoflow_sdk::{Axis, FaultKind, Level, prelude::*};

/// Writes the lowest `width` bytes of a value, at a byte counted from 1.
fn put(bytes: &mut [u8], big: bool, byte: usize, width: usize, value: i64) {
    let field = &mut bytes[byte - 1..][..width];
    field.copy_from_slice(&value.to_le_bytes()[..width]);
    if big {
        field.reverse();
    }
}

/// A block with these fields, each as byte, width and value.
fn block(length: usize, big: bool, fields: &[(usize, usize, i64)]) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fields.iter().for_each(|&(byte, width, value)| put(&mut bytes, big, byte, width, value));
    bytes
}

fn words(big: bool, width: usize, values: &[i64]) -> Vec<u8> {
    values.iter().flat_map(|&value| block(width, big, &[(1, width, value)])).collect()
}

fn float(value: f32) -> i64 {
    value.to_bits().into()
}

fn trace(big: bool, samples: usize, fields: &[(usize, usize, i64)]) -> Vec<u8> {
    let header = block(240, big, &[&[(115, 2, samples as i64), (117, 2, 500)], fields].concat());
    [header, words(big, 4, &vec![float(1.5); samples])].concat()
}

fn segy(big: bool, fields: &[(usize, usize, i64)], body: &[Vec<u8>]) -> Vec<u8> {
    let usual = [(3217, 2, 500), (3221, 2, 4), (3225, 2, 5), (3501, 1, 1)];
    [block(3600, big, &[&usual, fields].concat()), body.concat()].concat()
}

/// One trace of four samples.
fn seg2(big: bool, format: i64, samples: &[u8], strings: &[&str]) -> Vec<u8> {
    let string =
        |text: &&str| [&words(big, 2, &[text.len() as i64 + 3]), text.as_bytes(), &[0]].concat();
    let strings: Vec<_> = strings.iter().flat_map(string).collect();
    let file = [(1, 2, 0x3a55), (3, 2, 1), (5, 2, 4), (7, 2, 1), (9, 1, 1), (33, 4, 40)];
    let trace = [(1, 2, 0x4422), (3, 2, 32 + strings.len() as i64), (9, 4, 4), (13, 1, format)];
    [&block(40, big, &file), &block(32, big, &trace), &strings, samples].concat()
}

fn node(sandbox: &Sandbox, node: &str, arguments: Record) -> Result<Record> {
    TestHost::writing_to(&sandbox.path("")).run(&tomoflow_io::plugin(), node, arguments)
}

fn read_with(sandbox: &Sandbox, name: &str, bytes: &[u8], more: Record) -> Result<Vec<Gather>> {
    let path = sandbox.write(name, bytes).display().to_string();
    let records: Records =
        node(sandbox, "io.records", more.with("path", vec![path]))?.get("records")?;
    records.each(|_, gather| Ok(gather))
}

fn read(name: &str, bytes: &[u8]) -> Vec<Gather> {
    read_with(&Sandbox::new(), name, bytes, Record::new()).unwrap()
}

/// The gathers of these files, and the warnings. A file SETTING.csv is given as that setting.
fn read_all(files: &[(&str, &[u8])], settings: &[(&str, Value)]) -> Result<(Vec<Gather>, String)> {
    let (sandbox, host, mut arguments) = (Sandbox::new(), TestHost::new(), Record::new());
    let mut paths = Vec::new();
    settings.iter().for_each(|(setting, value)| arguments.set(setting, value.clone()));
    for (name, bytes) in files {
        let path = sandbox.write(name, bytes).display().to_string();
        match name.strip_suffix(".csv") {
            Some(setting) => arguments.set(setting, path),
            None => paths.push(path),
        }
    }
    let outputs = host.run(&tomoflow_io::plugin(), "io.records", arguments.with("path", paths))?;
    let gathers = outputs.get::<Records>("records")?.each(|_, gather| Ok(gather))?;
    Ok((gathers, host.messages(Level::Warning).join("\n")))
}

fn column(gather: &Gather, name: &str) -> Vec<f64> {
    gather.headers.numbers(name).unwrap().to_vec()
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, parts: &[&str]) {
    let fault = result.err().expect("the input should be refused");
    let message = format!("{fault:#}");
    assert_eq!(FaultKind::of(&fault), FaultKind::BadInput, "{message}");
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

#[test]
fn formats_that_are_not_read_are_named_with_a_remedy() {
    let sac = block(640, false, &[(305, 4, 6), (9, 4, float(-12345.0))]);
    let multiplexed = block(64, true, &[(1, 2, 0x0007), (3, 2, 0x0015), (28, 1, 1)]);
    for (name, bytes, parts) in [
        ("a.bin", &sac[..], ["SAC", "ObsPy"]),
        ("a.dzt", &[1; 64], ["GSSI", "SEG-Y"]),
        ("a.h5", b"\x89HDF\r\n", ["HDF5", "convert"]),
        ("a.bin", &multiplexed, ["multiplexed SEG-D", "convert"]),
        ("a.bin", b"plain words", ["not SEG-2", "convert it to SEG-Y"]),
    ] {
        assert_refused(read_all(&[(name, bytes)], &[]), &parts);
    }
}

#[test]
#[ignore = "needs the field data"]
fn field_records_agree_with_other_readers() {
    let list = field_data("traces-expected.csv");
    let expected = Csv::parse(&std::fs::read_to_string(list).unwrap());
    for (row, name) in expected.texts("file").into_iter().enumerate() {
        let want = |column| expected.numbers(column)[row];
        let gathers = read("nameless", &std::fs::read(field_data(name)).unwrap());
        let all: Vec<_> = gathers.iter().flat_map(|gather| gather.samples.to_vec()).collect();
        let rms =
            (all.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / all.len() as f64).sqrt();
        assert_eq!(all.len() as f64, want("traces") * want("samples"), "{name}");
        assert_eq!(gathers[0].sample_count() as f64, want("samples"), "{name}");
        assert_eq!(gathers[0].header("delay", 0), want("first_time_s"), "{name}");
        assert!(want("interval_s").is_nan() || gathers[0].interval == want("interval_s"), "{name}");
        assert!((rms - want("rms_of_stored_samples")).abs() <= 1e-5 * rms, "{name}: {rms}");
    }
}

#[test]
#[ignore = "needs the field data"]
fn the_flow_reads_a_folder_and_refuses_damaged_files() {
    let sandbox = Sandbox::new();
    let run = |path: &str| {
        sandbox.tomoflow(&["run", "traces", "--out", "out", "--set", &format!("records={path}")])
    };
    sandbox.write("raw/7.su", trace(false, 4, &[]));
    sandbox.write("raw/12.su", trace(true, 6, &[]));
    sandbox.write("raw/notes.txt", "windy");
    run("raw").succeeds().says("notes.txt");
    assert_eq!(sandbox.csv("out/headers.csv").numbers("shot"), [7.0, 12.0]);
    assert_eq!(sandbox.path("out/traces.npy").metadata().unwrap().len(), 128 + 2 * 6 * 4);
    sandbox.write("empty.sgy", "");
    run("empty.sgy").exits(2).says("empty");
    for (name, cause) in [("segyio/broken.sgy", "cut short"), ("segyio/text.sgy", "no traces")] {
        let path = field_data(name);
        run(path.to_str().unwrap()).exits(2).says(cause);
    }
}

#[test]
fn seg2_reads_in_every_format_and_order() {
    let keys = [
        "DELAY -0.010",
        "SAMPLE_INTERVAL 2.0833E-5",
        "ODD x",
        "UNITS FEET",
        "RECEIVER_LOCATION 10",
    ];
    let values = [1.0, -2.0, 12.0, -40.0_f32];
    for big in [false, true] {
        for (format, width, stored) in [
            (1, 2, values.map(|x| x as i64).to_vec()),
            (2, 4, values.map(|x| x as i64).to_vec()),
            (3, 2, vec![0x3210, 1, !1, 3, !5]),
            (4, 4, values.map(float).to_vec()),
            (5, 8, values.map(|x| f64::from(x).to_bits() as i64).to_vec()),
        ] {
            let bytes = seg2(big, format, &words(big, width, &stored), &keys);
            let gather = &read("1.dat", &bytes)[0];
            assert_eq!((gather.trace(0), gather.interval), (&values[..], 2.0833e-5));
            assert_eq!([gather.header("delay", 0), gather.header("rx", 0)], [-0.01, 3.048]);
            let flipped = read_with(&Sandbox::new(), "1.dat", &bytes, outputs! { "delay" => 0.01 });
            assert_eq!(flipped.unwrap()[0].header("delay", 0), 0.01);
        }
    }
}

#[test]
fn scalars_and_feet_apply_to_positions_elevations_and_times() {
    for (scalar, value) in [(-100, 123.45), (0, 12345.0), (10, 123450.0)] {
        for (big, system, unit) in [(true, 1, 1.0), (false, 2, 0.3048)] {
            let scalars = [69, 71, 215].map(|byte| (byte, 2, scalar));
            let values = [(81, 4, 12345), (41, 4, 12345), (49, 4, 12345), (109, 2, -12345)];
            let body = [trace(big, 4, &[&scalars[..], &values].concat())];
            let gather = &read("a.sgy", &segy(big, &[(3255, 2, system)], &body))[0];
            let found = ["rx", "rz", "sz", "delay"].map(|column| gather.header(column, 0));
            assert_eq!(found, [value * unit, value * unit, -value * unit, -value / 1e3]);
            assert!(gather.header("ry", 0).is_nan());
        }
    }
}

#[test]
fn long_runs_of_like_traces_end_where_the_length_changes_or_the_file_does() {
    let lengths = [(4, 9500), (7, 1), (4, 600), (5, 1500)];
    let shot = |(shot, &(samples, count))| vec![trace(true, samples, &[(9, 4, shot)]); count];
    let bytes = segy(true, &[], &(1..).zip(&lengths).flat_map(shot).collect::<Vec<_>>());
    let by_shot = || outputs! { "gather_by" => "shot" };
    let gathers = read_with(&Sandbox::new(), "a.sgy", &bytes, by_shot()).unwrap();
    let found: Vec<_> = gathers.iter().map(|one| (one.sample_count(), one.trace_count())).collect();
    assert_eq!(found, lengths);
    let cut = read_with(&Sandbox::new(), "a.sgy", &bytes[..bytes.len() - 1], by_shot());
    let message = format!("{:#}", cut.err().unwrap());
    assert!(message.contains("trace 11601") && message.contains("cut short"), "{message}");
}

/// Open-ended text, extra trace headers, an exact interval, two lengths and a trailer.
fn revision_2() -> Vec<u8> {
    let extended = |samples| {
        let mut bytes = trace(true, samples, &[(29, 2, 2), (233, 4, 77)]);
        let mut extension = block(240, true, &[(113, 8, 0.123456_f64.to_bits() as i64)]);
        extension[232..].copy_from_slice(b"SEG00001");
        bytes.splice(240..240, extension);
        put(&mut bytes, true, 117, 2, 21);
        bytes
    };
    let text = format!("{:3200}{:3200}", "notes", "((SEG: EndText))").into_bytes();
    let interval = (3273, 8, 20.833_f64.to_bits() as i64);
    let fields = [(3501, 1, 2), (3505, 2, -1), (3507, 4, 1), (3513, 8, 2), (3529, 4, 1), interval];
    segy(true, &fields, &[text, extended(4), extended(7), vec![b' '; 3200]])
}

#[test]
fn revision_2_and_chosen_bytes_read() {
    let chosen =
        outputs! { "header_bytes" => vec![outputs! { "column" => "cdp", "byte" => 233_usize }] };
    let gathers = read_with(&Sandbox::new(), "a.sgy", &revision_2(), chosen).unwrap();
    assert_eq!(gathers.iter().map(Gather::sample_count).collect::<Vec<_>>(), [4, 7]);
    assert_eq!(gathers[1].interval, 20.833 / 1e6);
    assert_eq!(["rx", "dead", "cdp"].map(|name| gathers[1].header(name, 0)), [0.123456, 1.0, 77.0]);
}

#[test]
fn any_records_and_grids_survive_being_written() {
    let sandbox = Sandbox::new();
    for seed in 0..24 {
        let (traces, samples) = (2 + seed as usize % 5, 1 + 7 * seed as usize);
        let mut headers = Table::new().with("delay", vec![-0.0105; traces]).unwrap();
        let columns = ["sx", "sy", "sz", "rx", "ry", "rz"];
        for (name, stream) in columns.into_iter().zip(100 * seed..) {
            let centimetres = noise(traces, stream).into_iter().map(|x| (x * 6e8).round() / 100.0);
            headers = headers.with(name, centimetres.collect::<Array>()).unwrap();
        }
        let values: Vec<_> = noise(traces * samples, seed).iter().map(|&x| x as f32).collect();
        let gather = Gather::new(headers, values.clone(), 1e-3 / (1 + seed) as f64).unwrap();
        let records = outputs! { "records" => Records::new(vec![gather.clone()]) };
        node(&sandbox, "io.write-segy", records).unwrap();
        let path = sandbox.path("traces.sgy");
        let back = &read("a.sgy", &std::fs::read(&path).unwrap())[0];
        assert!(back.samples == gather.samples && (back.interval - gather.interval).abs() < 1e-15);
        for name in columns.into_iter().chain(["delay"]) {
            assert_eq!(back.headers.column(name), gather.headers.column(name), "{name}");
        }

        let values: Array = values.into_iter().map(f64::from).collect();
        let array = Sampled {
            values: values.reshaped(&[traces, samples]).unwrap(),
            axes: vec![Axis::new("X", "m", -0.1, 2.5), Axis::new("Depth", "m", -7.25, 100.0 / 3.0)],
            label: "Velocity".into(),
            unit: "m/s".into(),
        };
        node(&sandbox, "io.write-segy", outputs! { "array" => array.clone() }).unwrap();
        let back = node(&sandbox, "io.grid", outputs! { "path" => path.display().to_string() });
        assert_eq!(back.unwrap().get::<Sampled>("array").unwrap(), array);
    }
}

/// Sets header fields to extremes, and cuts files.
#[test]
fn mutated_files_are_read_or_refused_as_bad_input() {
    let su = [trace(false, 9, &[(9, 4, 1)]), trace(false, 9, &[(9, 4, 2)])].concat();
    let strings = ["DELAY 0", "SAMPLE_INTERVAL 0.001", "SOURCE_LOCATION 1 2 3"];
    let segy_fields = [3217, 3221, 3225, 3269, 3273, 3501, 3503, 3505, 3507, 3513, 3521, 3529];
    let sandbox = Sandbox::new();
    for (name, valid, fields) in [
        ("a.sg2", seg2(false, 3, &[1; 10], &strings), vec![5, 7, 33, 43, 49, 53, 73]),
        ("a.sgy", revision_2(), [&segy_fields[..], &[10115, 10377, 10385, 10397]].concat()),
        ("a.su", su, vec![69, 71, 115, 117, 181, 391]),
        ("a.mseed", nodes::recording("N1", "GPZ", 0, 2), vec![23, 31, 33, 35, 45, 47, 53, 55, 65]),
        ("a.segd", segd::sercel(7), vec![4, 12, 23, 28, 29, 31, 32, 75, 99, 101, 105, 108]),
    ] {
        for seed in 0..400 {
            let (mut bytes, mut draws) = (valid.clone(), noise(32, seed).into_iter());
            let mut below =
                |count: usize| (draws.next().unwrap().abs() * count as f64) as usize % count;
            for _ in 0..=below(3) {
                let byte = [fields[below(fields.len())], 1 + below(valid.len() - 8)][below(2)];
                let value = [0, 1, 2, -1, 255, 0x7fff, 0x7fff_ffff, i64::MAX, i64::MIN][below(9)];
                put(&mut bytes, below(2) == 0, byte, 1 << below(4), value);
            }
            if below(5) == 0 {
                bytes.truncate(below(valid.len()));
            }
            match read_with(&sandbox, name, &bytes, Record::new()) {
                Ok(all) => {
                    assert!(all.iter().map(|g| g.samples.len()).sum::<usize>() < bytes.len())
                }
                Err(error) => {
                    assert_eq!(
                        FaultKind::of(&error),
                        FaultKind::BadInput,
                        "{name} {seed}: {error:#}"
                    );
                }
            }
        }
    }
}
