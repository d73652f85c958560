//! MALA radar.

use super::*;

const HEADER: &[u8] = b"SAMPLES:2\r\nFREQUENCY:2500.000000\r\nFREQUENCY STEPS:9\r\n\
    DISTANCE FLAG:1\r\nDISTANCE INTERVAL: 0.500000\r\nANTENNA SEPARATION: 1.0\r\nLAST TRACE:3\r\n";

#[test]
fn a_profile_reads_with_its_header_in_16_or_32_bits() {
    for (name, width) in [("a.rd3", 2), ("a.RD7", 4)] {
        let samples = words(false, width, &[1, -2, 3, -4, 5, -30_000]);
        let (gathers, warnings) = read_all(&[("a.rad", HEADER), (name, &samples)], &[]).unwrap();
        assert_eq!(gathers[0].samples.to_vec(), [1.0, -2.0, 3.0, -4.0, 5.0, -30_000.0]);
        assert!(gathers.len() == 1 && (gathers[0].interval - 0.4e-9).abs() < 1e-20);
        assert_eq!(column(&gathers[0], "sx"), [-0.5, 0.0, 0.5]);
        assert_eq!(column(&gathers[0], "rx"), [0.5, 1.0, 1.5]);
        assert!(warnings.contains("time zero"), "{warnings}");
        assert_refused(read_all(&[(name, &samples)], &[]), &["a.rad"]);
        assert_refused(read_all(&[("a.rad", HEADER), (name, &samples[1..])], &[]), &["cut short"]);
    }
}
