//! One number for each of several sources. Every source sees the same model, so the lanes never
//! need a shuffle.

/// The sources of a batch. It is the same on every processor, and so are the results.
pub const LANES: usize = 8;

/// Aligned, so that no load straddles two cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(32))]
pub struct Lanes(pub [f32; LANES]);

impl Lanes {
    #[inline(always)]
    pub fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    /// With branch-free arithmetic in `lane`, this compiles to vector instructions.
    #[inline(always)]
    pub fn from_fn(lane: impl Fn(usize) -> f32) -> Self {
        let mut lanes = [0.0; LANES];
        for (index, value) in lanes.iter_mut().enumerate() {
            *value = lane(index);
        }
        Self(lanes)
    }
}

/// `if` as a blend of two values that are both computed.
#[inline(always)]
pub fn choose(condition: bool, yes: f32, no: f32) -> f32 {
    std::hint::select_unpredictable(condition, yes, no)
}

/// The smaller of two numbers in one instruction; `right` if either is NaN.
#[inline(always)]
pub fn least(left: f32, right: f32) -> f32 {
    choose(left < right, left, right)
}

/// The larger of two numbers in one instruction; `right` if either is NaN.
#[inline(always)]
pub fn most(left: f32, right: f32) -> f32 {
    choose(left > right, left, right)
}
