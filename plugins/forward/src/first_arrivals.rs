//! First arrivals from the eikonal solver's fields, one for each source or each receiver.

use std::sync::Arc;
use tomoflow_geo::{Point, Rays, Survey, memory};
use tomoflow_rays::anisotropy::Symmetry;
use tomoflow_rays::eikonal::{Purpose, Solver};
use tomoflow_rays::geometry;
use tomoflow_rays::integral::PathIntegral;
use tomoflow_rays::jacobian::{Form, RowBuilder};
use tomoflow_sdk::cluster::{MapShare, Share};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::{anyhow::ensure, prelude::*};

/// Past this many picks, `rays` keeps an even share of the paths.
const MOST_PATHS: f64 = 20_000.0;

/// Whether `rays` keeps a pick's path. It steps by the golden ratio, as an even stride could fall on
/// one receiver in every shot.
pub fn is_kept(pick: usize, picks: usize) -> bool {
    (pick as f64 * 0.618_033_988_75).fract() * picks as f64 <= MOST_PATHS
}

pub fn node() -> Node {
    geometry::with_ports(Node::new(
        "forward.eikonal",
        "First-arrival times and curved rays from a factored eikonal solver, in 2-D or 3-D. No ray \
         crosses the air.",
        run,
    ))
    .params(Solver::params(1))
    .param(
        Param::choice(
            "times",
            &["rays", "field", "auto"],
            "`rays` integrates slowness along each ray, which follows the ground exactly and agrees \
             with the Jacobian. `field` reads the solver's times and needs no rays. `auto` takes \
             `field` on a rectangular grid with no air.",
        )
        .default("rays"),
    )
    .param(Form::param())
    .param(Symmetry::param())
    .check(check_symmetry)
    .example(Example::new().set("order", 2).set("times", "field"))
    .example(Example::new().set("jacobian", "paths"))
    .example(Example::new().set("symmetry", "tti"))
}

fn check_symmetry(call: &Call) -> Result<()> {
    let (times, jacobian): (String, String) = (call.get("times")?, call.get("jacobian")?);
    let needs_isotropy = call.get::<i64>("order")? == 2 || times == "field" || jacobian == "paths";
    ensure_input!(
        Symmetry::read(call)? == Symmetry::Isotropic || !needs_isotropy,
        "with a `symmetry`, times are integrated along rays, which makes them of second order, and the \
         Jacobian is a matrix; remove `order=2`, `times=field` and `jacobian=paths`"
    );
    Ok(())
}

fn run(call: &Call) -> Result<Record> {
    let ((survey, grid), symmetry) = (geometry::read_ports(call)?, Symmetry::read(call)?);
    let fields = [vec![Field::slowness(grid.nodes())], symmetry.fields(grid.nodes())].concat();
    let is_anisotropic = symmetry != Symmetry::Isotropic;
    let along_rays = match call.get::<String>("times")?.as_str() {
        "auto" => {
            is_anisotropic
                || !grid.is_regular()
                || (0..grid.top.len()).any(|column| !grid.is_ground(column * grid.depth.len()))
        }
        times => times == "rays",
    };
    let map = FirstArrivals {
        solver: Solver::read(call, &grid, if along_rays { Purpose::Rays } else { Purpose::Times })?
            .into(),
        integral: PathIntegral::new(&grid, 1.0).into(),
        form: if is_anisotropic { Form::Matrix } else { Form::read(call, &survey, &grid)? },
        shape: (survey.count(), fields.len() * grid.nodes()),
        along_rays,
        gathers: Gathers::new(&survey),
    };
    let job = format!("tracing {} picks through {} nodes", survey.count(), grid.nodes());
    let bytes = map.solver.peak_bytes(map.gathers.origins.len().div_ceil(call.ranks()))
        + fields.len() as f64 * map.form.peak_bytes(&survey, &grid, call.ranks());
    memory::ensure_fits(bytes, &job, "use larger cells, fewer picks or a lower `refinement`")?;
    Ok(outputs! { "forward" => MapHandle::new(map).taking(fields)? })
}

/// The picks, grouped by the end from which a field is solved.
pub struct Gathers {
    pub origins: Vec<Point>,
    /// Each origin's picks, and their other ends.
    pub picks: Vec<Vec<usize>>,
    pub ends: Vec<Vec<Point>>,
    pub origins_are_sources: bool,
}

impl Gathers {
    /// By reciprocity either end can be the origin, so take the kind that needs fewer fields.
    pub fn new(survey: &Survey) -> Self {
        let (by_source, by_receiver) = (survey.by_source(), survey.by_receiver());
        let origins_are_sources = by_source.len() <= by_receiver.len();
        let mut groups = if origins_are_sources { by_source } else { by_receiver };
        groups.retain_mut(|(_, picks)| {
            picks.retain(|&pick| survey.phases[pick] == 0);
            !picks.is_empty()
        });
        let (origins, picks): (_, Vec<Vec<usize>>) = groups.into_iter().unzip();
        let end = |&pick: &usize| {
            if origins_are_sources { survey.receiver(pick) } else { survey.source(pick) }
        };
        let ends = picks.iter().map(|picks| picks.iter().map(end).collect()).collect();
        Self { origins, picks, ends, origins_are_sources }
    }
}

