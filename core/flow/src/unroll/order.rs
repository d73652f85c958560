//! Puts each node after those that it reads from, and otherwise as written.

use super::prepare::Prepared;
use crate::problem::Problems;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::{algo::astar, visit::DfsPostOrder};
use std::collections::HashMap;

pub fn sorted(nodes: &[Prepared], problems: &mut Problems) -> Vec<usize> {
    let mut reads = DiGraph::new();
    let indices: HashMap<_, _> =
        nodes.iter().map(|node| (node.name, reads.add_node(node.name))).collect();
    for node in nodes {
        for name in node
            .links
            .iter()
            .chain(node.spare.iter().filter(|link| link.is_essential()))
            .flat_map(|link| link.reference.names())
        {
            if let Some(&source) = indices.get(&*name.node) {
                reads.add_edge(indices[node.name], source, &name.at);
            }
        }
    }
    let (mut order, mut placed) = (Vec::new(), vec![false; nodes.len()]);
    let mut search = DfsPostOrder::empty(&reads);
    for start in reads.node_indices() {
        search.move_to(start);
        while let Some(node) = search.next(&reads) {
            let unplaced = reads.neighbors(node).find(|source| !placed[source.index()]);
            if let Some(source) = unplaced.filter(|_| !problems.is_full()) {
                let back = astar(&reads, source, |end| end == node, |_| 1, |_| 0);
                let path: Vec<NodeIndex> = back.map(|(_, path)| path).unwrap_or_default();
                let names: Vec<_> = [node].iter().chain(&path).map(|&one| reads[one]).collect();
                let edge = reads.find_edge(node, source);
                let at = edge.map_or(nodes[node.index()].at, |edge| reads[edge]);
                problems.add(at.problem(format!(
                    "nodes read from each other in a cycle: {}; remove one of these references, or \
                     use `repeat` with `carry`",
                    names.join(" -> ")
                )));
            }
            placed[node.index()] = true;
            order.push(node.index());
        }
    }
    order
}
