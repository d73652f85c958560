//! Demultiplexed SEG-D.

use super::*;

/// Revision 0: a channel set for each kind, with two traces 4 ms long at 1 ms.
fn oldest(code: i64, samples: &[u8], kinds: &[i64]) -> Vec<u8> {
    let sets = kinds.len() as i64;
    let general = [(1, 2, 0x0112), (3, 2, code), (23, 1, 16), (28, 1, 1), (29, 1, sets)];
    let mut bytes = block(32, true, &general);
    for kind in kinds {
        bytes.extend(block(32, true, &[(1, 1, 1), (5, 2, 2), (9, 2, 2), (11, 1, kind << 4)]));
    }
    for (set, trace) in (1..=sets).flat_map(|set| [(set, 1), (set, 2)]) {
        bytes.extend(block(20, true, &[(1, 2, 0x0112), (3, 1, 1), (4, 1, set), (5, 2, trace)]));
        bytes.extend(samples);
    }
    bytes
}

#[test]
fn every_encoding_reads() {
    let halves = [0.5, -0.25, 2.0, 0.0_f32];
    let whole = [1.0, -2.0, 70_000.0, 0.0_f32];
    for (code, width, stored, values) in [
        (0x8015, 2, vec![0x0020, 0x4000, !0x2000, 0x4000, 0], halves),
        (0x8022, 1, vec![0x08, 0x8b, 0x18, 0], halves),
        (0x8024, 2, vec![0x0800, 0x8bff, 0x1800, 0], halves),
        (0x8036, 3, whole.map(|x| x as i64).to_vec(), whole),
        (0x8038, 4, whole.map(|x| x as i64).to_vec(), whole),
        (0x8042, 1, vec![0x10, 0x88, 0x24, 0], halves),
        (0x8044, 2, vec![0x1000, 0x8800, 0x2400, 0], halves),
        (0x8048, 4, vec![0x4080_0000, 0xc040_0000, 0x4120_0000, 0], halves),
        (0x8058, 4, halves.map(float).to_vec(), halves),
        (0x9058, 4, halves.map(float).to_vec(), halves),
    ] {
        let gather = &read("a", &oldest(code, &words(code < 0x9000, width, &stored), &[1]))[0];
        assert_eq!((gather.trace(1), gather.interval), (&values[..], 0.001), "{code:x}");
        assert_eq!(column(gather, "shot"), [112.0; 2]);
    }
}

#[test]
fn a_trace_may_keep_the_sample_at_its_end_time() {
    let gather = &read("a", &oldest(0x8058, &words(true, 4, &[float(1.5); 5]), &[2, 1]))[0];
    assert_eq!((gather.trace_count(), gather.trace(3)), (4, &[1.5; 5][..]));
    assert_eq!(column(gather, "auxiliary"), [1.0, 1.0, 0.0, 0.0]);
}

/// Revision 1, with Sercel's positions: three receivers at stations 101 to 103.
pub fn sercel(number: i64) -> Vec<u8> {
    let double = |value: f64| value.to_bits() as i64;
    let general = [(1, 2, number), (3, 2, 0x8058), (12, 1, 0x20), (17, 1, 0x13), (23, 1, 8)];
    let counts = [(28, 1, 1), (29, 1, 1), (31, 1, 0x32), (32, 1, 0xff), (40, 2, 2), (43, 1, 1)];
    let set = [(73, 3, 40 + number), (97, 1, 1), (101, 2, 1), (105, 2, 3), (107, 1, 0x10)];
    let source = [(573, 8, double(500_000.5)), (581, 8, double(5.4e6)), (589, 4, float(90.0))];
    let mut bytes = block(128, true, &[&general[..], &counts, &set].concat());
    bytes.extend(block(1024 + 64, true, &[&source[..], &[(5, 4, 500)]].concat()));
    for trace in 1..=3 {
        let own = [(1, 2, number), (3, 2, 0x0101), (5, 2, trace), (10, 1, 2)];
        let station = [(24, 3, 100 + trace), (28, 3, 5), (41, 1, 2)];
        let place = [(53, 8, double(500_000.5 + trace as f64)), (61, 8, double(5.4e6))];
        bytes.extend(block(84, true, &[&own[..], &station, &place].concat()));
        bytes.extend(words(true, 4, &[float(trace as f32); 5]));
    }
    bytes
}

