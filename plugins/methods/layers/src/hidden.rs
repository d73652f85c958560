//! The blind zone (Soske, 1959): how thick a layer of middling velocity could lie on an interface,
//! and give no first arrival.

use crate::column::Column;

const VELOCITIES: usize = 20;
const OFFSETS: usize = 400;

#[derive(Clone, Copy, Default)]
pub struct Hidden {
    pub velocity: f64,
    pub thickness: f64,
    /// How much deeper the interface would then lie.
    pub deepening: f64,
}

/// Of the layers that could hide on an interface, the one that would deepen it most.
pub fn worst(column: &Column, interface: usize, longest: f64) -> Hidden {
    let (above, below) = (column.layers[interface - 1], column.layers[interface]);
    let (first, head) = (column.times(interface + 1), below.velocity.recip());
    let (slowest, intercept) = (above.velocity_at(below.top), column.intercept(head, below.top));
    let with_velocity = |step: usize| {
        let velocity = slowest * (below.velocity / slowest).powf(step as f64 / VELOCITIES as f64);
        // Its head wave must nowhere come first, which bounds its intercept from below.
        let offsets = (0..=OFFSETS).map(|at| longest * at as f64 / OFFSETS as f64);
        let least = offsets.map(|offset| first(offset) - offset / velocity).fold(0.0, f64::max);
        let (mut shallow, mut top) = (above.top, below.top);
        for _ in 0..30 {
            let middle = 0.5 * (shallow + top);
            *(if column.intercept(velocity.recip(), middle) < least {
                &mut shallow
            } else {
                &mut top
            }) = middle;
        }
        // It then takes up the rest of the intercept of the wave from below.
        let thickness = (intercept - column.intercept(head, top))
            / (2.0 * (velocity.powi(-2) - head * head).sqrt());
        Hidden { velocity, thickness, deepening: top + thickness - below.top }
    };
    let all = (1..VELOCITIES).map(with_velocity).filter(|hidden| hidden.deepening > 0.0);
    all.max_by(|a, b| a.deepening.total_cmp(&b.deepening)).unwrap_or_default()
}
