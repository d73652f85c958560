//! Numbers with either decimal mark.

const MISSING: &[&str] = &["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—"];

/// Whether a field says that there is no value.
pub fn is_missing(field: &str) -> bool {
    MISSING.iter().any(|word| field.trim().eq_ignore_ascii_case(word))
}

/// Whether a field is a number under either decimal mark.
pub fn is_number(field: &str) -> bool {
    readings(field) != (None, None)
}

/// The value with a decimal point, and the value with a decimal comma.
fn readings(field: &str) -> (Option<f64>, Option<f64>) {
    let field = field.trim();
    if !field.bytes().any(|byte| byte.is_ascii_digit()) {
        return (None, None);
    }
    match field.parse() {
        Ok(value) if !field.contains('.') => (Some(value), Some(value)),
        Ok(value) => (Some(value), reading(field, ',', '.')),
        Err(_) => (reading(field, '.', ','), reading(field, ',', '.')),
    }
}

fn reading(field: &str, decimal: char, thousands: char) -> Option<f64> {
    let whole = field.split_once(decimal).map_or(field, |(whole, _)| whole);
    let fraction = &field[whole.len()..];
    let is_separator = |letter| [thousands, '\'', '’'].contains(&letter);
    if fraction.contains(is_separator) {
        return None;
    }
    if whole.contains(is_separator) {
        let mut groups = whole.trim_start_matches(['+', '-', '−', '–']).split(is_separator);
        let first = groups.next()?;
        let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let leads = (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0');
        if !leads || !groups.all(|group| group.len() == 3 && digits(group)) {
            return None;
        }
    }
    let plain = field.chars().filter(|&letter| !is_separator(letter)).map(|letter| match letter {
        '−' | '–' => '-',
        'D' | 'd' => 'e',
        ',' => '.',
        other => other,
    });
    String::from_iter(plain).parse().ok()
}

/// The decimal marks that a file is known to use. They decide what `1,234` and `1.234` mean.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    point: bool,
    comma: bool,
    /// Spreadsheets write semicolons between fields where the comma is the decimal mark.
    semicolons: bool,
}

impl Marks {
    /// Learns from the fields that have only one reading.
    pub fn of<'a>(fields: impl Iterator<Item = &'a str>, semicolons: bool) -> Self {
        let mut marks = Self { semicolons, ..Self::default() };
        for field in fields {
            if (!marks.point && field.contains('.')) || (!marks.comma && field.contains(',')) {
                let (point, comma) = readings(field);
                marks.point |= point.is_some() && comma.is_none();
                marks.comma |= comma.is_some() && point.is_none();
            }
        }
        marks
    }

    /// The value of a field, NaN if it is missing, or what is wrong with it.
    pub fn parse(&self, field: &str) -> Result<f64, &'static str> {
        if !self.comma
            && let Ok(value) = field.parse()
        {
            return Ok(value);
        }
        match readings(field) {
            (None, None) if is_missing(field) => Ok(f64::NAN),
            (None, None) => field.trim().parse().map_err(|_| "is not a number"),
            (Some(value), None) | (None, Some(value)) => Ok(value),
            (Some(point), Some(comma)) if point == comma => Ok(point),
            (Some(point), _) if !self.comma && field.contains('.') => Ok(point),
            (_, Some(comma))
                if !self.point && (self.comma || self.semicolons) && field.contains(',') =>
            {
                Ok(comma)
            }
            _ => Err("is ambiguous, as its mark may be a decimal mark or separate thousands; \
                      save the file with one decimal mark and no thousands separators"),
        }
    }
}
