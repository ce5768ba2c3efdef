//! The velocities that deliver a flow rate.

use eev_mesh::{Point, dot};

use super::Wall;
use super::section::Section;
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
        let section = Section::new(space, rule, &walls, is_held);
        let Section { nodes, normals, fluxes, .. } = &section;
        let (speeds, area) = (section.poiseuille(), section.areas.iter().sum());
        let velocity = |row: usize| normals[row].map(|part| -part * speeds[row]);
        let (rim, free): (Vec<usize>, Vec<usize>) = (0..nodes.len()).partition(|&row| section.is_held[row]);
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
