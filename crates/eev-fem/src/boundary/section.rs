//! The flow of a straight pipe on its cross-section: σ φ − ∇·ν∇φ = s + g, with φ given where it meets a wall.

use std::collections::BTreeMap;

use eev_dense::{Lanes, vectorized};
use eev_mesh::{Point, Sets, dot, norm};

use super::Wall;
use super::slip::unit;
use crate::Space;

/// The residual that a solve leaves, as a share of its load.
const TOLERANCE: f64 = 1e-14;

#[derive(Default)]
pub(super) struct Section {
    /// Ascending. All that follows has a row for each.
    pub nodes: Vec<usize>,
    /// The first row of its connected part.
    pub parts: Vec<usize>,
    /// Whether its velocity is given, and whether that of any node of its part is.
    pub is_held: Vec<bool>,
    has_rim: Vec<bool>,
    /// Outward, of unit length.
    pub normals: Vec<Point>,
    /// Its factors in the outward flux: those of a velocity, and that of a speed along the normal.
    pub fluxes: Vec<Point>,
    pub areas: Vec<f64>,
    /// The matrix's entries in the rows that are solved for.
    entries: Vec<Entry>,
    /// For each quadrature point: the entries that it adds to, with its stiffness.
    stiffnesses: Vec<Vec<(usize, f64)>>,
    /// For each quadrature point: the rows around it, with the values of their functions.
    values: Vec<Vec<(usize, f64)>>,
}

struct Entry {
    row: usize,
    column: usize,
    stiffness: f64,
    mass: f64,
}

/// The coefficients of up to eight members.
#[derive(Clone, Copy)]
pub(crate) struct Fluid<'a> {
    /// σ
    pub mass: Lanes,
    /// ν at each quadrature point, or once for all.
    pub viscosities: &'a [Lanes],
    /// The lanes beyond so many are padding, for which no solve waits.
    pub members: usize,
}

/// σ M + K, ready to solve with.
pub(super) struct Pipe<'a> {
    section: &'a Section,
    entries: Vec<Lanes>,
    members: usize,
}