#[test]
fn a_tape_of_records_reads_with_positions_and_stations() {
    let label = format!("{:128}", "   1SD2.1RECORD").into_bytes();
    let gathers = read("a", &[label, sercel(7), vec![0; 40], sercel(8)].concat());
    let last = &gathers[1];
    assert_eq!((gathers.len(), last.trace(2), last.interval), (2, &[3.0; 5][..], 0.0005));
    let names = ["shot", "source_station", "sx", "sz", "ry", "component"];
    assert_eq!(names.map(|name| last.header(name, 0)), [8.0, 48.0, 500_000.5, 90.0, 5.4e6, 1.0]);
    assert_eq!(column(last, "offset"), [1.0, 2.0, 3.0]);
    assert_eq!(column(last, "receiver_station"), [101.0, 102.0, 103.0]);
    let whole = sercel(7);
    assert_refused(read_all(&[("a", &whole[..whole.len() - 1])], &[]), &["trace 3", "cut short"]);
}

#[test]
fn revision_3_is_cut_by_its_time_stamps() {
    let general = [(1, 2, 1), (3, 2, 0x8058), (12, 1, 0x20), (28, 1, 1), (29, 1, 1), (43, 1, 3)];
    let set = [(97, 1, 1), (100, 1, 0x10), (109, 4, 100), (117, 3, 1), (120, 3, 1000)];
    // 2024-05-01T10:00:00 UTC, which GPS time leads by 18 s.
    let stamp = (53, 8, 1_398_592_818_000_000);
    let own =
        [(1, 2, 1), (3, 2, 0x0101), (10, 1, 2), (24, 3, 12), (45, 4, 100), (84, 1, 0x42), stamp];
    let samples = words(true, 4, &Vec::from_iter((0..100).map(|n| float(n as f32))));
    let bytes = [block(192, true, &[&general[..], &set].concat()), block(84, true, &own), samples];
    let unblocked = block(192, true, &[&general[..], &[(12, 1, 0xf0)]].concat());
    assert_refused(read_all(&[("a", &unblocked)], &[]), &["lacks a block"]);
    let files =
        [("a", &bytes.concat()[..]), ("shot_times.csv", b"shot,time\n4,2024-05-01T10:00:00.05")];
    let window = [("pretrigger", 0.001.into()), ("record_length", 0.002.into())];
    let gather = &read_all(&files, &window).unwrap().0[0];
    assert_eq!((gather.trace(0), gather.header("channel", 0)), (&[49.0, 50.0, 51.0][..], 12.0));
}

/// A Fairfield node's two traces of 4 ms, a second apart, for shots at this x in decimetres.
fn fairfield(shot_x: i64) -> Vec<u8> {
    let general = [(1, 2, 1), (3, 2, 0x8058), (12, 1, 0x10), (17, 1, 0x20), (23, 1, 16)];
    let counts = [(28, 1, 1), (29, 1, 1), (43, 2, 0x0106), (65, 1, 1), (73, 2, 2), (75, 1, 0x10)];
    let trace = |shot: i64| {
        let own = [(1, 2, 1), (3, 2, 0x0101), (10, 1, 5), (24, 3, 9), (28, 3, 4), (57, 4, shot)];
        let places = [(70, 4, shot * shot_x), (85, 8, 1_714_557_600_000_000 + shot * 1_000_000)];
        let header = block(180, true, &[&own[..], &places, &[(166, 4, 505)]].concat());
        [header, words(true, 4, &[float(shot as f32); 4])].concat()
    };
    [block(96, true, &[&general[..], &counts].concat()), trace(1), trace(2)].concat()
}

#[test]
fn a_receiver_gather_is_sorted_into_shots_only_if_it_places_them() {
    let (gathers, warnings) = read_all(&[("a", &fairfield(100))], &[]).unwrap();
    assert_eq!((gathers.len(), gathers[1].trace(0), &*warnings), (2, &[2.0; 4][..], ""));
    assert_eq!(["shot", "sx", "rx"].map(|name| gathers[1].header(name, 0)), [2.0, 20.0, 50.5]);
    let warnings = read_all(&[("a", &fairfield(0))], &[]).unwrap().1;
    assert!(warnings.contains("hold no shot times"), "{warnings}");
}
