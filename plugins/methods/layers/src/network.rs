//! The network of arcs through which shortest paths are found (Moser, 1991).
//!
//! Its nodes lie on the interfaces and at fixed shares of each layer's thickness, so they move with
//! the interfaces. Which nodes are joined depends on the start alone.

use crate::layers::Layers;
use crate::path::{Path, Step};
use crate::section::{Node, Place, Sample, Section};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use tomoflow_geo::Survey;
use tomoflow_sdk::host;

/// Nodes along an interface, for each column of the grid, and at most for a layer's thickness.
const NODES_PER_COLUMN: f64 = 2.0;
const NODES_PER_THICKNESS: f64 = 8.0;
/// Rows of nodes inside a layer, and inside the last one, where they thicken with depth.
const INNER_ROWS: [usize; 2] = [3, 9];
/// An arc across a layer reaches this many thicknesses along it, and one inside it so many steps.
const REACH_ACROSS: f64 = 4.0;
const REACH_INSIDE: f64 = 6.0;
/// The nodes along an interface to which each is joined.
const JUMPS: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];
/// A node has arcs to at most so many nodes of another row.
const MOST_ARCS: usize = 64;

/// The most straight pieces in one of its arcs.
const MOST_PIECES: usize = 8;

/// Arcs whose times one task finds.
const BATCH: usize = 4096;
const NO_ARC: u32 = u32::MAX;

struct Arc {
    ends: [u32; 2],
    layer: u8,
    pieces: u8,
}

pub struct Network {
    /// The survey's stations come first.
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
    /// The nodes of each layer's top. The ground's are the stations on it.
    pub tops: Vec<Vec<u32>>,
    /// Each pick's source and receiver.
    pub picks: Vec<[u32; 2]>,
    /// For each node, its neighbours and the arcs to them, from the top layer down.
    links: Vec<Vec<[u32; 2]>>,
    /// The depth of each layer's top in the start, and then that of the base.
    depths: Vec<f64>,
    step: f64,
}

impl Network {
    /// `refinement` divides the distances between nodes.
    pub fn new(survey: &Survey, start: &Layers, refinement: f64) -> Self {
        let (stations, count, x) = (survey.stations(), start.count(), &start.grid.x);
        let step = (x[1] - x[0]) / (NODES_PER_COLUMN * refinement);
        let station = |&[x, y, z]: &[f64; 3]| {
            let burial = start.grid.ground.elevation(x, y) - z;
            Node { x, place: Place::Depth(if burial > 1e-3 * step { burial } else { 0.0 }) }
        };
        let mut order: Vec<&[f64; 3]> = stations.iter().collect();
        let compare = |a: &[f64; 3], b: &[f64; 3]| a.partial_cmp(b).expect("stations are finite");
        tomoflow_numerics::sort::by(&mut order, |a, b| compare(a, b));
        let number = |point| order.partition_point(|other| compare(other, &point).is_lt()) as u32;
        let ends = |pick| [number(survey.source(pick)), number(survey.receiver(pick))];
        let mut network = Self {
            nodes: order.iter().copied().map(station).collect(),
            picks: (0..survey.count()).map(ends).collect(),
            depths: (0..=count).map(|layer| start.mean_top(layer)).collect(),
            step,
            arcs: Vec::new(),
            tops: Vec::new(),
            links: Vec::new(),
        };
        let (ground, buried): (Vec<u32>, Vec<u32>) =
            (0..stations.len() as u32).partition(|&node| network.depth(node) == 0.0);
        network.tops.push(ground);
        let places = network.places_along([x[0], x[x.len() - 1]]);
        for layer in 1..count {
            let thinnest = network.thickness(layer - 1).min(network.thickness(layer));
            let stride = (thinnest / (NODES_PER_THICKNESS * refinement * step)).max(1.0);
            let kept = places.iter().step_by(stride as usize).chain(places.last()).copied();
            let mut kept: Vec<f64> = kept.collect();
            kept.dedup();
            let row = network.add_row(kept, layer, 0.0);
            network.tops.push(row);
        }
        (0..count).for_each(|layer| network.fill(layer, &buried, &places, refinement));
        network.links = vec![Vec::new(); network.nodes.len()];
        for (arc, &Arc { ends: [from, to], .. }) in (0..).zip(&network.arcs) {
            network.links[from as usize].push([to, arc]);
            network.links[to as usize].push([from, arc]);
        }
        network
    }

    fn thickness(&self, layer: usize) -> f64 {
        self.depths[layer + 1] - self.depths[layer]
    }

