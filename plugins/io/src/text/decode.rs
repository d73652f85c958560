//! From bytes to plain text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const SIGNATURES: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "an Excel or OpenDocument workbook, or a zip archive; save the sheet as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel 97-2003 workbook; save the sheet as CSV"),
    (b"\x1F\x8B", "a gzip archive; unpack it"),
    (b"%PDF-", "a PDF document; export the table as CSV"),
    (b"{\\rtf", "a rich-text document; save it as plain text"),
    (b"\x89PNG", "a PNG picture"),
    (b"\x89HDF", "an HDF5 file; export the table as CSV"),
    (b"\x93NUMPY", "a NumPy array; write it with numpy.savetxt"),
    (b"MATLAB 5.0", "a MATLAB file; export the table as CSV"),
    (b"\x55\x3A\x01\x00", "a SEG-2 seismic record"),
    (b"\x3A\x55\x00\x01", "a SEG-2 seismic record"),
    (b"\xFF\xFE\x00\x00", "encoded as UTF-32; save it as UTF-8"),
    (b"\x00\x00\xFE\xFF", "encoded as UTF-32; save it as UTF-8"),
];

/// The text with `\n` line ends and plain spaces, and whether a code page was guessed; or the
/// reason why the bytes are not text.
pub fn decode(bytes: &[u8]) -> Result<(String, bool), String> {
    if let Some((_, kind)) = SIGNATURES.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(format!("a text file was expected, but this is {kind}"));
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let (mut text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let is_legacy = malformed && encoding == UTF_8;
    if is_legacy {
        text = with_legacy_bytes(&bytes[mark..]).into();
    }
    let text = text.trim_end_matches(['\u{1A}', '\0', '\r', '\n']);
    if text.bytes().any(|byte| byte < 8 || (14..26).contains(&byte)) {
        return Err("a text file was expected, but this holds binary data".into());
    }
    let plain = |letter| match letter {
        '\r' | '\u{C}' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '\u{A0}' | '\u{2000}'..='\u{200A}' | '\u{202F}' | '\u{3000}' => Some(' '),
        '\u{FEFF}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2060}' => None,
        other => Some(other),
    };
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    Ok((text.chars().filter_map(plain).collect(), is_legacy))
}

/// Reads the bytes that are not UTF-8 in the Western code page. Digits, signs and delimiters are
/// the same in all legacy code pages, so a wrong guess can misspell a name but changes no number.
fn with_legacy_bytes(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

/// Digits in UTF-16 have a zero in every other byte.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |from| start.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    if odd * 4 > start.len() && even * 8 < odd {
        UTF_16LE
    } else if even * 4 > start.len() && odd * 8 < even {
        UTF_16BE
    } else {
        UTF_8
    }
}
