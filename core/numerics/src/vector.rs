//! The SDK's vector arithmetic, and random signs.

pub use tomoflow_sdk::vector::*;

/// Repeatable signs, ±1.
pub fn signs(len: usize, seed: u64) -> Vec<f64> {
    use rand::{Rng, SeedableRng};
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    (0..len).map(|_| if random.random() { 1.0 } else { -1.0 }).collect()
}
