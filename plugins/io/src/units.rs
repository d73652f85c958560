//! Units, in settings and in the names of columns.

use tomoflow_sdk::{Call, Param, Result, bad_input};

/// What a unit measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Length,
    Time,
    Velocity,
    Slowness,
}

impl Quantity {
    /// The parameter that states the unit of a file that does not.
    pub fn setting(self) -> &'static str {
        match self {
            Self::Length => "length_unit",
            Self::Time => "time_unit",
            Self::Velocity => "velocity_unit",
            Self::Slowness => "slowness_unit",
        }
    }

    /// The usual units, SI first.
    pub fn units(self) -> &'static [&'static str] {
        match self {
            Self::Length => &["m", "km", "ft", "cm"],
            Self::Time => &["s", "ms", "us", "ns"],
            Self::Velocity => &["m/s", "km/s", "ft/s", "m/ns"],
            Self::Slowness => &["s/m", "s/km", "us/m", "us/ft"],
        }
    }

    /// The declaration of [`Self::setting`].
    pub fn param(self, of_what: &str) -> Param {
        let help = format!(
            "The unit of {of_what}, where the file states none; {} if unset. It is an error if \
             the file states another.",
            self.units()[0]
        );
        Param::choice(self.setting(), self.units(), &help).optional()
    }

    /// The unit that the user set.
    pub fn set_in(self, call: &Call) -> Result<Option<Unit>> {
        let unit = |name: String| {
            let unit = Unit::named(&name).filter(|unit| unit.quantity == self);
            unit.ok_or_else(|| bad_input!("`{name}` is no `{}`", self.setting()))
        };
        call.get::<Option<String>>(self.setting())?.map(unit).transpose()
    }
}

/// A unit is `times / over` SI units. Dividing makes 4.55 ms the nearest number to 0.00455 s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub quantity: Quantity,
    times: f64,
    over: f64,
}

impl Unit {
    /// The unit with this name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim().to_lowercase();
        let Some((above, below)) = name.split_once("_per_").or(name.split_once(['/', '_'])) else {
            return Self::simple(&name);
        };
        let (above, below) = (Self::simple(above.trim())?, Self::simple(below.trim())?);
        let quantity = match (above.quantity, below.quantity) {
            (Quantity::Length, Quantity::Time) => Quantity::Velocity,
            (Quantity::Time, Quantity::Length) => Quantity::Slowness,
            _ => return None,
        };
        Some(Self { quantity, times: above.times * below.over, over: above.over * below.times })
    }

    fn simple(name: &str) -> Option<Self> {
        use Quantity::{Length, Time};
        let (quantity, times, over) = match name.strip_suffix('s').filter(|stem| stem.len() > 2) {
            Some(singular) => return Self::simple(singular).filter(|_| !singular.ends_with('s')),
            None => match name {
                "m" | "metre" | "meter" | "masl" | "m asl" | "m a.s.l." => (Length, 1.0, 1.0),
                "km" | "kilometre" | "kilometer" => (Length, 1e3, 1.0),
                "cm" | "centimetre" | "centimeter" => (Length, 1.0, 1e2),
                "mm" | "millimetre" | "millimeter" => (Length, 1.0, 1e3),
                "ft" | "feet" | "foot" => (Length, 0.3048, 1.0),
                "kft" => (Length, 304.8, 1.0),
                "s" | "sec" | "second" => (Time, 1.0, 1.0),
                "ms" | "msec" | "millisecond" => (Time, 1.0, 1e3),
                "us" | "µs" | "μs" | "usec" | "µsec" | "microsecond" => (Time, 1.0, 1e6),
                "ns" | "nsec" | "nanosecond" => (Time, 1.0, 1e9),
                _ => return None,
            },
        };
        Some(Self { quantity, times, over })
    }

    /// A value in SI units.
    pub fn to_si(self, value: f64) -> f64 {
        value * self.times / self.over
    }
}

/// A column's name and the unit that it states: `t_ms`, `t/ms`, `Time (ms)`, `sx [ft]`.
/// Whatever stands in brackets or after a slash is taken for a unit, known or not.
pub fn split_unit(name: &str) -> (&str, Option<&str>) {
    fn stem(text: &str) -> &str {
        let text = text.trim_end_matches([' ', '_', '/', ',']);
        text.strip_suffix(" in").or(text.strip_suffix("_in")).unwrap_or(text)
    }
    if let Some(inside) = name.strip_suffix([')', ']'])
        && let Some((before, unit)) = inside.rsplit_once(['(', '['])
        && !before.is_empty()
    {
        return (stem(before), Some(unit.trim()));
    }
    // The x of the source is not in seconds.
    let is_of_source = ["x_s", "y_s", "z_s"].iter().any(|own| name.eq_ignore_ascii_case(own));
    let mut breaks = name.match_indices([' ', '_', '/', '-', '.']).map(|(at, _)| at);
    let known = breaks.find(|&at| name.len() - at < 32 && Unit::named(&name[at + 1..]).is_some());
    match known.or(name.find('/')) {
        Some(at) if at > 0 && !is_of_source => (stem(&name[..at]), Some(&name[at + 1..])),
        _ => (name, None),
    }
}
