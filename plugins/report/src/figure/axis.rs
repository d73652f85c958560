//! Axes: their limits, and ticks at round numbers that do not crowd.

use super::svg::text_width;
use crate::units::{Unit, fixed};

/// The share of an axis left free at each end of the data.
const MARGIN: f64 = 0.04;

/// What an axis shows. Unless it is given limits, it fits the chart's data.
#[derive(Clone, Debug)]
pub struct Axis {
    title: String,
    unit: Unit,
    limits: Option<(f64, f64)>,
    logarithmic: bool,
    reversed: bool,
    whole: bool,
    from_zero: bool,
}

impl Axis {
    /// A linear axis for a quantity.
    pub fn new(quantity: &str, unit: Unit) -> Self {
        let title = unit.heading(quantity);
        Self {
            title,
            unit,
            limits: None,
            logarithmic: false,
            reversed: false,
            whole: false,
            from_zero: false,
        }
    }

    /// An axis for a count: its ticks are whole numbers.
    pub fn counting(quantity: &str) -> Self {
        Self { whole: true, ..Self::new(quantity, Unit::NONE) }
    }

    /// Fixes the limits, in SI units.
    pub fn between(self, low: f64, high: f64) -> Self {
        Self { limits: Some((low, high)), ..self }
    }

    /// Values that are not positive are left out.
    pub fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }

    /// Values grow downwards, or to the left.
    pub fn reversed(self) -> Self {
        Self { reversed: true, ..self }
    }

    /// The axis reaches down to 0.
    pub fn with_zero(self) -> Self {
        Self { from_zero: true, ..self }
    }

    /// The quantity and its unit.
    pub fn title(&self) -> &str {
        &self.title
    }

    fn transform(&self, value: f64) -> f64 {
        if self.logarithmic { value.log10() } else { value * self.unit.per_si }
    }

    /// Settles the limits round some values.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let range = tomoflow_geo::stats::range;
        let (mut low, mut high) = match self.limits {
            Some((low, high)) => range(vec![self.transform(low), self.transform(high)]),
            None => range(values.map(|value| self.transform(value)).collect::<Vec<_>>()),
        };
        if low > high {
            (low, high) = (0.0, 1.0);
        }
        let rests_on_zero = self.from_zero && !self.logarithmic && low >= 0.0;
        if rests_on_zero {
            low = 0.0;
        }
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            span if span > 1e-9 * size && self.limits.is_some() => 0.0,
            span if span > 1e-9 * size => MARGIN * span,
            _ if self.logarithmic || self.whole || size == 0.0 => 1.0,
            _ => 0.05 * size,
        };
        let low = if rests_on_zero { 0.0 } else { low - margin };
        Scale { axis: self.clone(), low, high: high + margin }
    }
}

/// An axis with its limits, in its unit or as logarithms.
#[derive(Clone, Debug)]
pub struct Scale {
    axis: Axis,
    low: f64,
    high: f64,
}

/// A tick's place, from 0 to 1 along its axis, and its label, which is empty for a minor one.
pub type Tick = (f64, String);

impl Scale {
    /// The quantity and its unit.
    pub fn title(&self) -> &str {
        self.axis.title()
    }

    /// How far along the axis an SI value lies; not finite if it has no place.
    #[inline]
    pub fn fraction(&self, value: f64) -> f64 {
        let fraction = (self.axis.transform(value) - self.low) / (self.high - self.low);
        if self.axis.reversed { 1.0 - fraction } else { fraction }
    }

    /// The ticks of an upright axis of so many pixels.
    pub fn upright_ticks(&self, pixels: f64) -> Vec<Tick> {
        self.ticks((pixels / 32.0).clamp(2.5, 9.0))
    }

    /// The ticks of a level axis of so many pixels, whose labels must fit side by side.
    pub fn level_ticks(&self, pixels: f64) -> Vec<Tick> {
        let ticks = self.ticks((pixels / 52.0).max(2.5));
        let room = widest(&ticks) + 16.0;
        if room > 52.0 { self.ticks((pixels / room).max(2.0)) } else { ticks }
    }