    fn x(&self, node: u32) -> f64 {
        self.nodes[node as usize].x
    }

    /// In the start.
    fn depth(&self, node: u32) -> f64 {
        match self.nodes[node as usize].place {
            Place::Depth(depth) => depth,
            Place::Within { layer, share } => self.depths[layer] + share * self.thickness(layer),
        }
    }

    /// Places about a step apart, with one under each station: where a layer pinches out, a wave
    /// must not have to run sideways through it.
    fn places_along(&self, [first, last]: [f64; 2]) -> Vec<f64> {
        let mut places = vec![first];
        for x in self.nodes.iter().map(|station| station.x).chain([last]) {
            let from = places[places.len() - 1];
            if x - from > 0.2 * self.step {
                let steps = ((x - from) / self.step).round().max(1.0);
                places.extend((1..=steps as usize).map(|at| from + (x - from) * at as f64 / steps));
            }
        }
        places
    }

    fn add_row(&mut self, places: Vec<f64>, layer: usize, share: f64) -> Vec<u32> {
        let first = self.nodes.len() as u32;
        let place = Place::Within { layer, share };
        self.nodes.extend(places.into_iter().map(|x| Node { x, place }));
        (first..self.nodes.len() as u32).collect()
    }

    /// Adds a layer's inner nodes, and all its arcs.
    fn fill(&mut self, layer: usize, buried: &[u32], places: &[f64], refinement: f64) {
        let (top, base) = (self.tops[layer].clone(), self.tops.get(layer + 1).cloned());
        let rows = (INNER_ROWS[usize::from(base.is_none())] as f64 * refinement).round() as usize;
        let thickness = self.thickness(layer);
        let step = (NODES_PER_COLUMN * self.step).max(thickness / (rows + rows / 3) as f64);
        let (first, length) = (places[0], places[places.len() - 1] - places[0]);
        let steps = (length / step).ceil() as usize;
        let inner = (1..=rows).map(|row| {
            let share = match base {
                Some(_) => row as f64 / (rows + 1) as f64,
                None => (row as f64 / rows as f64).powi(2),
            };
            let places = (0..=steps).map(|at| first + length * at as f64 / steps as f64);
            self.add_row(places.collect(), layer, share)
        });
        let inner: Vec<Vec<u32>> = inner.collect();
        let (inside, across) = (REACH_INSIDE * step, REACH_ACROSS * (thickness + self.step));
        let mut pairs = Vec::new();
        for (at, row) in inner.iter().enumerate() {
            pairs.extend(along(row, &[1, 3]));
            for lower in inner.iter().skip(at + 1).take(2) {
                self.join(row, lower, inside, &mut pairs);
            }
            if at < 2 || (at < 4 && layer == 0) {
                self.join(&top, row, 0.7 * inside, &mut pairs);
            }
            if let Some(base) = base.as_ref().filter(|_| at + 2 >= rows) {
                self.join(base, row, 0.7 * inside, &mut pairs);
            }
            self.join(buried, row, inside, &mut pairs);
        }
        pairs.extend(along(&top, &JUMPS));
        self.join(buried, &top, across, &mut pairs);
        if let Some(base) = &base {
            pairs.extend(along(base, &JUMPS[..2]));
            self.join(&top, base, across, &mut pairs);
            self.join(buried, base, across, &mut pairs);
        }
        // Direct waves, which need no node between their ends.
        let is_inside = |node: u32| layer == 0 || self.depth(node) > 0.0;
        let direct = self.picks.iter().map(|&[from, to]| [from.min(to), from.max(to)]);
        let is_near = |&[from, to]: &[u32; 2]| {
            from != to && is_inside(from) && is_inside(to) && self.x(to) - self.x(from) < across
        };
        pairs.extend(direct.filter(is_near).collect::<BTreeSet<_>>());
        for ends @ [from, to] in pairs {
            let (run, fall) = (self.x(to) - self.x(from), self.depth(to) - self.depth(from));
            // Velocity changes fastest near the ground.
            let (piece, fewest) = if layer == 0 { (0.7, 4) } else { (1.0, 1) };
            let pieces = (run.abs().max(0.5 * fall.abs()) / (piece * self.step)).round() as usize;
            let pieces = pieces.clamp(fewest, MOST_PIECES) as u8;
            self.arcs.push(Arc { ends, layer: layer as u8, pieces });
        }
    }

