//! The legacy VTK format, binary and therefore big-endian.

use super::velocity::Field;
use tomoflow_geo::{Point, Velocity};

/// A structured grid with `velocity`, `coverage` if it is known, the `fields`, and `ground` if it has air.
/// `positions` and `is_ground` hold a value for each node.
pub fn encode(
    model: &Velocity,
    fields: &[Field],
    positions: &[Point],
    is_ground: &[bool],
) -> Vec<u8> {
    let grid = &model.grid;
    let (nx, ny, nz, count) = (grid.x.len(), grid.y.len(), grid.depth.len(), grid.nodes());
    // x fastest, then y, then upwards, so that cells have a positive volume.
    let nodes =
        || (0..nz).rev().flat_map(|level| (0..nx * ny).map(move |column| column * nz + level));
    let sizes = if ny == 1 { format!("{nx} {nz} 1") } else { format!("{nx} {ny} {nz}") };
    let mut bytes = Vec::with_capacity(48 * count + 512);
    let header = format!(
        "# vtk DataFile Version 3.0\ntomoflow velocity model, in m and m/s\nBINARY\n\
         DATASET STRUCTURED_GRID\nDIMENSIONS {sizes}\nPOINTS {count} double\n"
    );
    bytes.extend(header.as_bytes());
    nodes().for_each(|node| bytes.extend(positions[node].map(f64::to_be_bytes).as_flattened()));
    bytes.extend(format!("\nPOINT_DATA {count}\n").as_bytes());
    let mut scalars = |name: &str, value_at: &dyn Fn(usize) -> f64| {
        bytes.extend(format!("SCALARS {name} double 1\nLOOKUP_TABLE default\n").as_bytes());
        nodes().for_each(|node| bytes.extend_from_slice(&value_at(node).to_be_bytes()));
        bytes.push(b'\n');
    };
    scalars("velocity", &|node| model.values[node]);
    if let Some(coverage) = &model.coverage {
        scalars("coverage", &|node| coverage[node]);
    }
    for (name, values) in fields {
        scalars(&name.replace(char::is_whitespace, "_"), &|node| values[node]);
    }
    if is_ground.contains(&false) {
        scalars("ground", &|node| is_ground[node].into());
    }
    bytes
}
