//! Which wave each phase of the picks is, and interfaces for the reflections.

use crate::column::{Column, Layer};
use crate::layers::Wave;
use std::collections::{BTreeMap, BTreeSet};
use tomoflow_geo::{Survey, stats};
use tomoflow_numerics::{robust::Line, sort};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// A reflection belongs to an interface whose vertical time is within this factor of its own.
const SAME_INTERFACE: f64 = 1.3;
/// A code whose nearest offset is under this share of its farthest holds the direct wave.
const NEAR: f64 = 0.1;

/// The picks of one phase, or of one of rayinvr's codes for first arrivals.
pub struct Phase {
    pub number: u32,
    pub picks: Vec<usize>,
    /// The offset and time of those that are fitted.
    pub times: Vec<(f64, f64)>,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    First,
    /// A code of first arrivals, some of whose picks may come after another wave.
    Refracted,
    Head,
    Reflected,
}

/// The phases that have picks to fit.
pub fn group(survey: &Survey, data: &Observations, head_waves: &[usize]) -> Result<Vec<Phase>> {
    let codes = survey.picks.numbers("code").ok();
    let code = |pick: usize| codes.map(|codes| codes[pick] as u32);
    let firsts = data.used_rows().filter(|&pick| survey.phases[pick] == 0);
    let first_codes: BTreeSet<u32> = firsts.filter_map(code).collect();
    let mut groups = BTreeMap::<_, Vec<usize>>::new();
    for (pick, &phase) in survey.phases.iter().enumerate() {
        let key = match code(pick).filter(|code| first_codes.contains(code)) {
            Some(code) if phase == 0 || phase == code => (Kind::Refracted, code),
            _ if phase == 0 => (Kind::First, 0),
            _ if head_waves.contains(&(phase as usize)) => (Kind::Head, phase),
            _ => (Kind::Reflected, phase),
        };
        groups.entry(key).or_default().push(pick);
    }
    let phase = |((kind, number), picks): (_, Vec<usize>)| {
        let used = picks.iter().filter(|&&pick| data.used[pick] != 0);
        let times: Vec<_> = used.map(|&pick| (survey.offset(pick), data.values[pick])).collect();
        (!times.is_empty() || kind == Kind::First).then_some(Phase { number, picks, times, kind })
    };
    let phases: Vec<Phase> = groups.into_iter().filter_map(phase).collect();
    for &number in head_waves {
        ensure_input!(
            phases.iter().any(|phase| phase.number as usize == number),
            "`head_waves` names phase {number}, but no fitted pick has it; correct the list"
        );
    }
    Ok(phases)
}

impl Phase {
    /// The two-way vertical time and the RMS velocity, from t² = t₀² + x² / v².
    fn hyperbola(&self) -> (f64, f64) {
        let squares: Vec<[f64; 2]> = self.times.iter().map(|(x, t)| [x * x, t * t]).collect();
        let (line, least) =
            (Line::through(&squares), stats::range(self.times.iter().map(|at| at.1)).0);
        (line.at(0.0).sqrt().max(0.1 * least), line.slope.sqrt().recip())
    }