    /// Ticks with about `most` labelled intervals at most.
    fn ticks(&self, most: f64) -> Vec<Tick> {
        let per_si = self.axis.unit.per_si;
        let values = match self.axis.logarithmic {
            false => linear_ticks(self.low, self.high, most, self.axis.whole),
            true => {
                let (low, high) = (self.low + per_si.log10(), self.high + per_si.log10());
                if high - low < 0.8 {
                    linear_ticks(10_f64.powf(low), 10_f64.powf(high), 0.7 * most, false)
                } else {
                    logarithmic_ticks(low, high, most)
                }
            }
        };
        let placed = values.into_iter().map(|(value, text)| (self.fraction(value / per_si), text));
        placed.filter(|(fraction, _)| (-1e-6..=1.0 + 1e-6).contains(fraction)).collect()
    }
}

/// The width of the longest label.
pub fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max)
}

/// Round values between two limits with their labels, at most `most` steps across.
pub fn linear_ticks(low: f64, high: f64, most: f64, whole: bool) -> Vec<(f64, String)> {
    let least = ((high - low) / most).max(if whole { 1.0 } else { 0.0 });
    if !least.is_normal() {
        return Vec::new();
    }
    let power = 10_f64.powf(least.log10().floor());
    let factor = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least * 0.999_999);
    let step = factor.unwrap_or(10.0) * power;
    let (place, size) = ((step * 1.001).log10().floor(), low.abs().max(high.abs()));
    let label = |value: f64| {
        if value == 0.0 && place < -4.0 {
            "0".into()
        } else if (1e-4..1e8).contains(&size) || value == 0.0 {
            fixed(value, (-place).max(0.0) as usize)
        } else {
            let decimals = (size.log10().floor() - place).max(0.0) as usize;
            format!("{value:.decimals$e}").replace('-', "−")
        }
    };
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    multiples.map(|multiple| multiple as f64 * step).map(|value| (value, label(value))).collect()
}

/// Ticks between two powers of ten.
fn logarithmic_ticks(low: f64, high: f64, most: f64) -> Vec<(f64, String)> {
    let (first, last) = (low.floor() as i32, high.ceil() as i32);
    let stride = ((high - low) / most).ceil() as i32;
    let (plain, dense) = (low > -4.0 && high < 5.0, high - low < (most / 3.0).max(1.6));
    let mut ticks = Vec::new();
    for exponent in first..=last {
        for digit in 1..=if high - low < 7.0 { 9 } else { 1 } {
            let value = f64::from(digit) * 10_f64.powi(exponent);
            let label = match digit {
                1 if exponent % stride != 0 => String::new(),
                1 | 2 | 5 if plain && (digit == 1 || dense) => {
                    fixed(value, (-exponent).max(0) as usize)
                }
                1 => power_of_ten(exponent),
                2 | 5 if dense => format!("{digit}×{}", power_of_ten(exponent)),
                _ => String::new(),
            };
            ticks.push((value, label));
        }
    }
    ticks
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |sign: char| sign.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(exponent.to_string().chars().map(raise)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> Vec<String> {
        let ticks = axis.fit(values.iter().copied()).level_ticks(400.0);
        ticks.into_iter().map(|(_, label)| label).filter(|label| !label.is_empty()).collect()
    }

    #[test]
    fn ticks_fall_on_round_numbers_of_the_unit() {
        let time = Axis::new("Time", Unit::of_time(0.1));
        assert_eq!(labels(time, &[-0.021, 0.083]), ["−20", "0", "20", "40", "60", "80"]);
        assert_eq!(labels(Axis::counting("Iteration"), &[0.0, 2.0]), ["0", "1", "2"]);
        let weight = Axis::new("Weight", Unit::NONE).logarithmic();
        assert_eq!(labels(weight.clone(), &[0.1, 100.0, 0.0]), ["0.1", "1", "10", "100"]);
        assert_eq!(labels(weight, &[1e-6, 1e4])[..2], ["10⁻⁶", "10⁻⁴"]);
    }

    #[test]
    fn any_data_give_an_axis_with_labels() {
        let plain = Axis::new("Value", Unit::NONE);
        for values in [
            &[][..],
            &[f64::NAN],
            &[0.0],
            &[7.0],
            &[1e-30, 1e30],
            &[5.4e6, 5.400_01e6],
            &[1.1, 1.2],
        ] {
            for axis in [plain.clone(), plain.clone().logarithmic(), plain.clone().with_zero()] {
                assert!(
                    (2..12).contains(&labels(axis.clone(), values).len()),
                    "{axis:?} {values:?}"
                );
            }
        }
    }
}