struct FirstArrivals {
    solver: Arc<Solver>,
    integral: Arc<PathIntegral>,
    form: Form,
    gathers: Gathers,
    shape: (usize, usize),
    along_rays: bool,
}

impl FirstArrivals {
    /// A run of whole gathers. The first share also has the picks that are in no gather.
    fn share(&self, share: &Share) -> MapShare {
        let Gathers { ref origins, ref picks, ref ends, origins_are_sources } = self.gathers;
        let (own, mut rows) = (share.of(origins.len()), Vec::new());
        let renumber = |picks: &Vec<usize>| {
            rows.extend(picks);
            (rows.len() - picks.len()..rows.len()).collect()
        };
        let gathers = Gathers {
            picks: picks[own.clone()].iter().map(renumber).collect(),
            origins: origins[own.clone()].to_vec(),
            ends: ends[own].to_vec(),
            origins_are_sources,
        };
        if share.index == 0 {
            let mut gathered = vec![false; self.shape.0];
            picks.iter().flatten().for_each(|&pick| gathered[pick] = true);
            rows.extend((0..self.shape.0).filter(|&pick| !gathered[pick]));
        }
        let (solver, integral) = (self.solver.clone(), self.integral.clone());
        let map = Self { solver, integral, gathers, shape: (rows.len(), self.shape.1), ..*self };
        MapShare::new(MapHandle::new(map), rows)
    }

    fn rays(&self, model: &[f64]) -> Result<Rays> {
        let Gathers { origins, picks, ends, origins_are_sources } = &self.gathers;
        let traced = self.solver.each_field(model, origins, |gather, field| {
            let mut traced = Vec::new();
            field.trace(&ends[gather], |end, path, arrived| {
                let pick = picks[gather][end];
                let kept = is_kept(pick, self.shape.0);
                traced.push((pick, if kept { path.to_vec() } else { Vec::new() }, arrived));
            });
            traced
        })?;
        let (mut paths, mut failed) = (vec![Vec::new(); self.shape.0], 0);
        for (pick, mut path, arrived) in traced.into_iter().flatten() {
            if *origins_are_sources {
                path.reverse();
            }
            paths[pick] = path;
            failed += usize::from(!arrived);
        }
        Ok(Rays::new(&paths, failed))
    }
}

impl Map for FirstArrivals {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn evaluate(&self, model: &[f64], times: &mut [f64]) -> Result<()> {
        let Gathers { origins, picks, ends, .. } = &self.gathers;
        let by_gather = self.solver.each_field(model, origins, |gather, field| {
            if !self.along_rays {
                return ends[gather].iter().map(|&end| field.time(end)).collect();
            }
            let mut times = vec![0.0; ends[gather].len()];
            field.trace(&ends[gather], |end, path, _| {
                times[end] = match self.solver.symmetry {
                    Symmetry::Isotropic => self.integral.time(path, model),
                    symmetry => self.integral.anisotropic_time(path, (model, symmetry), |_, _| ()),
                }
            });
            times
        })?;
        times.fill(f64::NAN);
        for (&pick, time) in picks.iter().flatten().zip(by_gather.into_iter().flatten()) {
            times[pick] = time;
        }
        Ok(())
    }

    fn linearise(&self, model: &[f64], times: &mut [f64]) -> Result<Operator> {
        let Gathers { origins, picks, ends, .. } = &self.gathers;
        let builder = RowBuilder::new(&self.integral, self.form, model);
        let blocks = self.solver.each_field(model, origins, |gather, field| {
            let mut rows = builder.rows();
            field.trace(&ends[gather], |end, path, _| {
                let time = (!self.along_rays).then(|| field.time(path[0]));
                match self.solver.symmetry {
                    Symmetry::Isotropic => rows.add(picks[gather][end], path, time),
                    symmetry => rows.add_anisotropic(picks[gather][end], path, symmetry),
                }
            });
            rows.finish()
        })?;
        builder.assemble(blocks, times)
    }

    fn call(&self, method: &str, argument: &Value) -> Result<Option<Value>> {
        if method == "share" {
            return Ok(Some(self.share(&argument.to()?).into()));
        }
        if method != "rays" {
            return Ok(None);
        }
        let model: Array = argument.to()?;
        ensure!(model.len() == self.shape.1, "rays need each of the model's values");
        Ok(Some(self.rays(&model)?.into()))
    }
}
