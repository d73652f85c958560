//! Words in angle brackets that stand for files and sizes. YAML needs no quotes round them.

use tomoflow_sdk::Result;

/// What a placeholder stands for. Numbers count from 1.
#[derive(Clone, Debug, PartialEq)]
pub enum Placeholder {
    Script,
    File(usize),
    Table(usize),
    Array(usize),
    /// The samples along one axis of the first array. Axis 1 is the fastest, as in RSF.
    Count(usize),
    Step(usize),
    Origin(usize),
    OutTable,
    OutArray,
    /// A file for the run's folder.
    OutFile(String),
}

impl Placeholder {
    fn named(word: &str) -> Option<Self> {
        if let Some(name) = word.strip_prefix("out:") {
            return Some(Self::OutFile(name.into()));
        }
        let stem = word.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let digits = &word[stem.len()..];
        let number = if digits.is_empty() { 1 } else { digits.parse().ok()? };
        Some(match (stem, digits.is_empty()) {
            ("script", true) => Self::Script,
            ("out-table", true) => Self::OutTable,
            ("out-array", true) => Self::OutArray,
            ("file", _) => Self::File(number),
            ("table", _) => Self::Table(number),
            ("array", _) => Self::Array(number),
            ("n", false) => Self::Count(number),
            ("d", false) => Self::Step(number),
            ("o", false) => Self::Origin(number),
            _ => return None,
        })
    }

    /// The placeholder that is the whole of this text.
    pub fn whole(text: &str) -> Option<Self> {
        Self::named(text.strip_prefix('<')?.strip_suffix('>')?)
    }

    /// Whether the program writes this file.
    pub fn is_output(&self) -> bool {
        matches!(self, Self::OutTable | Self::OutArray | Self::OutFile(_))
    }

    /// Whether the program reads this file.
    pub fn is_input(&self) -> bool {
        matches!(self, Self::Script | Self::File(_) | Self::Table(_) | Self::Array(_))
    }
}

/// The text with each placeholder replaced. `<<table>` is the text `<table>`, and all else stays.
pub fn expand(text: &str, mut value: impl FnMut(Placeholder) -> Result<String>) -> Result<String> {
    let mut pieces = text.split('<');
    let mut expanded = pieces.next().unwrap_or_default().to_owned();
    let mut is_doubled = false;
    for piece in pieces {
        let found = piece.split_once('>');
        match found.and_then(|(word, rest)| Some((Placeholder::named(word)?, rest))) {
            Some(_) if is_doubled => expanded += piece,
            Some((placeholder, rest)) => expanded.extend([&value(placeholder)?, rest]),
            None => expanded.extend(["<", piece]),
        }
        is_doubled = piece.is_empty();
    }
    Ok(expanded)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::{prelude::*, test_runner::RngSeed};

    fn shown(text: &str) -> String {
        expand(text, |placeholder| Ok(format!("{placeholder:?}"))).unwrap()
    }

    #[test]
    fn placeholders_are_found_inside_arguments_and_can_be_escaped() {
        assert_eq!(shown("in=<table>,<array2> n1=<n1>"), "in=Table(1),Array(2) n1=Count(1)");
        assert_eq!(shown("<<table> 1<<2 <b> a<<n>"), "<table> 1<<2 <b> a<<n>");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn other_text_is_unchanged(text in "[<>xyé1 $;'\"{}-]{0,24}") {
            prop_assert_eq!(shown(&text), text);
        }
    }
}
