//! Developed flows through a cross-section: s φ − ∇·ν∇φ = 1 on it, with φ = 0 where it meets a given velocity.

use std::collections::BTreeMap;

use eev_mesh::{Sets, dot, norm};

use super::Wall;
use crate::Space;
use crate::assembly::tangential_gradient;

#[derive(Default)]
pub(super) struct Section {
    /// Ascending.
    pub nodes: Vec<usize>,
    /// For each node: the first node of its connected part, whether it has another velocity, and whether its part has any such.
    parts: Vec<usize>,
    pub is_held: Vec<bool>,
    has_rim: Vec<bool>,
    /// The rows and columns of the matrix's entries.
    pattern: Vec<[usize; 2]>,
    /// For each quadrature point: the entries that it adds to, with its stiffness and mass.
    terms: Vec<Vec<(usize, [f64; 2])>>,
    /// For each quadrature point: the nodes around it, with the values of their functions.
    values: Vec<Vec<(usize, f64)>>,
    /// ∮ φ for each node.
    pub areas: Vec<f64>,
}

impl Section {
    pub fn new(space: &Space, walls: &[Wall], is_held: impl Fn(usize) -> bool) -> Self {
        let owners = walls
            .iter()
            .flat_map(|wall| wall.on_facet.iter().map(|&local| space.conditions.owners[wall.nodes[local]]));
        let mut nodes = Vec::from_iter(owners);
        nodes.sort_unstable();
        nodes.dedup();
        let (count, is_held) = (nodes.len(), nodes.iter().map(|&node| is_held(node)).collect());
        let mut section =
            Self { nodes, is_held, has_rim: vec![false; count], areas: vec![0.0; count], ..Self::default() };
        let mut parts = Sets::new(count);
        for wall in walls {
            let rows = Vec::from_iter(wall.on_facet.iter().map(|&local| section.row(space, wall, local)));
            rows.iter().for_each(|&row| parts.join(row, rows[0]));
            for point in &wall.points {
                let values =
                    Vec::from_iter(rows.iter().zip(&wall.on_facet).map(|(&row, &a)| (row, point.values[a])));
                values.iter().for_each(|&(row, value)| section.areas[row] += norm(point.normal) * value);
                section.values.push(values);
            }
        }
        section.parts = parts.into_names();
        (0..count)
            .filter(|&row| section.is_held[row])
            .for_each(|row| section.has_rim[section.parts[row]] = true);
        section.tabulate(space, walls);
        section
    }

    fn tabulate(&mut self, space: &Space, walls: &[Wall]) {
        let mut places = BTreeMap::new();
        for (wall, point) in Wall::points_of(walls) {
            let rows = wall.on_facet.iter().map(|&local| (local, self.row(space, wall, local)));
            let (solved, mut terms) =
                (Vec::from_iter(rows.filter(|&(_, row)| self.is_solved(row))), Vec::new());
            for (&(a, row), &(b, column)) in solved.iter().flat_map(|a| solved.iter().map(move |b| (a, b))) {
                let place = *places.entry([row, column]).or_insert_with(|| {
                    self.pattern.push([row, column]);
                    self.pattern.len() - 1
                });
                let stiffness = dot(tangential_gradient(point, a), tangential_gradient(point, b));
                terms.push((
                    place,
                    [stiffness, point.values[a] * point.values[b]].map(|term| term * norm(point.normal)),
                ));
            }
            self.terms.push(terms);
        }
    }

    /// The place of one of a wall's nodes.
    pub fn row(&self, space: &Space, wall: &Wall, local: usize) -> usize {
        self.nodes.partition_point(|&node| node < space.conditions.owners[wall.nodes[local]])
    }

    /// For each connected part, a profile's values at all quadrature points, with 0 on the other parts.
    pub fn by_part(&self, speeds: &[f64]) -> impl Iterator<Item = Vec<f64>> {
        (0..speeds.len()).filter(|&row| self.parts[row] == row).map(move |part| {
            let at_point = |values: &Vec<(usize, f64)>| {
                values
                    .iter()
                    .filter(|&&(row, _)| self.parts[row] == part)
                    .map(|&(row, value)| value * speeds[row])
                    .sum()
            };
            self.values.iter().map(at_point).collect()
        })
    }

    fn is_solved(&self, row: usize) -> bool {
        self.has_rim[self.parts[row]] && !self.is_held[row]
    }

    /// φ at each node, for ν at each quadrature point. With a uniform ν, a shift of 0 gives Poiseuille's profile, and a
    /// larger one a flatter one.
    pub fn profile(&self, shift: f64, viscosity: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut entries = Vec::from_iter(self.pattern.iter().map(|&pair| (pair, 0.0)));
        for (point, terms) in self.terms.iter().enumerate() {
            let viscosity = viscosity(point);
            terms.iter().for_each(|&(place, [stiffness, mass])| {
                entries[place].1 += viscosity * stiffness + shift * mass
            });
        }
        let load = (0..self.nodes.len()).map(|row| if self.is_solved(row) { self.areas[row] } else { 0.0 });
        let mut speeds = conjugate_gradients(&entries, load.collect());
        // With no wall to hold it back, a flow is uniform.
        let fastest = speeds.iter().copied().reduce(f64::max).filter(|&speed| speed > 0.0).unwrap_or(1.0);
        (0..speeds.len()).filter(|&row| !self.has_rim[self.parts[row]]).for_each(|row| speeds[row] = fastest);
        speeds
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