    /// The layer along whose top a labelled refraction runs: that nearest its apparent velocity.
    fn refractor(&self, column: &Column) -> Option<usize> {
        let (nearest, farthest) = stats::range(self.times.iter().map(|pick| pick.0));
        let first = match self.kind {
            Kind::First | Kind::Reflected => return None,
            Kind::Refracted if nearest < NEAR * farthest => return Some(0),
            Kind::Refracted => 0,
            Kind::Head => 1,
        };
        let slowness =
            Line::through(&Vec::from_iter(self.times.iter().map(|&(x, t)| [x, t]))).slope;
        let distance = |&layer: &usize| (column.layers[layer].velocity.recip() - slowness).abs();
        (first..column.layers.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }
}

/// The reflections, from the shallowest down, each with its hyperbola.
fn reflections(phases: &[Phase]) -> Vec<(&Phase, (f64, f64))> {
    let reflected = phases.iter().filter(|phase| phase.kind == Kind::Reflected);
    let mut all: Vec<_> = reflected.map(|phase| (phase, phase.hyperbola())).collect();
    sort::by_number(&mut all, |(_, (time, _))| *time);
    all
}

/// Gives each reflection an interface: one of the refracted waves' if that is near, or else a new
/// one. Velocities that no refracted wave has measured come from Dix's formula.
pub fn add_reflectors(refracted: Option<Column>, phases: &[Phase]) -> Result<Column> {
    let mut is_measured = refracted.is_some();
    let unknown = Layer { top: 0.0, velocity: 1.0, gradient: 0.0 };
    let mut column = refracted.unwrap_or(Column { layers: vec![unknown], base: 0.0 });
    let (mut layer, mut above) = (0, (0.0, 0.0_f64));
    for (phase, (time, velocity)) in reflections(phases) {
        let vertical =
            |column: &Column, layer: usize| column.intercept(0.0, column.layers[layer].top);
        while layer + 1 < column.layers.len()
            && SAME_INTERFACE * vertical(&column, layer + 1) < time
        {
            (layer, is_measured) = (layer + 1, true);
        }
        if !is_measured {
            let dix = (velocity.powi(2) * time - above.1.powi(2) * above.0) / (time - above.0);
            let own = &mut column.layers[layer].velocity;
            ensure_input!(
                layer > 0 || velocity.is_finite(),
                "the times of phase {} do not grow with offset, so they give no velocity; add \
                 longer offsets or first arrivals, or give a `start`",
                phase.number
            );
            *own = match dix.sqrt() {
                _ if layer == 0 => velocity,
                found if found.is_finite() => found.clamp(0.5 * *own, 3.0 * *own),
                _ => *own,
            };
        }
        let below = column.layers.get(layer + 1).map(|_| vertical(&column, layer + 1));
        let own = column.layers[layer];
        let endless =
            Column { layers: column.layers[..=layer].to_vec(), base: column.base.max(own.top) };
        let top = endless.depth_at(time).max(1.02 * own.top);
        is_measured = below.is_some_and(|below| below < SAME_INTERFACE * time);
        if is_measured {
            column.layers[layer + 1].top = top;
        } else {
            column
                .layers
                .insert(layer + 1, Layer { top, velocity: own.velocity_at(top), gradient: 0.0 });
        }
        for lower in layer + 2..column.layers.len() {
            column.layers[lower].top =
                column.layers[lower].top.max(1.1 * column.layers[lower - 1].top);
        }
        column.base = column.base.max(1.3 * column.layers[column.layers.len() - 1].top);
        (layer, above) = (layer + 1, (time, velocity));
    }
    Ok(column)
}

/// Each phase's wave. A reflection goes to the interface of the nearest vertical time.
pub fn waves(column: &Column, phases: &[Phase]) -> Result<Vec<Wave>> {
    let count = column.layers.len();
    let (reflections, mut interfaces, mut next) = (reflections(phases), BTreeMap::new(), 1);
    ensure_input!(
        reflections.len() < count,
        "the start has {} interfaces, and the picks {} reflections; choose fewer with `phases`, \
         or add layers to the start",
        count - 1,
        reflections.len()
    );
    for (at, (phase, (time, _))) in reflections.iter().enumerate() {
        let distance =
            |&layer: &usize| (column.intercept(0.0, column.layers[layer].top) / time).ln().abs();
        let free = next..=count - (reflections.len() - at);
        let nearest = free.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(next);
        interfaces.insert(phase.number, nearest);
        next = nearest + 1;
    }
    let refractors = Vec::from_iter(phases.iter().map(|phase| phase.refractor(column)));
    let wave = |(phase, refractor): (&Phase, &Option<usize>)| match (phase.kind, *refractor) {
        (Kind::Reflected, _) => Wave::reflection(interfaces[&phase.number]),
        (Kind::Head, Some(layer)) => Wave::head(layer),
        // It may dive as far as the next code's layer.
        (_, Some(reaches)) => {
            let deeper = refractors.iter().flatten().filter(|&&layer| layer > reaches);
            Wave { reaches, enters: *deeper.min().unwrap_or(&count) }
        }
        (_, None) => Wave::first(count),
    };
    Ok(phases.iter().zip(&refractors).map(wave).collect())
}
