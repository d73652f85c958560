//! Lines and models whose times are known in closed form, as the files that users would have.

use crate::support::Sandbox;

/// Distance along the line, and elevation.
pub type Point = [f64; 2];

pub fn distance(from: Point, to: Point) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}

/// The time along a straight ray at 1,000 m/s.
pub fn uniform(from: Point, to: Point) -> f64 {
    distance(from, to) / 1000.0
}

/// The velocity that [`diving`] belongs to.
pub fn gradient(point: Point) -> f64 {
    500.0 - 50.0 * point[1]
}

/// The time along a circular ray: acosh(1 + g²r² / 2v₁v₂) / g.
pub fn diving(from: Point, to: Point) -> f64 {
    let spread = (50.0 * distance(from, to)).powi(2) / (2.0 * gradient(from) * gradient(to));
    (1.0 + spread).acosh() / 50.0
}

/// The earlier of the direct wave and the head wave, on a layer over a half-space.
pub fn over_a_layer(offset: f64, thickness: f64, slow: f64, fast: f64) -> f64 {
    let delay = 2.0 * thickness * (slow.powi(-2) - fast.powi(-2)).sqrt();
    (offset / slow).min(offset / fast + delay)
}

/// Repeatable numbers, uniform from 0 to 1.
pub fn random(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// The ends are places in [`Line::sensors`], counted from 0.
#[derive(Clone, Copy)]
pub struct Pick {
    pub source: usize,
    pub receiver: usize,
    pub time: f64,
}

#[derive(Clone, Default)]
pub struct Line {
    pub sensors: Vec<Point>,
    pub picks: Vec<Pick>,
}

impl Line {
    /// Every source with every receiver that is not on its spot. Receivers are listed first, and a
    /// source on a receiver's spot shares its sensor.
    pub fn new(sources: &[Point], receivers: &[Point], time: impl Fn(Point, Point) -> f64) -> Self {
        let mut line = Self { sensors: receivers.to_vec(), picks: Vec::new() };
        for &from in sources {
            if !line.sensors.contains(&from) {
                line.sensors.push(from);
            }
            let source = line.sensors.iter().position(|&sensor| sensor == from).unwrap();
            for (receiver, &to) in receivers.iter().enumerate().filter(|(_, to)| **to != from) {
                line.picks.push(Pick { source, receiver, time: time(from, to) });
            }
        }
        line
    }

    /// 24 geophones 2 m apart on this ground, with shots at five of them: 115 picks.
    pub fn base(ground: impl Fn(f64) -> f64, time: impl Fn(Point, Point) -> f64) -> Self {
        let at = |station: u32| [2.0 * f64::from(station), ground(2.0 * f64::from(station))];
        Self::new(&[0, 6, 12, 17, 23].map(at), &(0..24).map(at).collect::<Vec<_>>(), time)
    }

    /// The base line on level ground over [`gradient`], with noise of 0.2 ms.
    pub fn noisy() -> Self {
        Self::base(|_| 0.0, diving).with_noise(2e-4, 1)
    }

    /// Adds Gaussian noise of this standard deviation to each time.
    pub fn with_noise(mut self, deviation: f64, seed: u64) -> Self {
        let mut next = random(seed);
        for pick in &mut self.picks {
            pick.time += deviation * ((0..12).map(|_| next()).sum::<f64>() - 6.0);
        }
        self
    }

    pub fn ends(&self, pick: &Pick) -> [Point; 2] {
        [self.sensors[pick.source], self.sensors[pick.receiver]]
    }

    pub fn times(&self) -> Vec<f64> {
        self.picks.iter().map(|pick| pick.time).collect()
    }

    pub fn sgt(&self) -> String {
        self.sgt_headed("x y", |[x, z]| format!("{x} {z}"))
    }

    /// A .sgt file whose positions have these columns.
    pub fn sgt_headed(&self, header: &str, position: impl Fn(Point) -> String) -> String {
        let mut text = format!("{}\n# {header}\n", self.sensors.len());
        text.extend(self.sensors.iter().map(|&sensor| position(sensor) + "\n"));
        text += &format!("{}\n# s g t\n", self.picks.len());
        for pick in &self.picks {
            text += &format!("{} {} {}\n", pick.source + 1, pick.receiver + 1, pick.time);
        }
        text
    }

    pub fn csv(&self) -> String {
        self.csv_with("valid", |_| "1".into())
    }

    /// A pick table with one more column, whose cell is given for each row.
    pub fn csv_with(&self, column: &str, cell: impl Fn(usize) -> String) -> String {
        let mut text = format!("sx,sz,rx,rz,t,{column}\n");
        for (row, pick) in self.picks.iter().enumerate() {
            let [[sx, sz], [rx, rz]] = self.ends(pick);
            text += &format!("{sx},{sz},{rx},{rz},{},{}\n", pick.time, cell(row));
        }
        text
    }
}

/// A rectangular grid whose first node is at x = 0. Pairs are along the line, then down.
#[derive(Clone, Copy)]
pub struct Model {
    pub nodes: [usize; 2],
    pub steps: [f64; 2],
    pub top: f64,
}

impl Model {
    /// Reaches 46 m along the base line and 24 m down.
    pub const BASE: Self = Self { nodes: [47, 25], steps: [1.0, 1.0], top: 0.0 };

    /// Writes model.rsf and its samples, model.bin.
    pub fn write(&self, sandbox: &Sandbox, mut velocity: impl FnMut(Point) -> f64) {
        let Self { nodes: [n2, n1], steps: [d2, d1], top } = *self;
        let nodes = (0..n2 * n1).map(|at| [(at / n1) as f64 * d2, top - (at % n1) as f64 * d1]);
        let samples = nodes.flat_map(|node| (velocity(node) as f32).to_ne_bytes());
        sandbox.write("model.bin", samples.collect::<Vec<u8>>());
        let axes = format!("n1={n1} d1={d1} o1={}\nn2={n2} d2={d2} o2=0", 0.0 - top);
        let header = format!("{axes}\ndata_format=native_float esize=4 in=model.bin\n");
        sandbox.write("model.rsf", header);
    }
}
