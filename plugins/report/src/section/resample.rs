//! Values at a grid's nodes, on the cells of a vertical cut. It is the grid's own interpolation,
//! done once along x for each column of cells and then down it, which is several times faster.

use crate::figure::Raster;
use tomoflow_geo::Grid;

/// `values` at each cell of `window`. `place` gives the grid's x and y for a distance on the cut.
pub fn resample(
    window: &Raster<()>,
    grid: &Grid,
    values: &[f64],
    place: impl Fn(f64) -> [f64; 2],
) -> Raster {
    let (sampler, depths) = (grid.sampler(), &grid.depth[..]);
    let inverse_steps: Vec<f64> =
        depths.windows(2).map(|pair| (pair[1] - pair[0]).recip()).collect();
    let heights: Vec<f64> = (0..window.rows).map(|row| window.centre(0, row)[1]).collect();
    let (mut raster, mut profile) = (window.map(|_, ()| 0.0), vec![0.0; depths.len()]);
    for column in 0..window.columns {
        let [x, y] = place(window.centre(column, 0)[0]);
        let top = sampler.top(x, y);
        profile.fill(0.0);
        // Above the grid, all the weight falls on the first node of each column round the point.
        sampler.weights([x, y, f64::INFINITY], |node, weight| {
            if weight > 0.0 {
                profile
                    .iter_mut()
                    .zip(&values[node..])
                    .for_each(|(sum, value)| *sum += weight * value);
            }
        });
        let mut level = 0;
        for (cell, z) in raster.cells[column..].iter_mut().step_by(window.columns).zip(&heights) {
            while level + 2 < depths.len() && top - z > depths[level + 1] {
                level += 1;
            }
            let down = ((top - z - depths[level]) * inverse_steps[level]).clamp(0.0, 1.0);
            *cell = profile[level] + down * (profile[level + 1] - profile[level]);
        }
    }
    raster
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_geo::Surface;
    use tomoflow_sdk::testing::noise;

    #[test]
    fn it_agrees_with_the_grids_sampler_inside_and_out() {
        let grid = Grid {
            x: vec![0.0, 2.0, 7.0].into(),
            y: vec![0.0, 1.0].into(),
            depth: vec![0.0, 0.3, 1.0, 4.0].into(),
            top: noise(6, 1).into(),
            ground: Surface::flat(1.0),
        };
        let (values, sampler) = (noise(grid.nodes(), 2), grid.sampler());
        let (low, high, cells) = ([-1.0, -6.0], [8.0, 2.0], [23, 37]);
        let fast =
            resample(&Raster::sample(low, high, cells, |_| ()), &grid, &values, |x| [x, 0.1 * x]);
        let slow =
            Raster::sample(low, high, cells, |[x, z]| sampler.sample(&values, [x, 0.1 * x, z]));
        assert!(fast.cells.iter().zip(&slow.cells).all(|(fast, slow)| (fast - slow).abs() < 1e-12));
    }
}
