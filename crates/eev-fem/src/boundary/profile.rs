//! The developed flow through a cross-section: −Δφ = 1 on it, with φ = 0 where it meets a given velocity.

use std::collections::BTreeMap;

use eev_mesh::{Point, dot, norm};

use super::slip::unit;
use super::{Sets, Wall};
use crate::assembly::tangential_gradient;
use crate::{FemError, Space, fault};

pub(crate) struct Profile {
    pub rule: usize,
    /// The nodes that it drives, with their velocities for a unit flow into the domain.
    pub velocities: Vec<(usize, Point)>,
    /// The other nodes, each with its factors in the outward flux.
    pub rim: Vec<(usize, Point)>,
    pub area: f64,
}

impl Profile {
    /// `is_held` tells the nodes that have another velocity.
    pub fn new(space: &Space, rule: usize, is_held: impl Fn(usize) -> bool) -> Result<Self, FemError> {
        let walls = Vec::from_iter(space.conditions.facets_under(rule).map(|facet| Wall::new(space, facet)));
        let owner = |wall: &Wall, local: usize| space.conditions.owners[wall.nodes[local]];
        let mut nodes = Vec::from_iter(
            walls.iter().flat_map(|wall| wall.on_facet.iter().map(|&local| owner(wall, local))),
        );
        nodes.sort_unstable();
        nodes.dedup();
        let index = |wall: &Wall, local: usize| nodes.partition_point(|&node| node < owner(wall, local));

        let (mut stiffness, mut parts) = (BTreeMap::<[usize; 2], f64>::new(), Sets::new(nodes.len()));
        let (mut load, mut normals, mut fluxes) =
            (vec![0.0; nodes.len()], vec![[0.0; 3]; nodes.len()], vec![[0.0; 3]; nodes.len()]);
        for (wall, &a) in walls.iter().flat_map(|wall| wall.on_facet.iter().map(move |a| (wall, a))) {
            let (row, normal, flux) =
                (index(wall, a), wall.sum_normals(|point| point.values[a].powi(2)), wall.flux_weight(a));
            parts.join(row, index(wall, wall.on_facet[0]));
            load[row] += wall.points.iter().map(|point| norm(point.normal) * point.values[a]).sum::<f64>();
            for axis in 0..3 {
                normals[row][axis] += normal[axis];
                fluxes[row][axis] += flux[axis];
            }
            for (&b, point) in
                wall.on_facet.iter().flat_map(|b| wall.points.iter().map(move |point| (b, point)))
            {
                *stiffness.entry([row, index(wall, b)]).or_default() +=
                    norm(point.normal) * dot(tangential_gradient(point, a), tangential_gradient(point, b));
            }
        }
        let (area, parts) = (load.iter().sum(), parts.into_names());
        let mut has_rim = vec![false; nodes.len()];
        (0..nodes.len()).filter(|&row| is_held(nodes[row])).for_each(|row| has_rim[parts[row]] = true);
        let is_solved = |row: usize| has_rim[parts[row]] && !is_held(nodes[row]);
        let entries = Vec::from_iter(
            stiffness.into_iter().filter(|&([row, column], _)| is_solved(row) && is_solved(column)),
        );
        (0..nodes.len()).filter(|&row| !is_solved(row)).for_each(|row| load[row] = 0.0);
        let speeds = conjugate_gradients(&entries, load);

        // With no wall to hold it back, a flow is uniform.
        let fastest = speeds.iter().copied().reduce(f64::max).filter(|&speed| speed > 0.0).unwrap_or(1.0);
        let velocity = |row: usize| {
            unit(normals[row]).map(|part| -part * if is_solved(row) { speeds[row] } else { fastest })
        };
        let (rim, free): (Vec<usize>, Vec<usize>) = (0..nodes.len()).partition(|&row| is_held(nodes[row]));
        let flow: f64 = free.iter().map(|&row| -dot(velocity(row), fluxes[row])).sum();
        let name = &space.conditions.rules[rule].name;
        if !(flow > 0.0 && flow.is_finite()) {
            return fault(
                name,
                format!(
                    "no flow can pass `{name}`, since all its nodes lie on other boundaries; refine the mesh there"
                ),
            );
        }
        Ok(Self {
            rule,
            velocities: free
                .into_iter()
                .map(|row| (nodes[row], velocity(row).map(|part| part / flow)))
                .collect(),
            rim: rim.into_iter().map(|row| (nodes[row], fluxes[row])).collect(),
            area,
        })
    }
}

/// A cross-section has so few nodes that the diagonal suffices as a preconditioner.
fn conjugate_gradients(entries: &[([usize; 2], f64)], mut residual: Vec<f64>) -> Vec<f64> {
    let size = residual.len();
    let [mut solution, mut direction, mut inverse] = [(); 3].map(|()| vec![0.0; size]);
    entries
        .iter()
        .filter(|([row, column], _)| row == column)
        .for_each(|&([row, _], entry)| inverse[row] = entry.recip());
    let measure = |residual: &[f64]| {
        residual.iter().zip(&inverse).map(|(value, inverse)| value * value * inverse).sum::<f64>()
    };
    let (first, mut previous) = (measure(&residual), f64::INFINITY);
    for _ in 0..10 * size {
        let square = measure(&residual);
        if square <= 1e-28 * first {
            break;
        }
        (0..size).for_each(|row| {
            direction[row] = inverse[row] * residual[row] + square / previous * direction[row]
        });
        let mut image = vec![0.0; size];
        entries.iter().for_each(|&([row, column], entry)| image[row] += entry * direction[column]);
        let length = square / (0..size).map(|row| direction[row] * image[row]).sum::<f64>();
        for row in 0..size {
            solution[row] += length * direction[row];
            residual[row] -= length * image[row];
        }
        previous = square;
    }
    solution
}
