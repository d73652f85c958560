//! Units that suit the size of a survey, and numbers as people read them.

/// A unit in which SI values are shown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub symbol: &'static str,
    /// The number of these in the SI unit.
    pub per_si: f64,
}

impl Unit {
    /// For pure numbers.
    pub const NONE: Self = Self::new("", 1.0);
    /// For fractions.
    pub const PERCENT: Self = Self::new("%", 100.0);

    /// A unit of which `per_si` make the SI unit.
    pub const fn new(symbol: &'static str, per_si: f64) -> Self {
        Self { symbol, per_si }
    }

    /// The unit for times up to about `longest` seconds.
    pub fn of_time(longest: f64) -> Self {
        match longest {
            0.0 => Self::new("ms", 1e3),
            ..5e-6 => Self::new("ns", 1e9),
            ..1e-3 => Self::new("µs", 1e6),
            2.0.. => Self::new("s", 1.0),
            _ => Self::new("ms", 1e3),
        }
    }

    /// The unit for a section `extent` metres across.
    pub fn of_length(extent: f64) -> Self {
        match extent {
            ..0.5 => Self::new("mm", 1e3),
            5000.0.. => Self::new("km", 1e-3),
            _ => Self::new("m", 1.0),
        }
    }

    /// The unit for velocities up to `fastest` m/s in a section `extent` metres across.
    pub fn of_velocity(fastest: f64, extent: f64) -> Self {
        if fastest > 1e6 {
            Self::new("m/ns", 1e-9)
        } else if Self::of_length(extent).per_si < 1.0 {
            Self::new("km/s", 1e-3)
        } else {
            Self::new("m/s", 1.0)
        }
    }

    /// `Time (ms)`.
    pub fn heading(self, quantity: &str) -> String {
        if self.symbol.is_empty() {
            quantity.into()
        } else {
            format!("{quantity} ({})", self.symbol)
        }
    }

    /// An SI value in this unit, to three figures, without the symbol.
    pub fn number(self, value: f64) -> String {
        significant(value * self.per_si)
    }

    /// `1.25 ms`.
    pub fn show(self, value: f64) -> String {
        if self.symbol.is_empty() || !value.is_finite() {
            return self.number(value);
        }
        format!("{}\u{a0}{}", self.number(value), self.symbol)
    }
}

/// The units of one report.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub length: Unit,
    pub time: Unit,
    pub velocity: Unit,
}

/// A number to three significant figures, or to its units' place; a dash if it is missing.
pub fn significant(value: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        fixed(value, 0)
    } else if (1e-4..1e7).contains(&value.abs()) {
        fixed(value, (2.0 - (value.abs() * 1.0005).log10().floor()).max(0.0) as usize)
    } else {
        format!("{value:.2e}").replace('-', "−")
    }
}

/// A number to some decimal places, with a true minus sign and never "−0".
pub fn fixed(value: f64, decimals: usize) -> String {
    if !value.is_finite() {
        return "–".into();
    }
    let digits = format!("{:.decimals$}", value.abs());
    let negative = value < 0.0 && digits.bytes().any(|digit| digit > b'0');
    if negative { format!("−{digits}") } else { digits }
}

/// `1 pick`, `2 picks`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_figures() {
        let shown = [1234.6, 0.012_345, -9.9999, 0.0, 3e-9, f64::NAN].map(significant);
        assert_eq!(shown, ["1235", "0.0123", "−10.0", "0", "3.00e−9", "–"]);
        assert_eq!(fixed(-0.001, 1), "0.0");
    }
}
