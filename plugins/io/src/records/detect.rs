//! Tells formats apart: those that are read, and those that are only named.

use super::continuous::miniseed;
use super::input::{Fields, Input, Order};
use super::{seg2, segd, segy};
use std::path::Path;
use tomoflow_sdk::Result;

/// The values of `format`.
pub const FORMATS: [&str; 6] = ["seg2", "segy", "su", "segd", "miniseed", "mala"];

pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn start(input: &mut Input) -> Result<Vec<u8>> {
    Ok(input.bytes(0, input.size.min(8192) as usize, "its start")?.to_vec())
}

/// A file's format by its contents, or else by its name.
pub fn format(input: &mut Input) -> Result<Option<&'static str>> {
    let named = match extension(&input.path).as_str() {
        "sg2" | "seg2" => Some("seg2"),
        "sgy" | "segy" => Some("segy"),
        "su" => Some("su"),
        "sgd" | "segd" | "fcnt" | "rg16" => Some("segd"),
        "mseed" | "miniseed" | "msd" => Some("miniseed"),
        // Bare samples have no mark.
        "rd3" | "rd7" => return Ok(Some("mala")),
        _ => None,
    };
    let start = &start(input)?;
    let (is_seg2, has_code) = (seg2::order_of(start).is_some(), segy::order_of(start).is_some());
    // Any binary file may hold a small number where SEG-Y has its format code.
    let is_named = matches!(named, Some("seg2" | "segy" | "su"));
    let is_segy = has_code && (is_named || segy::text::is_header(start));
    Ok(match () {
        () if is_seg2 => Some("seg2"),
        () if miniseed::is_miniseed(start) => Some("miniseed"),
        () if segd::is_segd(start) && !segy::is_su(input) => Some("segd"),
        () if is_segy && named != Some("su") => Some("segy"),
        () if segy::is_su(input) => Some("su"),
        () => is_segy.then_some("segy").or(named),
    })
}

const WITH_OBSPY: &str = "convert it to miniSEED with ObsPy: read(FILE).write(NEW, 'MSEED')";
const EXPORT: &str = "convert it to SEG-Y or miniSEED with the recorder's software";
const EXPORT_RADAR: &str = "convert it to SEG-Y with the radar's software or RGPR";
const UNPACK: &str = "unpack it, and give the folder";

/// A name, the bytes that start a file, extensions, and a remedy.
type Other = (&'static str, &'static [&'static [u8]], &'static [&'static str], &'static str);

const OTHERS: [Other; 18] = [
    ("SAC", &[], &["sac"], WITH_OBSPY),
    ("GSE2", &[b"WID2"], &["gse", "gse2"], WITH_OBSPY),
    ("Güralp GCF", &[], &["gcf"], WITH_OBSPY),
    ("Kinemetrics EVT", &[b"KMI"], &["evt"], WITH_OBSPY),
    ("REF TEK 130", &[], &["rt130", "ref"], WITH_OBSPY),
    ("WAV sound", &[b"RIFF"], &[], WITH_OBSPY),
    ("Geometrics Atom", &[], &["atm"], EXPORT),
    ("HDF5, such as PH5, ASDF or a fibre's recording", &[b"\x89HDF"], &[], EXPORT),
    ("TDMS", &[b"TDSm"], &[], EXPORT),
    ("MATLAB data", &[b"MATLAB "], &[], "convert it to SEG-Y with SegyMAT or segyio"),
    ("GSSI radar (DZT)", &[], &["dzt"], EXPORT_RADAR),
    ("Sensors & Software radar (DT1)", &[], &["dt1", "gpz"], EXPORT_RADAR),
    ("ImpulseRadar (IPRB)", &[], &["iprb"], EXPORT_RADAR),
    ("IDS radar (DT)", &[], &["dt"], EXPORT_RADAR),
    ("a MALA radar header", &[], &["rad"], "put its .rd3 or .rd7 file beside it"),
    ("a list of positions", &[], &["geo"], "`geometry` and `shot_geometry` take such lists"),
    ("a ZIP archive", &[], &["zip"], UNPACK),
    ("a compressed archive", &[b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"\xfd7zXZ"], &["tar"], UNPACK),
];

/// What a file that is not read seems to be, and how to convert it.
pub fn other_format(path: &Path) -> Option<(&'static str, &'static str)> {
    let (start, mut extension) = (start(&mut Input::open(path).ok()?).ok()?, extension(path));
    // SAC's header ends in its version, and marks unset values with -12345.
    let is_sac = |order| {
        let header = Fields(&start, order);
        matches!(header.i32(305), 6 | 7) && (0..70).any(|word| header.f32(1 + 4 * word) == -12345.0)
    };
    if start.len() >= 632 && (is_sac(Order::Little) || is_sac(Order::Big)) {
        extension = "sac".into();
    }
    let is_packet =
        |at: usize| matches!(start.get(at..at + 2), Some(b"EH" | b"DT" | b"ET" | b"SH"));
    if is_packet(0) && is_packet(1024) {
        extension = "rt130".into();
    }
    let known = OTHERS.iter().find(|(_, marks, extensions, _)| {
        marks.iter().any(|mark| start.starts_with(mark)) || extensions.contains(&&*extension)
    });
    let multiplexed = segd::is_multiplexed(&start).then_some(("multiplexed SEG-D", EXPORT));
    known.map(|&(name, _, _, remedy)| (name, remedy)).or(multiplexed)
}
