//! Stable sorts that are compiled once.
//!
//! Each call of the standard library's `sort_by` compiles a whole sort, about 7 kB of code, for its
//! own closure. These share one sort of indices. Numbers are in the order of `f64::total_cmp`.

use std::cmp::Ordering;

/// The indices below `count`, in the order that `compare` gives them.
pub fn indices_by(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..count).collect();
    indices.sort_by(|&one, &other| compare(one, other));
    indices
}

/// The indices of some numbers, from that of the least to that of the greatest.
pub fn indices(keys: &[f64]) -> Vec<usize> {
    indices_by(keys.len(), &|one, other| keys[one].total_cmp(&keys[other]))
}

/// Sorts numbers, least first.
pub fn numbers(values: &mut [f64]) {
    values.sort_unstable_by(f64::total_cmp);
}

/// Sorts items by a comparison.
pub fn by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let order = indices_by(items.len(), &|one, other| compare(&items[one], &items[other]));
    permute(order, &mut |one, other| items.swap(one, other));
}

/// Sorts items by a key, least first.
pub fn by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    by(items, |one, other| key(one).cmp(&key(other)));
}

/// Sorts items by a number, least first.
pub fn by_number<T>(items: &mut [T], number: impl Fn(&T) -> f64) {
    by(items, |one, other| number(one).total_cmp(&number(other)));
}

/// Brings the item at `order[i]` to place i, by swaps along each cycle of the permutation.
fn permute(mut order: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for first in 0..order.len() {
        let mut place = first;
        loop {
            let source = std::mem::replace(&mut order[place], place);
            if source == first {
                break;
            }
            swap(place, source);
            place = source;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::testing::noise;

    #[test]
    fn sorts_agree_with_the_standard_stable_sort() {
        for count in [0, 1, 2, 7, 500] {
            let mut keys: Vec<f64> =
                noise(count, 1).iter().map(|key| (9.0 * key).round()).collect();
            let mut found: Vec<(usize, f64)> = keys.iter().copied().enumerate().collect();
            let mut expected = found.clone();
            expected.sort_by(|one, other| one.1.total_cmp(&other.1));
            by_number(&mut found, |item| item.1);
            assert_eq!(found, expected);
            assert!(indices(&keys).into_iter().eq(expected.iter().map(|item| item.0)));
            numbers(&mut keys);
            assert!(keys.into_iter().eq(expected.iter().map(|item| item.1)));
            by_key(&mut found, |item| item.0);
            assert!(found.iter().map(|item| item.0).eq(0..count));
        }
    }
}
