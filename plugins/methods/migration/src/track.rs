//! Following a peak or a trough across a section: from seeds, along a guide, or unaided.

use crate::imaging::Imaging;
use crate::offset_classes::FEWEST;
use crate::series::{best_path, peak_near, smooth};
use crate::slant_stack::Column;
use std::collections::BTreeMap;
use std::ops::Range;
use tomoflow_geo::stats;
use tomoflow_numerics::interpolate::or_zero;
use tomoflow_numerics::sort;
use tomoflow_sdk::ndarray::Array2;

/// A track ends where its amplitude stays under this share of its recent mean, or of its seed's.
const FADED: [f64; 2] = [0.4, 0.15];
/// The columns for which a track may run on without its event.
const LONGEST_GAP: usize = 6;
/// How far a seed or a guide may be from its event, in periods.
const SNAP: f64 = 0.7;
/// An event that is found unaided keeps others this many periods away.
const CLEARANCE: f64 = 1.3;
/// The periods above and below an event whose median, and whose peak, it is compared with.
const SURROUNDINGS: [f64; 2] = [5.0, 2.5];
/// Its least amplitude over the median of its surroundings, their peak, and the section's peak.
const PROMINENCE: [f64; 3] = [3.0, 0.2, 0.02];
/// Among close beds no event stands above the median. One with this semblance along itself need not.
const COHERENT: f64 = 0.85;
/// Its least amplitude times its time, over the greatest of any event. Fainter ones are often multiples.
const FAINTEST: f64 = 0.2;
/// Its least length, as a share of the section's.
const SHORTEST: f64 = 0.2;
/// The width in columns over which a track is smoothed.
const SMOOTHING: f64 = 3.0;

/// The level and amplitude of an event in the columns where it was found.
#[derive(Default)]
pub struct Track(BTreeMap<usize, (f64, f64)>);

impl Track {
    /// Each column from the first to the last, with a smooth level.
    pub fn levels(&self) -> Vec<(usize, f64)> {
        let (Some(&first), Some(&last)) = (self.0.keys().next(), self.0.keys().next_back()) else {
            return Vec::new();
        };
        let found =
            |column: usize| self.0.get(&column).map_or((0.0, 0.0), |&(level, _)| (level, 1.0));
        let (levels, weights): (Vec<f64>, Vec<f64>) = (first..=last).map(found).unzip();
        (first..).zip(smooth(&levels, &weights, SMOOTHING)).collect()
    }
}

pub struct Tracker<'a> {
    pub imaging: &'a Imaging,
    pub section: Vec<Column>,
}

