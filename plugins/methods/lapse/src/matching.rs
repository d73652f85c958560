//! Finds the base's pick for each pick of a repeat, by the positions of its two ends.

use crate::delays::Delays;
use crate::monitoring::{Matches, Vintage};
use std::collections::HashMap;
use tomoflow_geo::{Point, distance, stats};
use tomoflow_sdk::prelude::*;

/// A station's usual residual is known if it has so many picks in the base.
const FEWEST_PICKS: usize = 4;
/// The base model is known less well between its rays than its own residuals suggest.
const ESTIMATE_CAUTION: f64 = 2.0;

/// Numbers the stations of all surveys, and the pairs of them.
struct Pairs {
    tolerance: f64,
    stations: Vec<Point>,
    numbers: HashMap<[usize; 2], u32>,
}

impl Pairs {
    fn station(&mut self, place: Point) -> usize {
        let gaps = self.stations.iter().map(|&known| distance(known, place)).enumerate();
        let nearest = gaps.min_by(|one, other| one.1.total_cmp(&other.1));
        nearest.filter(|(_, gap)| *gap <= self.tolerance).map(|(at, _)| at).unwrap_or_else(|| {
            self.stations.push(place);
            self.stations.len() - 1
        })
    }

    /// The stations of each pick's source and receiver.
    fn ends(&mut self, vintage: &Vintage) -> Vec<[usize; 2]> {
        let mut ends = vec![[0; 2]; vintage.survey.count()];
        for (end, groups) in
            [vintage.survey.by_source(), vintage.survey.by_receiver()].iter().enumerate()
        {
            for (place, picks) in groups {
                let station = self.station(*place);
                picks.iter().for_each(|&pick| ends[pick][end] = station);
            }
        }
        ends
    }

    fn number(&mut self, ends: [usize; 2]) -> u32 {
        let next = self.numbers.len() as u32;
        *self.numbers.entry(ends).or_insert(next)
    }

    /// A pair that is new stands for its reciprocal, if that is known.
    fn number_either_way(&mut self, ends @ [source, receiver]: [usize; 2]) -> u32 {
        let known =
            [ends, [receiver, source]].iter().find_map(|way| self.numbers.get(way).copied());
        known.unwrap_or_else(|| self.number(ends))
    }
}

/// The weighted sums of the base's picks of one pair.
#[derive(Clone, Copy, Default)]
struct Sums {
    weight: f64,
    residual: f64,
    time: f64,
}

/// The base survey, ready for comparison.
pub struct Base {
    pairs: Pairs,
    sums: Vec<Sums>,
    /// The usual residual of each station as a source, and as a receiver.
    terms: [HashMap<usize, f64>; 2],
    longest_offset: f64,
    /// The standard deviation of an estimate from `terms`, in s.
    pub estimate_error: f64,
}

/// Each pick's time in the base model, its residual, and its error over the median.
fn compare(vintage: &Vintage, slowness: &[f64]) -> Result<[Vec<f64>; 3]> {
    let (data, times) = (&vintage.data, vintage.forward.evaluate(slowness)?);
    let mut residuals = vec![f64::NAN; times.len()];
    data.used_rows().for_each(|row| residuals[row] = data.values[row] - times[row]);
    let usual = stats::median(data.used_rows().map(|row| data.errors[row]));
    Ok([times, residuals, data.errors.iter().map(|error| error / usual).collect()])
}

impl Base {
    pub fn new(vintage: &Vintage, slowness: &[f64], tolerance: f64) -> Result<Self> {
        let [times, residuals, errors] = compare(vintage, slowness)?;
        let rows: Vec<usize> = (0..times.len()).filter(|&row| residuals[row].is_finite()).collect();
        let mut pairs = Pairs { tolerance, stations: Vec::new(), numbers: HashMap::new() };
        let (ends, mut sums) = (pairs.ends(vintage), vec![Sums::default(); rows.len()]);
        for &row in &rows {
            let (sums, weight) =
                (&mut sums[pairs.number(ends[row]) as usize], errors[row].powi(-2));
            sums.weight += weight;
            sums.residual += weight * residuals[row];
            sums.time += weight * times[row];
        }
        sums.truncate(pairs.numbers.len());
        let of_rows = |all: &[f64]| -> Vec<f64> { rows.iter().map(|&row| all[row]).collect() };
        let delays = Delays::new(&vintage.survey, &rows);
        let fit = delays.fit_freely(&of_rows(&residuals), &of_rows(&errors))?;
        let mut terms = [HashMap::new(), HashMap::new()];
        for (&row, own) in rows.iter().zip(&delays.of_picks) {
            for end in (0..2).filter(|&end| delays.counts[own[end]] >= FEWEST_PICKS) {
                terms[end].insert(ends[row][end], fit.delays[0] / 2.0 + fit.delays[own[end]]);
            }
        }
        let longest_offset = stats::range(rows.iter().map(|&row| vintage.survey.offset(row))).1;
        Ok(Self {
            pairs,
            sums,
            terms,
            longest_offset,
            estimate_error: ESTIMATE_CAUTION * fit.scatter,
        })
    }

    /// The residual that the base would have had for a pair that it lacks, if it knows both stations.
    fn estimate(&self, [source, receiver]: [usize; 2], offset: f64) -> f64 {
        let sum = |from, to| Some(self.terms[0].get(&from)? + self.terms[1].get(&to)?);
        let known = sum(source, receiver).or_else(|| sum(receiver, source));
        known.filter(|_| offset <= self.longest_offset).unwrap_or(f64::NAN)
    }

    pub fn matches(&mut self, vintage: &Vintage, slowness: &[f64]) -> Result<Matches> {
        let [times, mut residuals, errors] = compare(vintage, slowness)?;
        let ends = self.pairs.ends(vintage);
        let pairs: Array<u32> =
            ends.iter().map(|&ends| self.pairs.number_either_way(ends)).collect();
        let sums = |row: usize| self.sums.get(pairs[row] as usize);
        let of_pairs = |value: &dyn Fn(usize, Option<&Sums>) -> f64| -> Array {
            (0..times.len()).map(|row| value(row, sums(row))).collect()
        };
        let references = of_pairs(&|row, sums| match sums {
            Some(sums) => sums.residual / sums.weight,
            None => self.estimate(ends[row], vintage.survey.offset(row)),
        });
        // Sensors that are listed a little apart were either moved, or only surveyed anew. The
        // times tell which.
        let moves =
            of_pairs(&|row, sums| sums.map_or(0.0, |sums| times[row] - sums.time / sums.weight));
        let roughness = |share: f64| -> f64 {
            let shared = (0..times.len()).filter(|&row| sums(row).is_some());
            let differences =
                shared.map(|row| residuals[row] + share * moves[row] - references[row]);
            let middle = stats::median(differences.clone());
            differences.map(|one| (one - middle).abs()).filter(|size| size.is_finite()).sum()
        };
        if roughness(1.0) < roughness(0.0) {
            residuals.iter_mut().zip(moves.iter()).for_each(|(residual, moved)| *residual += moved);
        }
        Ok(Matches {
            reference_errors: of_pairs(&|_, sums| {
                sums.map_or(f64::NAN, |sums| sums.weight.powf(-0.5))
            }),
            pairs,
            times: times.into(),
            residuals: residuals.into(),
            errors: errors.into(),
            references,
        })
    }
}