    /// Pairs each node of a row with those of another that lie within reach.
    fn join(&self, row: &[u32], other: &[u32], reach: f64, pairs: &mut Vec<[u32; 2]>) {
        for &node in row {
            let place = |x: f64| other.partition_point(|&other| self.x(other) < x);
            let [first, below, last] = [-reach, 0.0, reach].map(|by| place(self.x(node) + by));
            let stride = (last - first).div_ceil(MOST_ARCS).max(1);
            let kept = (first..last).filter(|at| at.abs_diff(below) <= 2 || at % stride == 0);
            pairs.extend(kept.map(|at| [node, other[at]]));
        }
    }

    /// Each arc's time. A buried station has arcs in every layer, but lies in only one.
    pub fn arc_times(&self, section: &Section) -> Vec<f64> {
        let places: Vec<Sample> = self.nodes.iter().map(|&node| section.locate(node)).collect();
        let mut times = vec![0.0; self.arcs.len()];
        host::parallel_chunks(&mut times, BATCH, |first, times| {
            let mut points = [Sample::default(); MOST_PIECES + 1];
            for (arc, time) in self.arcs[first..].iter().zip(times) {
                let (layer, ends) = (usize::from(arc.layer), arc.ends.map(|end| end as usize));
                let is_outside = |&end: &usize| {
                    matches!(self.nodes[end].place, Place::Depth(_))
                        && !section.holds(layer, &places[end])
                };
                *time = match ends.iter().any(is_outside) {
                    true => f64::INFINITY,
                    false => section.arc(
                        layer,
                        ends.map(|end| &places[end]),
                        &mut points[..=usize::from(arc.pieces)],
                    ),
                };
            }
        });
        times
    }

    /// The path back from a node, by the arcs of one search and then of the search before it.
    pub fn path(&self, mut node: u32, searches: [&[u32]; 2], arc_times: &[f64]) -> Path {
        let mut steps = vec![Step {
            to: self.nodes[node as usize],
            layer: 0,
            pieces: 0,
            time: 0.0,
            turns: false,
        }];
        for (search, by) in searches.into_iter().enumerate() {
            let mut is_first = search > 0;
            while let Some(&number) = by.get(node as usize).filter(|&&arc| arc != NO_ARC) {
                let Arc { ends: [from, to], layer, pieces } = self.arcs[number as usize];
                let (layer, pieces, time) =
                    (layer.into(), pieces.into(), arc_times[number as usize]);
                if let [_, .., last] = &mut steps[..] {
                    last.turns = last.layer != layer || is_first;
                }
                (node, is_first) = (if node == from { to } else { from }, false);
                steps.push(Step {
                    to: self.nodes[node as usize],
                    layer,
                    pieces,
                    time,
                    turns: false,
                });
            }
        }
        Path(steps)
    }

    /// Dijkstra's method in the upper layers, from some nodes with their times, until the time at
    /// each of the `goals` is known. Gives each node's time, and the arc by which it is reached.
    pub fn shortest_paths(
        &self,
        arc_times: &[f64],
        layers: usize,
        starts: &[(u32, f64)],
        goals: &[u32],
    ) -> (Vec<f64>, Vec<u32>) {
        let count = self.nodes.len();
        let (mut times, mut by, mut is_goal) =
            (vec![f64::INFINITY; count], vec![NO_ARC; count], vec![false; count]);
        let is_new = |&&goal: &&u32| !std::mem::replace(&mut is_goal[goal as usize], true);
        let mut waiting = goals.iter().filter(is_new).count();
        let arcs = self.arcs.partition_point(|arc| usize::from(arc.layer) < layers) as u32;
        // Times are not negative, so their bits sort as they do.
        let mut queue = BinaryHeap::new();
        for &(node, time) in starts {
            times[node as usize] = time;
            queue.push(Reverse((time.to_bits(), node)));
        }
        while let Some(Reverse((bits, node))) = queue.pop() {
            let time = times[node as usize];
            if bits != time.to_bits() {
                continue;
            }
            waiting -= usize::from(is_goal[node as usize]);
            if waiting == 0 {
                break;
            }
            for &[next, arc] in self.links[node as usize].iter().take_while(|link| link[1] < arcs) {
                let later = time + arc_times[arc as usize];
                if later < times[next as usize] {
                    (times[next as usize], by[next as usize]) = (later, arc);
                    queue.push(Reverse((later.to_bits(), next)));
                }
            }
        }
        (times, by)
    }
}

fn along(row: &[u32], jumps: &[usize]) -> Vec<[u32; 2]> {
    let pairs = |&jump: &usize| row.iter().zip(row.iter().skip(jump)).map(|(&a, &b)| [a, b]);
    jumps.iter().flat_map(pairs).collect()
}
