//! SEG-Y's text headers: 40 lines of 80 characters, in EBCDIC or ASCII.

pub const BLOCK: usize = 3200;
const LINE: usize = 80;

/// The printable ASCII among the EBCDIC codes from 64 up.
const EBCDIC: &str = concat!(
    r#"           .<(+|&         !$*); -/         ,%_>?         `:#@'=""#,
    r#" abcdefghi       jklmnopqr       ~stuvwxyz      ^         []    "#,
    r#"{ABCDEFGHI      }JKLMNOPQR      \ STUVWXYZ      0123456789      "#,
);

/// The text of a header, in whichever code yields more letters and digits.
pub fn decode(bytes: &[u8]) -> String {
    let from_ebcdic = |&byte: &u8| EBCDIC.as_bytes()[usize::from(byte.saturating_sub(64))];
    let converted: Vec<_> = bytes.iter().map(from_ebcdic).collect();
    let letters = |text: &[u8]| text.iter().filter(|byte| byte.is_ascii_alphanumeric()).count();
    let text = if letters(&converted) > letters(bytes) { &converted } else { bytes };
    text.iter().map(|&byte| if byte.is_ascii_graphic() { byte.into() } else { ' ' }).collect()
}

/// The lines of a header, without their numbers.
pub fn lines(bytes: &[u8]) -> Vec<String> {
    let text = decode(bytes);
    (0..text.len() / LINE).map(|line| text[line * LINE..][4..LINE].trim().to_owned()).collect()
}

/// A header in EBCDIC that starts with these lines and ends as the revision asks.
pub fn encode(lines: &[String], revision: u8) -> Vec<u8> {
    let line = |number: usize| {
        let text = match number {
            39 if revision == 2 => "SEG-Y_REV2.0",
            39 => "SEG Y REV1",
            40 => "END TEXTUAL HEADER",
            _ => lines.get(number - 1).map_or("", String::as_str),
        };
        format!("C{number:2} {text:76.76}")
    };
    let text: String = (1..=BLOCK / LINE).map(line).collect();
    text.chars().map(|letter| 64 + EBCDIC.find(letter).unwrap_or(0) as u8).collect()
}

/// Whether an extra trace header is the standard's first extension.
pub fn names_extension(header: &[u8]) -> bool {
    header.ends_with(b"SEG00001") || header.ends_with(b"\xe2\xc5\xc7\xf0\xf0\xf0\xf0\xf1")
}

/// Whether a file starts with a text header, even a blank one.
pub fn is_header(start: &[u8]) -> bool {
    let is_text = |&byte: &u8| {
        matches!(byte, 0 | b'\n' | b'\r' | b' '..=b'~')
            || byte > 64 && EBCDIC.as_bytes()[usize::from(byte - 64)] != b' '
    };
    start.iter().take(BLOCK).filter(|byte| is_text(byte)).count() > BLOCK * 9 / 10
}
