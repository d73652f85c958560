//! A vector of numbers as wide as the processor's, and the choice of instructions.
//!
//! Lanes never mix, so a result does not depend on the width, nor on what shares its vector.

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};
use std::ops::{Add, Div, Mul, Sub};
use std::slice;
use tomoflow_sdk::prelude::*;

/// A bit for each lane.
pub type LaneSet = u16;
pub const MOST_LANES: usize = LaneSet::BITS as usize;

#[derive(Clone, Copy)]
pub enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    Portable,
}

impl Instructions {
    pub const NAMES: [&str; 4] = ["auto", "avx512", "avx2", "portable"];

    /// `auto` is the widest set that the processor has.
    pub fn named(name: &str) -> Result<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            ("avx512", pulp::x86::V4::try_new().map(Self::Avx512)),
            #[cfg(target_arch = "x86_64")]
            ("avx2", pulp::x86::V3::try_new().map(Self::Avx2)),
            ("portable", Some(Self::Portable)),
        ];
        let mut wanted = sets.into_iter().filter(|(set, _)| name == "auto" || name == *set);
        wanted.find_map(|(_, set)| set).ok_or_else(|| {
            bad_input!("this processor has no {name} instructions; set `instructions` to auto")
        })
    }

    pub fn lanes(self) -> usize {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => 16,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => 8,
            Self::Portable => 4,
        }
    }

    /// A narrower set with the same arithmetic, if it has lanes enough.
    pub fn narrowed(self, lanes: usize) -> Self {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) if lanes <= 8 => Self::Avx2(*simd),
            _ => self,
        }
    }

    /// Only what is inlined into `kernel` is compiled for these instructions, so it has no closures.
    pub fn run<K: WithSimd>(self, kernel: K) -> K::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => Simd::vectorize(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => Simd::vectorize(simd, kernel),
            Self::Portable => pulp::Scalar128b.vectorize(kernel),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub S, pub S::f32s);

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $operator for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    )*};
}

operators!(Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);

impl<S: Simd> Lanes<S> {
    pub const COUNT: usize = size_of::<S::f32s>() / size_of::<f32>();

    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self(simd, simd.splat_f32s(value))
    }

    #[inline(always)]
    pub fn values(&self) -> &[f32] {
        cast_slice(slice::from_ref(&self.1))
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [f32] {
        cast_slice_mut(slice::from_mut(&mut self.1))
    }

    /// `self · factor + term`, fused where the processor can.
    #[inline(always)]
    pub fn times_plus(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f32s(self.1, factor.1, term.1))
    }

    /// `self − left · right`, fused where the processor can.
    #[inline(always)]
    pub fn less_product(self, left: Self, right: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f32s(left.1, right.1, self.1))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f32s(self.1, other.1))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f32s(self.1, other.1))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, self.0.abs_f32s(self.1))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f32s(self.1))
    }

    /// `if self < other { yes } else { no }` in each lane.
    #[inline(always)]
    pub fn if_below(self, other: Self, yes: Self, no: Self) -> Self {
        Self(self.0, self.0.select_f32s(self.0.less_than_f32s(self.1, other.1), yes.1, no.1))
    }

    #[inline(always)]
    pub fn positive(self) -> LaneSet {
        let mut set = 0;
        for (lane, &value) in self.values().iter().enumerate() {
            set |= LaneSet::from(value > 0.0) << lane;
        }
        set
    }
}

/// A vector for each node, placed so that none straddles two cache lines.
pub struct LaneArray {
    storage: Vec<f32>,
    skipped: usize,
    pub lanes: usize,
}

impl LaneArray {
    pub fn filled(nodes: usize, lanes: usize, value: f32) -> Self {
        let storage = vec![value; nodes * lanes + MOST_LANES];
        let skipped = storage.as_ptr().align_offset(64) % MOST_LANES;
        Self { storage, skipped, lanes }
    }

    #[inline(always)]
    pub fn values(&self) -> &[f32] {
        &self.storage[self.skipped..]
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.storage[self.skipped..]
    }

    #[inline(always)]
    pub fn vectors<S: Simd>(&self) -> &[S::f32s] {
        S::as_simd_f32s(self.values()).0
    }

    #[inline(always)]
    pub fn vectors_mut<S: Simd>(&mut self) -> &mut [S::f32s] {
        S::as_mut_simd_f32s(self.values_mut()).0
    }
}
