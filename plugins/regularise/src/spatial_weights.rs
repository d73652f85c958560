//! Spatial weights: factors on a penalty that vary by depth, in boxes, or as an array gives them.

use tomoflow_numerics::interpolate::{multilinear, piecewise};
use tomoflow_sdk::inverse::Block;
use tomoflow_sdk::prelude::*;

record! {
    struct Level {
        depth: f64,
        weight: f64,
    }
}

record! {
    struct Area {
        x: Vec<f64>,
        y: Vec<f64>,
        depth: Vec<f64>,
        weight: f64,
    }
}

pub fn with_ports(node: Node) -> Node {
    let weight = || Param::number("weight", "The factor on the penalty.").positive();
    let range = |name, help| Param::number(name, help).unit("m").list().optional();
    let level = [Param::number("depth", "Under the top of the grid.").unit("m"), weight()];
    let area = [
        range("x", "From and to, along the line."),
        range("y", "From and to, across it, in 3-D."),
        range("depth", "From and to, under the top of the grid."),
        weight(),
    ];
    let array =
        "Positive factors on the penalty, by distance and by depth under the top of the grid.";
    let levels = "Factors on the penalty, linear between these depths and constant beyond them.";
    node.input(Input::of::<Sampled>("weights", array).optional())
        .param(Param::group("depth_weights", levels, level).list().optional())
        .param(
            Param::group("box_weights", "Factors on the penalty inside boxes.", area)
                .list()
                .optional(),
        )
}

/// For each unknown of a block, the product of the model's own factor and all that the call gives.
pub fn factors(call: &Call, block: &Block) -> Result<Vec<f64>> {
    let places = || block.range().map(|parameter| place(block, parameter));
    let mut factors =
        block.stiffness.as_ref().map_or_else(|| vec![1.0; block.range().len()], |all| all.to_vec());
    let mut apply = |factor: &dyn Fn(&[f64]) -> f64| {
        factors.iter_mut().zip(places()).for_each(|(total, place)| *total *= factor(&place));
    };
    let levels: Vec<Level> = call.get("depth_weights")?;
    ensure_input!(
        levels.windows(2).all(|pair| pair[0].depth < pair[1].depth),
        "the depths of `depth_weights` must increase"
    );
    if !levels.is_empty() {
        let points: Vec<_> = levels.iter().map(|level| (level.depth, level.weight)).collect();
        apply(&|place| piecewise(&points, place.last().copied().unwrap_or(0.0)));
    }
    for (number, area) in (1..).zip(call.get::<Vec<Area>>("box_weights")?) {
        area.check(block).with_context(|| format!("in box {number} of `box_weights`"))?;
        apply(&|place| if area.holds(place) { area.weight } else { 1.0 });
    }
    if let Some(array) = call.get::<Option<Sampled>>("weights")? {
        let axes = long_axes(&array, block)?;
        let shape: Vec<usize> = axes.iter().map(|axis| axis.2).collect();
        apply(&|place| {
            let index = |(at, (origin, step, _)): (&f64, &(f64, f64, usize))| (at - origin) / step;
            let indices: Vec<f64> = place.iter().zip(&axes).map(index).collect();
            multilinear(&array.values, &shape, &indices)
        });
    }
    Ok(factors)
}

fn place(block: &Block, parameter: usize) -> Vec<f64> {
    (0..block.axes.len()).map(|axis| block.axes[axis][block.position(parameter, axis)]).collect()
}

impl Area {
    /// Its limits from the last axis to the first.
    fn ranges(&self) -> [(&str, &[f64]); 3] {
        [("depth", &self.depth), ("x", &self.x), ("y", &self.y)]
    }

    fn holds(&self, place: &[f64]) -> bool {
        self.ranges().iter().zip(place.iter().rev()).all(|((_, range), at)| match **range {
            [from, to] => (from.min(to)..=from.max(to)).contains(at),
            _ => true,
        })
    }

    fn check(&self, block: &Block) -> Result<()> {
        for (axis, (name, range)) in self.ranges().into_iter().enumerate() {
            let count = range.len();
            ensure_input!(
                matches!(count, 0 | 2),
                "`{name}` needs two values, from and to, not {count}"
            );
            ensure_input!(
                count == 0 || axis < block.axes.len(),
                "block `{}` has no axis `{name}`; remove that limit, or choose another `block`",
                block.name
            );
        }
        ensure_input!(
            block.range().any(|parameter| self.holds(&place(block, parameter))),
            "it holds no unknown of block `{}`; move or widen it",
            block.name
        );
        Ok(())
    }
}

/// The origin, step and length of each axis of the array that has several samples.
fn long_axes(array: &Sampled, block: &Block) -> Result<Vec<(f64, f64, usize)>> {
    let axes = array.axes.iter().zip(array.values.shape()).filter(|(_, count)| **count != 1);
    let axes: Vec<_> = axes.map(|(axis, &count)| (axis.origin, axis.step, count)).collect();
    ensure_input!(
        axes.len() == block.axes.len() && axes.iter().all(|axis| axis.1 != 0.0 && axis.2 > 1),
        "`weights` has the shape {:?}, but block `{}` needs {} axes, each with a step and several samples",
        array.values.shape(),
        block.name,
        block.axes.len()
    );
    if let Some(bad) = array.values.iter().find(|value| !(value.is_finite() && **value > 0.0)) {
        return Err(bad_input!(
            "`weights` holds {bad}; give positive factors, such as 1e-6 for a free part"
        ));
    }
    for (&(origin, step, count), knots) in axes.iter().zip(&block.axes) {
        let end = origin + step * (count - 1) as f64;
        let (first, last) = (knots[0], knots[knots.len() - 1]);
        ensure_input!(
            origin.min(end) <= first.max(last) && origin.max(end) >= first.min(last),
            "an axis of `weights` spans {origin} to {end}, outside the model's {first:.2} to {last:.2}; its axes are the distance along the line and the depth under the top of the grid"
        );
    }
    Ok(axes)
}
