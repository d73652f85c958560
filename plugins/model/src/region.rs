//! Parts of a model that are fixed, or have bounds of their own.

use tomoflow_geo::{Grid, Surface};
use tomoflow_sdk::prelude::*;

record! {
    struct Corner {
        x: f64,
        z: f64,
    }
}

record! {
    pub struct Region {
        x: Vec<f64>,
        y: Vec<f64>,
        z: Vec<f64>,
        depth: Vec<f64>,
        polygon: Vec<Corner>,
        pub velocity: Option<f64>,
        pub fixed: bool,
        pub min_velocity: Option<f64>,
        pub max_velocity: Option<f64>,
    }
}

pub fn bound_params() -> [Param; 2] {
    [("min_velocity", "No cell becomes slower."), ("max_velocity", "No cell becomes faster.")]
        .map(|(name, help)| Param::number(name, help).unit("m/s").positive().optional())
}

pub fn check_bounds(min: Option<f64>, max: Option<f64>) -> Result<()> {
    if let (Some(min), Some(max)) = (min, max) {
        ensure_input!(min <= max, "`min_velocity` is {min} m/s, above `max_velocity`, {max} m/s");
    }
    Ok(())
}

pub fn param() -> Param {
    let range = |name, help| Param::number(name, help).unit("m").list().optional();
    let corner = [
        Param::number("x", "Along the line.").unit("m"),
        Param::number("z", "Elevation.").unit("m"),
    ];
    let own = [
        range("x", "From and to, along the line."),
        range("y", "From and to, in 3-D."),
        range("z", "From and to, in elevation."),
        range("depth", "From and to, under the ground."),
        Param::group("polygon", "Its outline.", corner).list().optional(),
        Param::number("velocity", "Fixes the region at this velocity.")
            .unit("m/s")
            .positive()
            .optional(),
        Param::boolean("fixed", "Fixes the region at the start model's velocities.").default(false),
    ];
    Param::group(
        "regions",
        "Each holds the nodes inside all of its limits; a later one wins. Nothing is smoothed across a region's edge.",
        own.into_iter().chain(bound_params()).collect::<Vec<_>>(),
    )
    .list()
    .optional()
}

impl Region {
    pub fn check(&self) -> Result<()> {
        for (name, range) in
            [("x", &self.x), ("y", &self.y), ("z", &self.z), ("depth", &self.depth)]
        {
            ensure_input!(
                matches!(range.len(), 0 | 2),
                "`{name}` needs two values, from and to, not {}",
                range.len()
            );
        }
        ensure_input!(
            !matches!(self.polygon.len(), 1 | 2),
            "`polygon` needs three corners or more"
        );
        ensure_input!(
            !(self.fixed || self.velocity.is_some())
                || self.min_velocity.or(self.max_velocity).is_none(),
            "a fixed region takes no `min_velocity` or `max_velocity`"
        );
        check_bounds(self.min_velocity, self.max_velocity)
    }

    /// The depths of the region's top and base, where they run parallel to the ground.
    pub fn level_edges(&self, ground: &Surface) -> Vec<f64> {
        let level = ground.z.iter().all(|&z| z == ground.z[0]);
        let by_elevation = self.z.iter().filter(|_| level).map(|z| ground.z[0] - z);
        self.depth.iter().copied().chain(by_elevation).collect()
    }

    pub fn holds(&self, grid: &Grid, node: usize) -> bool {
        let [x, y, z] = grid.position(node);
        let slack = 1e-6 * grid.depth[1];
        let within = |range: &[f64], value: f64| match *range {
            [from, to] => (from.min(to) - slack..=from.max(to) + slack).contains(&value),
            _ => true,
        };
        // Probes round it, so that a node on the outline counts as inside.
        let probes = [
            [-2.0, -1.0],
            [-1.0, 2.0],
            [1.0, -2.0],
            [2.0, 1.0],
            [-1.0, -2.0],
            [-2.0, 1.0],
            [2.0, -1.0],
            [1.0, 2.0],
        ];
        let outlined =
            || probes.iter().any(|[dx, dz]| self.encloses(x + dx * slack, z + dz * slack));
        within(&self.x, x)
            && within(&self.y, y)
            && within(&self.z, z)
            && within(&self.depth, grid.burial(node).max(0.0))
            && (self.polygon.is_empty() || outlined())
    }

    /// By the parity of the edges that a level ray crosses.
    fn encloses(&self, x: f64, z: f64) -> bool {
        let edges = self.polygon.iter().zip(self.polygon.iter().cycle().skip(1));
        let crossed = edges.filter(|(a, b)| {
            (a.z > z) != (b.z > z) && x < a.x + (z - a.z) / (b.z - a.z) * (b.x - a.x)
        });
        crossed.count() % 2 == 1
    }
}
