//! Where a model's values lie. The first of them are the slowness at the nodes of a grid; any that
//! follow, such as a reflector's depths, have no place on it.

use tomoflow_geo::{Grid, Velocity, distance, stats};
use tomoflow_sdk::prelude::*;

const MOST_POINTS: usize = 100;

record! {
    struct Place {
        x: f64,
        y: Option<f64>,
        z: Option<f64>,
        depth: Option<f64>,
    }
}

pub fn velocity_port() -> Input {
    Input::of::<Velocity>("velocity", "The result, for its grid and its coverage.")
}

pub fn points_param() -> Param {
    let fields = [
        Param::number("x", "In your coordinates.").unit("m"),
        Param::number("y", "Needed if the survey has y.").unit("m").optional(),
        Param::number("z", "The elevation.").unit("m").optional(),
        Param::number("depth", "Under the ground, in place of `z`.").unit("m").min(0).optional(),
    ];
    let help = "Where to look; the nearest node is taken. By default, three places among the rays.";
    Param::group("points", help, fields).list().optional()
}

pub fn check_points(call: &Call) -> Result<()> {
    let places: Vec<Place> = call.get("points")?;
    ensure_input!(places.len() <= MOST_POINTS, "give at most {MOST_POINTS} points");
    for (number, place) in (1..).zip(places) {
        let is_clear = place.z.is_some() != place.depth.is_some();
        ensure_input!(is_clear, "point {number} needs one of `z` and `depth`");
    }
    Ok(())
}

/// The velocity model, which must lie on the first of so many values.
pub fn velocity(call: &Call, values: usize) -> Result<Velocity> {
    let model: Velocity = call.get("velocity")?;
    let nodes = model.grid.nodes();
    ensure_input!(
        nodes <= values,
        "`velocity` has {nodes} nodes, but the inversion's model {values} values; connect its own result"
    );
    Ok(model)
}

/// The nodes in the ground through which rays pass, or all of them if that is not known.
pub fn covered(model: &Velocity) -> Vec<usize> {
    let ground = (0..model.grid.nodes()).filter(|&node| model.grid.is_ground(node));
    let is_hit = |&node: &usize| model.coverage.as_ref().is_some_and(|lengths| lengths[node] > 0.0);
    let hit: Vec<usize> = ground.clone().filter(is_hit).collect();
    if hit.is_empty() { ground.collect() } else { hit }
}

pub fn nearest(grid: &Grid, nodes: impl Iterator<Item = usize>, point: [f64; 3]) -> usize {
    let away = |node: &usize| distance(grid.position(*node), point);
    nodes.min_by(|one, other| away(one).total_cmp(&away(other))).unwrap_or(0)
}

/// The nodes that `points` names.
pub fn chosen(call: &Call, model: &Velocity) -> Result<Vec<usize>> {
    let (places, grid): (Vec<Place>, _) = (call.get("points")?, &model.grid);
    if places.is_empty() {
        let covered = covered(model);
        let along = |axis: usize, share: f64| {
            stats::quantile(covered.iter().map(|&node| grid.position(node)[axis]), share)
        };
        let node = |(across, down): (f64, f64)| {
            let (x, y) = (along(0, across), along(1, 0.5));
            let depth = stats::quantile(covered.iter().map(|&node| grid.burial(node)), down);
            nearest(grid, covered.iter().copied(), [x, y, grid.ground.elevation(x, y) - depth])
        };
        return Ok([(0.25, 0.25), (0.5, 0.5), (0.75, 0.75)].map(node).to_vec());
    }
    let ((low, high), margin) = (grid.bounds(), grid.finest_steps()[0]);
    let node = |(number, place): (usize, Place)| {
        let is_turned = model.frame.rotation != 0.0 || grid.dimensions() == 3;
        ensure_input!(place.y.is_some() || !is_turned, "point {number} needs `y` in this survey");
        let [x, y, _] =
            model.frame.to_local([place.x, place.y.unwrap_or(model.frame.origin_y), 0.0]);
        let y = if grid.dimensions() == 3 { y } else { grid.y[0] };
        let surface = grid.ground.elevation(x, y);
        let point = [x, y, place.z.unwrap_or(surface - place.depth.unwrap_or(0.0))];
        let within =
            |axis: usize| (low[axis] - margin..=high[axis] + margin).contains(&point[axis]);
        let (from, to) = (model.frame.to_user(low), model.frame.to_user(high));
        ensure_input!(
            (0..3).all(within) && point[2] <= surface + margin,
            "point {number} lies outside the ground of the model, which spans x = {:.2} to {:.2} m and elevation {:.2} to {:.2} m",
            from[0],
            to[0],
            from[2],
            to[2]
        );
        Ok(nearest(grid, (0..grid.nodes()).filter(|&node| grid.is_ground(node)), point))
    };
    (1..).zip(places).map(node).collect()
}

/// `x, y, z` of some nodes, in the user's coordinates.
pub fn located(model: &Velocity, nodes: &[usize]) -> Result<Table> {
    let along = |axis: usize| -> Vec<f64> {
        nodes.iter().map(|&node| model.frame.to_user(model.grid.position(node))[axis]).collect()
    };
    Table::new().with("x", along(0))?.with("y", along(1))?.with("z", along(2))
}

/// The area or volume that a node stands for.
pub fn volume(grid: &Grid, node: usize) -> f64 {
    let width = |axis: &[f64], at: usize| match axis.len() {
        1 => 1.0,
        len => (axis[(at + 1).min(len - 1)] - axis[at.saturating_sub(1)]) / 2.0,
    };
    let (column, level) = (node / grid.depth.len(), node % grid.depth.len());
    width(&grid.x, column % grid.x.len())
        * width(&grid.y, column / grid.x.len())
        * width(&grid.depth, level)
}

pub fn table_node() -> Node {
    let help = "Joins appraised fields in one table, with a row for each node in the ground, in \
                your coordinates. Errors are given in m/s and in per cent.";
    Node::new("appraise.table", help, table)
        .input(velocity_port())
        .input(Input::of::<Table>("fields", "From other `appraise` nodes.").list().optional())
        .output(Output::of::<Table>("table", "`x, y, z, velocity`, then the fields."))
        .example(Example::new())
}

fn table(call: &Call) -> Result<Record> {
    let model: Velocity = call.get("velocity")?;
    let ground: Vec<usize> =
        (0..model.grid.nodes()).filter(|&node| model.grid.is_ground(node)).collect();
    let select = |values: &[f64]| -> Vec<f64> { ground.iter().map(|&node| values[node]).collect() };
    let velocities = select(&model.values);
    let mut table = located(&model, &ground)?.with("velocity", velocities.clone())?;
    for fields in call.get::<Vec<Table>>("fields")? {
        velocity(call, fields.rows())?;
        for (name, _) in fields.columns().filter(|(name, _)| *name != "value_err") {
            let values = select(fields.numbers(name)?);
            // To first order, slowness and velocity have the same relative error.
            table = match name.strip_suffix("relative_err") {
                None => table.with(name, values)?,
                Some(kind) => {
                    let percent: Vec<f64> = values.iter().map(|share| 100.0 * share).collect();
                    table
                        .with(
                            &format!("{kind}velocity_err"),
                            tomoflow_numerics::vector::product(&values, &velocities),
                        )?
                        .with(&format!("{kind}velocity_err_percent"), percent)?
                }
            };
        }
    }
    Ok(outputs! { "table" => table })
}