impl Section {
    /// The nodes that a rule's section has.
    pub fn nodes(space: &Space, rule: usize) -> Vec<usize> {
        let nodes = |facet: usize| space.mesh.facet_nodes(space.mesh.facets()[facet]);
        let mut nodes = Vec::from_iter(
            space.conditions.facets_under(rule).flat_map(nodes).map(|node| space.conditions.owners[node]),
        );
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    pub fn new(space: &Space, rule: usize, walls: &[Wall], is_held: impl Fn(usize) -> bool) -> Self {
        let nodes = Self::nodes(space, rule);
        let (count, is_held) = (nodes.len(), nodes.iter().map(|&node| is_held(node)).collect());
        let [normals, fluxes] = [(); 2].map(|()| vec![[0.0; 3]; count]);
        let mut section =
            Self { nodes, is_held, normals, fluxes, areas: vec![0.0; count], ..Self::default() };
        let mut parts = Sets::new(count);
        for wall in walls {
            let rows = section.rows(space, wall);
            for &(local, row) in &rows {
                parts.join(row, rows[0].1);
                let (normal, flux) =
                    (wall.sum_normals(|point| point.values[local].powi(2)), wall.flux_weight(local));
                for axis in 0..3 {
                    section.normals[row][axis] += normal[axis];
                    section.fluxes[row][axis] += flux[axis];
                }
            }
            for point in &wall.points {
                let values = Vec::from_iter(rows.iter().map(|&(local, row)| (row, point.values[local])));
                values.iter().for_each(|&(row, value)| section.areas[row] += norm(point.normal) * value);
                section.values.push(values);
            }
        }
        section.normals.iter_mut().for_each(|normal| *normal = unit(*normal));
        section.parts = parts.into_names();
        let mut has_rim = vec![false; count];
        (0..count).for_each(|row| has_rim[section.parts[row]] |= section.is_held[row]);
        section.has_rim = section.parts.iter().map(|&part| has_rim[part]).collect();
        section.tabulate(space, walls);
        section
    }

    /// Each of a wall's nodes on the facet, with its row.
    fn rows(&self, space: &Space, wall: &Wall) -> Vec<(usize, usize)> {
        let row = |local: usize| {
            self.nodes.partition_point(|&node| node < space.conditions.owners[wall.nodes[local]])
        };
        wall.on_facet.iter().map(|&local| (local, row(local))).collect()
    }

    fn tabulate(&mut self, space: &Space, walls: &[Wall]) {
        let mut places = BTreeMap::new();
        for (wall, point) in Wall::points_of(walls) {
            let (rows, area, mut stiffnesses) = (self.rows(space, wall), norm(point.normal), Vec::new());
            let solved = Vec::from_iter(rows.iter().filter(|&&(_, row)| self.is_solved(row)));
            for (&(a, row), &(b, column)) in solved.into_iter().flat_map(|a| rows.iter().map(move |b| (a, b)))
            {
                let place = *places.entry([row, column]).or_insert_with(|| {
                    self.entries.push(Entry { row, column, stiffness: 0.0, mass: 0.0 });
                    self.entries.len() - 1
                });
                let stiffness = area * dot(point.tangential_gradient(a), point.tangential_gradient(b));
                self.entries[place].stiffness += stiffness;
                self.entries[place].mass += area * point.values[a] * point.values[b];
                stiffnesses.push((place, stiffness));
            }
            self.stiffnesses.push(stiffnesses);
        }
    }

    fn is_solved(&self, row: usize) -> bool {
        self.has_rim[row] && !self.is_held[row]
    }

    /// A profile's value at a quadrature point.
    #[inline(always)]
    pub fn at_point(&self, speeds: &[Lanes], point: usize) -> Lanes {
        self.values[point]
            .iter()
            .fold(Lanes::ZERO, |sum, &(row, value)| sum.plus_multiple(speeds[row], value))
    }

    pub fn pipe(&self, Fluid { mass, viscosities, members }: Fluid<'_>) -> Pipe<'_> {
        let mut entries = Vec::from_iter(self.entries.iter().map(|entry| mass * entry.mass));
        if let &[viscosity] = viscosities {
            entries
                .iter_mut()
                .zip(&self.entries)
                .for_each(|(sum, entry)| *sum += viscosity * entry.stiffness);
        } else {
            for (stiffnesses, &viscosity) in self.stiffnesses.iter().zip(viscosities) {
                stiffnesses.iter().for_each(|&(place, stiffness)| entries[place] += viscosity * stiffness);
            }
        }
        Pipe { section: self, entries, members }
    }

    /// The steady profile of a uniform viscosity.
    pub fn poiseuille(&self) -> Vec<f64> {
        let pipe = self.pipe(Fluid { mass: Lanes::ZERO, viscosities: &[Lanes::splat(1.0)], members: 1 });
        pipe.driven().iter().map(|speeds| speeds[0]).collect()
    }
}

impl Pipe<'_> {
    /// φ for g = 1 alone. With no wall to hold it back, a flow is uniform.
    pub fn driven(&self) -> Vec<Lanes> {
        let section = self.section;
        let rows = 0..section.nodes.len();
        let load =
            rows.clone().map(|row| Lanes::splat(f64::from(section.is_solved(row)) * section.areas[row]));
        let mut speeds = self.solve(load.collect());
        let fastest = speeds.iter().copied().fold(Lanes::ZERO, Lanes::max_abs);
        let uniform = fastest.map(|speed| if speed > 0.0 { speed } else { 1.0 });
        rows.filter(|&row| !section.has_rim[row]).for_each(|row| speeds[row] = uniform);
        speeds
    }

    /// φ for g = 0, from s and the speeds on the rim. Both have a value for each row.
    pub fn coasting(&self, sources: &[Lanes], rim: &[Lanes]) -> Vec<Lanes> {
        let (section, mut load) = (self.section, vec![Lanes::ZERO; rim.len()]);
        for (entry, &value) in section.entries.iter().zip(&self.entries) {
            load[entry.row] += sources[entry.column] * entry.mass;
            if section.is_held[entry.column] {
                load[entry.row] += -value * rim[entry.column];
            }
        }
        let mut speeds = self.solve(load);
        (0..rim.len()).filter(|&row| section.is_held[row]).for_each(|row| speeds[row] = rim[row]);
        speeds
    }

    /// Conjugate gradients. A cross-section has so few nodes that the diagonal suffices as a preconditioner.
    fn solve(&self, mut residual: Vec<Lanes>) -> Vec<Lanes> {
        let (size, entries) = (residual.len(), self.section.entries.iter().zip(&self.entries));
        let [mut solution, mut direction, mut image, mut inverse] = [(); 4].map(|()| vec![Lanes::ZERO; size]);
        for (entry, value) in entries.clone().filter(|(entry, _)| entry.row == entry.column) {
            inverse[entry.row] = value.map(f64::recip);
        }
        vectorized(
            #[inline(always)]
            || {
                let (mut goal, mut previous) = (None, Lanes::ZERO);
                for _ in 0..10 * size {
                    let mut square = Lanes::ZERO;
                    for row in 0..size {
                        square += residual[row] * residual[row] * inverse[row];
                    }
                    // A member that has converged stands still, so it does not depend on the others.
                    let goal = *goal.get_or_insert(square * TOLERANCE.powi(2));
                    let square = square.zip(goal, |square, goal| if square > goal { square } else { 0.0 });
                    if square.iter().take(self.members).all(|&square| square == 0.0) {
                        break;
                    }
                    let inertia = ratio(square, previous);
                    for row in 0..size {
                        direction[row] = inverse[row] * residual[row] + inertia * direction[row];
                        image[row] = Lanes::ZERO;
                    }
                    for (entry, &value) in entries.clone() {
                        image[entry.row] += value * direction[entry.column];
                    }
                    let mut energy = Lanes::ZERO;
                    for row in 0..size {
                        energy += direction[row] * image[row];
                    }
                    let length = ratio(square, energy);
                    for row in 0..size {
                        solution[row] += length * direction[row];
                        residual[row] += -length * image[row];
                    }
                    previous = square;
                }
            },
        );
        solution
    }
}

/// 0 where the divisor is not positive.
#[inline(always)]
pub(super) fn ratio(dividend: Lanes, divisor: Lanes) -> Lanes {
    dividend.zip(divisor, |dividend, divisor| if divisor > 0.0 { dividend / divisor } else { 0.0 })
}
