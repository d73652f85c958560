//! Header fields whose meaning depends on the revision, the trace's kind or the format.

use super::*;

fn double(value: f64) -> i64 {
    value.to_bits() as i64
}

#[test]
fn auxiliary_traces_are_marked_and_have_no_position() {
    let at = |code, rx| trace(true, 4, &[(9, 4, 1), (29, 2, code), (73, 4, 500_000), (81, 4, rx)]);
    let body = [at(4, 0), at(12, 500_002), at(14, 500_002), at(13, 500_002)];
    let gather = &read("a.sgy", &segy(true, &[], &body))[0];
    assert_eq!(column(gather, "auxiliary"), [1.0, 0.0, 0.0, 0.0]);
    assert_eq!(column(gather, "component")[1..], [1.0, 2.0, 3.0]);
    assert!(gather.header("rx", 0).is_nan() && gather.header("dead", 0) == 1.0);

    let sandbox = Sandbox::new();
    let records = outputs! { "records" => Records::new(vec![gather.clone()]) };
    let located =
        TestHost::new().run(&tomoflow_traces::plugin(), "trace.geometry", records.clone());
    let located: Records = located.unwrap().get("records").unwrap();
    assert_eq!(column(&located.gather(0).unwrap(), "rx"), [500_002.0; 3]);
    node(&sandbox, "io.write-segy", records).unwrap();
    let written = std::fs::read(sandbox.path("traces.sgy")).unwrap();
    assert_eq!(written[3212..3216], [0, 3, 0, 1]);

    let uphole = &read("a.sg2", &seg2(false, 1, &[1; 8], &["TRACE_TYPE UPHOLE"]))[0];
    assert_eq!(["auxiliary", "dead"].map(|name| uphole.header(name, 0)), [1.0; 2]);
}

#[test]
fn a_field_of_the_extension_replaces_only_its_own() {
    let first = |standard: &[_], wide: &[_], name| {
        let (mut bytes, mut extension) = (trace(true, 4, standard), block(240, true, wide));
        extension[232..].copy_from_slice(b"SEG00001");
        bytes.splice(240..240, extension);
        read("a.sgy", &segy(true, &[(3501, 1, 2), (3507, 4, 1)], &[bytes]))[0].header(name, 0)
    };
    assert_eq!(first(&[(41, 4, 350)], &[(41, 8, double(10.0))], "rz"), 340.0);
    assert_eq!(first(&[(49, 4, 20)], &[(49, 8, double(350.25))], "sz"), 330.25);
    assert_eq!(first(&[], &[(17, 8, 77)], "shot"), 77.0);
    assert_eq!(first(&[(21, 4, 9)], &[(25, 8, 5)], "cdp"), 5.0);
}

#[test]
fn a_zero_that_seg2_states_for_a_borehole_is_a_position() {
    let keys = ["SOURCE_LOCATION 5 0 -3", "RECEIVER_LOCATION 0.0 0.0 -2"];
    let gather = &read("a.sg2", &seg2(false, 1, &[1; 8], &keys))[0];
    assert_eq!(["rx", "rz", "offset"].map(|name| gather.header(name, 0)), [0.0, -2.0, -5.0]);
    let untold = &read("a.sg2", &seg2(false, 1, &[1; 8], &["RECEIVER_LOCATION 0 0 0"]))[0];
    assert!(untold.header("rx", 0).is_nan());
}

#[test]
fn revision_0_leaves_later_fields_to_the_writer() {
    let delayed = [trace(true, 4, &[(109, 2, -10), (215, 2, 100)])];
    let (gathers, warnings) =
        read_all(&[("a.sgy", &segy(true, &[(3501, 1, 0)], &delayed))], &[]).unwrap();
    assert_eq!(gathers[0].header("delay", 0), -0.01);
    assert!(warnings.contains("215"), "{warnings}");
    // With 740 samples a trace is as long as a text header.
    for samples in [740, 1000] {
        let fields = [(3501, 1, 0), (3505, 2, 1), (3221, 2, samples as i64)];
        let body = vec![trace(true, samples, &[]); 3];
        assert_eq!(read("a.sgy", &segy(true, &fields, &body))[0].trace_count(), 3);
        let with_text = [vec![b' '; 3200], body.concat()];
        assert_eq!(read("a.sgy", &segy(true, &fields, &with_text))[0].trace_count(), 3);
    }
}

#[test]
fn su_pairs_d1_with_f1() {
    let fields = [(117, 2, 0), (181, 4, float(25e-6)), (185, 4, float(-0.01))];
    let gather = &read("a.su", &trace(false, 4, &fields))[0];
    assert_eq!([gather.interval, gather.header("delay", 0)], [25e-6, -0.01]);
}

#[test]
fn written_records_have_one_scalar_and_warn_of_a_step_that_readers_round() {
    let rows = [[500_000.0, 500_000.0, -0.0105], [500_000.0, 500_002.25, -0.0105]];
    let headers = Table::from_rows(["sx", "rx", "delay"], &rows).unwrap();
    for name in ["a.sgy", "a.su"] {
        for (interval, warnings) in [(250e-6, 0), (31.25e-6, 1)] {
            let gather = Gather::new(headers.clone(), vec![1.0, -2.0, 3.0, 4.0], interval).unwrap();
            let sandbox = Sandbox::new();
            let host = TestHost::writing_to(&sandbox.path(""));
            let records = Records::new(vec![gather.clone()]);
            let arguments = outputs! { "records" => records, "name" => name };
            host.run(&tomoflow_io::plugin(), "io.write-segy", arguments).unwrap();
            assert_eq!(host.messages(Level::Warning).len(), warnings);
            let bytes = std::fs::read(sandbox.path(name)).unwrap();
            let scalars = bytes[bytes.len() - 2 * 248..].chunks(248).map(|trace| &trace[70..72]);
            assert!(scalars.into_iter().all(|scalar| scalar == words(name == "a.sgy", 2, &[-100])));
            let back = &read(name, &bytes)[0];
            assert_eq!((&back.samples, back.interval), (&gather.samples, interval));
            for name in ["sx", "rx", "delay"] {
                assert_eq!(column(back, name), column(&gather, name), "{name}");
            }
        }
    }
}
