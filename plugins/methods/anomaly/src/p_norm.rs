//! The p-norm of two numbers from a table, as two `powf` at each node would cost more than all the rest.

const INTERVALS: usize = 48;
/// Outside this range of p, tᵖ bends too sharply at 0 or at 1 for the table.
const TABULATED: std::ops::RangeInclusive<f64> = 2.0..=12.0;

pub struct PNorm {
    power: f64,
    /// Hermite cubics for (1 + tᵖ)^(1/p) over 0 ≤ t ≤ 1, good to 1e-7.
    cubics: Option<[[f64; 4]; INTERVALS + 1]>,
}

impl PNorm {
    pub fn new(power: f64) -> Self {
        let tabulate = || {
            let knots: [_; INTERVALS + 2] = std::array::from_fn(|knot| {
                let t = knot as f64 / INTERVALS as f64;
                let lesser = t.powf(power - 1.0);
                let value = (1.0 + lesser * t).powf(power.recip());
                (value, value * lesser / (1.0 + lesser * t) / INTERVALS as f64)
            });
            std::array::from_fn(|at| {
                let ((left, rise), (right, next)) = (knots[at], knots[at + 1]);
                let gain = right - left;
                [left, rise, 3.0 * gain - 2.0 * rise - next, rise + next - 2.0 * gain]
            })
        };
        Self { power, cubics: TABULATED.contains(&power).then(tabulate) }
    }

    /// (|a|ᵖ + |b|ᵖ)^(1/p).
    #[inline(always)]
    pub fn of(&self, a: f64, b: f64) -> f64 {
        let (a, b) = (a.abs(), b.abs());
        let (lesser, greater) = (if a < b { a } else { b }, if a > b { a } else { b });
        let ratio = lesser / (greater + f64::MIN_POSITIVE);
        let Some(cubics) = &self.cubics else {
            return greater * (1.0 + ratio.powf(self.power)).powf(self.power.recip());
        };
        let place = ratio * INTERVALS as f64;
        let interval = (place as u32).min(INTERVALS as u32);
        let ([c0, c1, c2, c3], t) = (cubics[interval as usize], place - f64::from(interval));
        greater * (c0 + t * (c1 + t * (c2 + t * c3)))
    }
}
