//! Loading and storing vectors, and shifting values from one to the next.

#![allow(unsafe_code)]

use crate::stencil::REACH;
use pulp::Simd;
use tomoflow_numerics::lanes::Lanes;

/// # Safety
/// A whole vector must be readable there.
#[inline(always)]
pub unsafe fn load<S: Simd>(simd: S, from: *const f32) -> Lanes<S> {
    // SAFETY: the caller's promise.
    Lanes(simd, unsafe { from.cast::<S::f32s>().read_unaligned() })
}

/// # Safety
/// A whole vector must be writable there.
#[inline(always)]
pub unsafe fn store<S: Simd>(to: *mut f32, vector: Lanes<S>) {
    // SAFETY: the caller's promise.
    unsafe { to.cast::<S::f32s>().write_unaligned(vector.1) }
}

/// Asks for a value to be brought into the cache. It need not lie in the array.
#[inline(always)]
pub fn prefetch(array: *const f32, index: usize) {
    let _at = array.wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, and cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_at.cast());
    }
}

/// The vectors that start from `REACH` values before one to `REACH` after it.
pub type Window<S> = [Lanes<S>; 2 * REACH + 1];

/// The window round the second of three vectors that lie end to end, with the second at `at`.
/// Wide vectors are shifted in registers, as a load across two cache lines is slow.
///
/// # Safety
/// All three must be readable.
#[inline(always)]
pub unsafe fn window<S: Simd>(three: [Lanes<S>; 3], at: *const f32) -> Window<S> {
    let (simd, mut window) = (three[1].0, [three[1]; 2 * REACH + 1]);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: only `Instructions::Avx512` and `Avx2` have vectors of these sizes, and each proves
    // that the processor has its instructions.
    unsafe {
        use std::arch::x86_64::*;
        use std::mem::transmute_copy as cast;
        if Lanes::<S>::COUNT == 16 {
            let [a, b, c] = [cast(&three[0].1), cast(&three[1].1), cast(&three[2].1)];
            let shifted = [
                _mm512_alignr_epi32::<12>(b, a),
                _mm512_alignr_epi32::<13>(b, a),
                _mm512_alignr_epi32::<14>(b, a),
                _mm512_alignr_epi32::<15>(b, a),
                b,
                _mm512_alignr_epi32::<1>(c, b),
                _mm512_alignr_epi32::<2>(c, b),
                _mm512_alignr_epi32::<3>(c, b),
                _mm512_alignr_epi32::<4>(c, b),
            ];
            for index in 0..window.len() {
                window[index].1 = cast(&shifted[index]);
            }
            return window;
        }
        if Lanes::<S>::COUNT == 8 {
            let [a, b, c] = [cast(&three[0].1), cast(&three[1].1), cast(&three[2].1)];
            let [low, high] =
                [_mm256_permute2x128_si256::<0x21>(a, b), _mm256_permute2x128_si256::<0x21>(b, c)];
            let shifted = [
                low,
                _mm256_alignr_epi8::<4>(b, low),
                _mm256_alignr_epi8::<8>(b, low),
                _mm256_alignr_epi8::<12>(b, low),
                b,
                _mm256_alignr_epi8::<4>(high, b),
                _mm256_alignr_epi8::<8>(high, b),
                _mm256_alignr_epi8::<12>(high, b),
                high,
            ];
            for index in 0..window.len() {
                window[index].1 = cast(&shifted[index]);
            }
            return window;
        }
    }
    for (index, vector) in window.iter_mut().enumerate() {
        // SAFETY: a vector holds at least `REACH` values.
        *vector = unsafe { load(simd, at.sub(REACH).add(index)) };
    }
    window
}

/// The window round a vector, along an axis whose nodes are `stride` apart. What is not used of it
/// is not loaded.
///
/// # Safety
/// It must be readable, and along depth so must the vector on each side.
#[inline(always)]
pub unsafe fn along<S: Simd, const DOWN: bool>(
    simd: S,
    at: *const f32,
    stride: usize,
) -> Window<S> {
    // SAFETY: the caller's promise.
    unsafe {
        let (here, count) = (load(simd, at), Lanes::<S>::COUNT);
        if DOWN {
            return window([load(simd, at.sub(count)), here, load(simd, at.add(count))], at);
        }
        let mut window = [here; 2 * REACH + 1];
        for (index, vector) in window.iter_mut().enumerate() {
            *vector = load(simd, at.sub(REACH * stride).add(index * stride));
        }
        window
    }
}

pub trait Fused {
    /// `self · factor + term`.
    fn fused(self, factor: Self, term: Self) -> Self;
}

impl<S: Simd> Fused for Lanes<S> {
    #[inline(always)]
    fn fused(self, factor: Self, term: Self) -> Self {
        // Without AVX2, rounding only once would call a library function for each lane.
        let is_emulated = cfg!(target_arch = "x86_64") && Self::COUNT == 4;
        if is_emulated { self * factor + term } else { self.times_plus(factor, term) }
    }
}
