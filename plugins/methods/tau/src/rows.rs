//! The Jacobian T_ray + T_ref. A change of slowness acts along a pick's own ray, and also moves the
//! reflector: that takes 2 cos(incidence) times its integral along the normal ray off the time.

use super::migrate::Migrated;
use super::sigma::TauRays;
use tomoflow_geo::Point;
use tomoflow_rays::integral::PathIntegral;
use tomoflow_rays::reflection::fermat::{Mirror, Reflection};
use tomoflow_sdk::{host, prelude::*};

/// The most parallel tasks of an adjoint product. Each needs a vector as long as the model.
const MOST_ADJOINT_TASKS: usize = 8;

/// Integrates a change of the model along rays, in either domain.
pub struct Kernel<'a> {
    pub integral: &'a PathIntegral,
    pub tau: Option<TauRays>,
    pub nodes: usize,
}

impl Kernel<'_> {
    fn columns(&self) -> usize {
        self.nodes * if self.tau.is_some() { 2 } else { 1 }
    }

    /// A row for each path.
    pub fn rows<'a>(&self, paths: impl Iterator<Item = &'a [Point]>) -> SparseMatrix {
        let mut rows = SparseRows::new(self.columns());
        for path in paths {
            let add = |column, entry| rows.add(column, entry);
            match &self.tau {
                Some(tau) => tau.entries(self.integral, path, add),
                None => self.integral.lengths(path, add),
            }
            rows.end_row();
        }
        rows.finish()
    }
}

/// A pick's ray, and its factor on each normal ray that moves its reflection point.
pub struct Ray {
    pub pick: usize,
    pub path: Vec<Point>,
    pub movement: Vec<(usize, f64)>,
}

impl Ray {
    /// The normal rays are counted through all the reflectors.
    pub fn reflected(found: Reflection, migrated: &[Migrated], mirrors: &[Mirror]) -> Self {
        let Reflection { pick, mirror, path, turn, shortening, .. } = found;
        let first: usize = migrated[..mirror].iter().map(|one| one.rays.len()).sum();
        let reflector = &mirrors[mirror].reflector;
        let factor = |(point, weight): (usize, f64)| {
            let ray = reflector.rows[point];
            (first + ray, -shortening * weight / migrated[mirror].rays[ray].dip.cos())
        };
        Self { pick, movement: reflector.weights(path[turn][0]).map(factor).collect(), path }
    }
}

/// The rows of some picks.
pub struct PickRows {
    picks: Vec<usize>,
    along_rays: SparseMatrix,
    movement: SparseMatrix,
}

impl PickRows {
    pub fn new(kernel: &Kernel, rays: &[Ray], normal_rays: usize) -> Self {
        let mut movement = SparseRows::new(normal_rays);
        rays.iter().for_each(|ray| movement.push(ray.movement.iter().copied()));
        Self {
            picks: rays.iter().map(|ray| ray.pick).collect(),
            along_rays: kernel.rows(rays.iter().map(|ray| &ray.path[..])),
            movement: movement.finish(),
        }
    }
}

/// `along_rays + movement · along_normals`, left as a product since many picks share each normal ray.
pub struct Jacobian {
    pub picks: usize,
    pub blocks: Vec<PickRows>,
    pub along_normals: SparseMatrix,
}

impl LinearOperator for Jacobian {
    fn shape(&self) -> (usize, usize) {
        (self.picks, self.along_normals.columns())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let mut normals = vec![0.0; self.along_normals.rows()];
        self.along_normals.add_forward(x, &mut normals)?;
        let parts = host::parallel_each(self.blocks.iter().collect(), |block| -> Result<_> {
            let mut times = vec![0.0; block.picks.len()];
            block.along_rays.add_forward(x, &mut times)?;
            block.movement.add_forward(&normals, &mut times).map(|()| times)
        });
        for (block, times) in self.blocks.iter().zip(parts) {
            block.picks.iter().zip(times?).for_each(|(&pick, time)| y[pick] += time);
        }
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let tasks = self.blocks.chunks(self.blocks.len().div_ceil(MOST_ADJOINT_TASKS).max(1));
        let parts = host::parallel_each(tasks.collect(), |blocks| {
            let mut sums = [vec![0.0; x.len()], vec![0.0; self.along_normals.rows()]];
            for block in blocks {
                for (row, &pick) in block.picks.iter().enumerate() {
                    for (matrix, sums) in [&block.along_rays, &block.movement].iter().zip(&mut sums)
                    {
                        let ((columns, entries), factor) = (matrix.row(row), y[pick]);
                        for (&column, entry) in columns.iter().zip(entries) {
                            sums[column as usize] += factor * entry;
                        }
                    }
                }
            }
            sums
        });
        let mut normals = vec![0.0; self.along_normals.rows()];
        for part in parts {
            for (sums, terms) in [&mut *x, &mut normals[..]].into_iter().zip(part) {
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
        self.along_normals.add_adjoint(&normals, x)
    }
}