impl Tracker<'_> {
    /// Adds to a track from a point of it, over some columns, while `is_free` allows.
    fn follow(
        &self,
        track: &mut Track,
        sign: f64,
        seed: usize,
        columns: impl Iterator<Item = usize>,
        is_free: impl Fn(usize, f64) -> bool,
    ) {
        let (mut level, first) = track.0[&seed];
        let (mut last, mut usual, mut slope) =
            (seed, first, or_zero(&self.section[seed].slopes, level));
        for column in columns {
            let (here, steps) = (&self.section[column], column as f64 - last as f64);
            let expected = level + slope * steps;
            if column.abs_diff(last) > LONGEST_GAP || !is_free(column, expected) {
                return;
            }
            let peak = peak_near(
                &here.amplitudes,
                sign,
                expected,
                0.25 * self.imaging.period(column, expected),
            );
            if let Some((found, height)) =
                peak.filter(|peak| peak.1 > (FADED[0] * usual).max(FADED[1] * first))
            {
                track.0.insert(column, (found, height));
                (last, level, usual) = (column, found, 0.9 * usual + 0.1 * height);
                slope = 0.5 * (slope + or_zero(&here.slopes, found));
            }
        }
    }

    /// The event through some points, by increasing column. Each is tracked half way to the next.
    pub fn through(&self, seeds: &[(usize, f64)]) -> Track {
        let snapped = |sign: f64| {
            let snap = |&(column, level): &(usize, f64)| {
                let reach = SNAP * self.imaging.period(column, level);
                Some((column, peak_near(&self.section[column].amplitudes, sign, level, reach)?))
            };
            seeds.iter().filter_map(snap).filter(|(_, peak)| peak.1 > 0.0).collect::<Vec<_>>()
        };
        let total = |sign: f64| snapped(sign).iter().map(|(_, peak)| peak.1).sum::<f64>();
        let sign = if total(1.0) >= total(-1.0) { 1.0 } else { -1.0 };
        let (seeds, mut track) = (snapped(sign), Track::default());
        for (index, &(column, peak)) in seeds.iter().enumerate() {
            let from = index.checked_sub(1).map_or(0, |before| (seeds[before].0 + column) / 2);
            let to = seeds.get(index + 1).map_or(self.section.len(), |next| (column + next.0) / 2);
            track.0.insert(column, peak);
            self.follow(&mut track, sign, column, (from..column).rev(), |_, _| true);
            self.follow(&mut track, sign, column, column + 1..to, |_, _| true);
        }
        track
    }

    /// The strongest smooth event beside a curve that has a level in each of a run of columns.
    /// Past the curve's ends it is tracked on through the columns of `span`.
    pub fn along(&self, guide: &[(usize, f64)], span: Range<usize>) -> Track {
        const STEPS: i32 = 10;
        let level = |&(column, level): &(usize, f64), step: i32| {
            level + SNAP * self.imaging.period(column, level) * f64::from(step) / f64::from(STEPS)
        };
        let beside = |point: &(usize, f64)| -> Vec<f64> {
            (-STEPS..=STEPS)
                .map(|step| or_zero(&self.section[point.0].amplitudes, level(point, step)))
                .collect()
        };
        let rows: Vec<Vec<f64>> = guide.iter().map(beside).collect();
        let scale = stats::quantile(rows.iter().flatten().map(|value| value.abs()), 0.9)
            .max(f64::MIN_POSITIVE);
        let [peaks, troughs] = [1.0, -1.0].map(|sign| {
            let scores: Vec<Vec<f64>> = rows
                .iter()
                .map(|row| row.iter().map(|value| sign * value / scale).collect())
                .collect();
            (sign, best_path(&scores.iter().map(Vec::as_slice).collect::<Vec<_>>(), 0.2))
        });
        let (sign, (path, _)) = if peaks.1.1 >= troughs.1.1 { peaks } else { troughs };
        let snap = |(point, step): (&(usize, f64), usize)| {
            let (column, level) = (point.0, level(point, step as i32 - STEPS));
            let reach = 0.2 * self.imaging.period(column, level);
            Some((column, peak_near(&self.section[column].amplitudes, sign, level, reach)?))
        };
        let mut track = Track(guide.iter().zip(path).filter_map(snap).collect());
        if let (Some(&first), Some(&last)) = (track.0.keys().next(), track.0.keys().next_back()) {
            self.follow(&mut track, sign, first, (span.start..first).rev(), |_, _| true);
            self.follow(&mut track, sign, last, last + 1..span.end, |_, _| true);
        }
        track
    }

    /// The levels within some periods of a place.
    fn around(&self, column: usize, level: f64, periods: f64) -> Range<usize> {
        let (reach, levels) =
            (periods * self.imaging.period(column, level), self.imaging.plan.levels);
        ((level - reach).round() as usize).min(levels)
            ..((level + reach).round() as usize + 1).min(levels)
    }

    /// The track's median amplitude over the median and over the peak of its surroundings, on their
    /// louder side: noise grows towards the surface, where the fold is low.
    fn prominence(&self, track: &Track, muted: &Array2<bool>) -> [f64; 2] {
        [(SURROUNDINGS[0], 0.5), (SURROUNDINGS[1], 1.0)].map(|(periods, fraction)| {
            stats::median(track.0.iter().map(|(&column, &(level, height))| {
                let near = self.around(column, level, periods);
                let middle = (level as usize).clamp(near.start, near.end);
                let [above, below] = [near.start..middle, middle..near.end].map(|side| {
                    let live = side.filter(|&level| !muted[[column, level]]);
                    let sizes = live.map(|level| self.section[column].amplitudes[level].abs());
                    stats::quantile(sizes.filter(|&size| size > 0.0), fraction)
                });
                height / above.max(below)
            }))
        })
    }

    /// Up to `count` long events that stand out, from the top down. The strongest are tracked first.
    pub fn unaided(&self, count: usize) -> Vec<Track> {
        let (columns, levels) = (self.section.len(), self.imaging.plan.levels);
        // Where the mute leaves too few offsets no event shows its moveout, and direct waves are loud.
        let is_muted = |(column, level)| self.imaging.live(column, level).len() < FEWEST;
        let muted = Array2::from_shape_fn([columns, levels], is_muted);
        let mut seeds: Vec<(usize, usize, f64)> = Vec::new();
        for (column, here) in self.section.iter().enumerate().step_by(LONGEST_GAP) {
            let extremes = here
                .amplitudes
                .windows(3)
                .enumerate()
                .filter(|(_, three)| three[1].abs() > three[0].abs().max(three[2].abs()));
            seeds.extend(extremes.map(|(before, three)| (column, before + 1, three[1])));
        }
        seeds.retain(|&(column, level, _)| !muted[[column, level]]);
        sort::by_number(&mut seeds, |seed| -seed.2.abs());
        let faintest = PROMINENCE[2] * seeds.first().map_or(0.0, |seed| seed.2.abs());
        let mut taken = muted.clone();
        let mut tried = Array2::from_elem([columns, levels], false);
        let mut found: Vec<(f64, Track)> = Vec::new();
        for (column, level, amplitude) in
            seeds.into_iter().take_while(|seed| seed.2.abs() >= faintest)
        {
            if taken[[column, level]] || tried[[column, level]] {
                continue;
            }
            let mut track = Track([(column, (level as f64, amplitude.abs()))].into());
            let is_free =
                |column: usize, level: f64| taken.get([column, level as usize]) == Some(&false);
            self.follow(&mut track, amplitude.signum(), column, (0..column).rev(), is_free);
            self.follow(&mut track, amplitude.signum(), column, column + 1..columns, is_free);
            let length = track.0.len() as f64;
            let [over_median, over_peak] = if length >= SHORTEST * columns as f64 {
                self.prominence(&track, &muted)
            } else {
                [0.0; 2]
            };
            let coherence = |(&column, &(level, _)): (&usize, &(f64, f64))| {
                or_zero(&self.section[column].coherence, level)
            };
            let is_kept = over_peak >= PROMINENCE[1]
                && (over_median >= PROMINENCE[0]
                    || stats::median(track.0.iter().map(coherence)) >= COHERENT);
            let (marks, periods) =
                if is_kept { (&mut taken, CLEARANCE) } else { (&mut tried, 0.1) };
            for (&column, &(level, _)) in &track.0 {
                self.around(column, level, periods).for_each(|level| marks[[column, level]] = true);
            }
            found.extend(is_kept.then_some((length * over_peak, track)));
        }
        let strength = |track: &Track| {
            stats::median(
                track
                    .0
                    .iter()
                    .map(|(&column, &(level, height))| height * self.imaging.time(column, level)),
            )
        };
        let strongest = stats::range(found.iter().map(|(_, track)| strength(track))).1;
        found.retain(|(_, track)| strength(track) >= FAINTEST * strongest);
        sort::by_number(&mut found, |one| -one.0);
        let mut tracks: Vec<Track> =
            found.into_iter().take(count).map(|(_, track)| track).collect();
        let middle = |track: &Track| stats::median(track.0.values().map(|point| point.0));
        sort::by_number(&mut tracks, middle);
        tracks
    }
}
