//! What the conditions mean for each unknown.

use std::collections::BTreeMap;

use eev_mesh::{Point, difference, dot, norm};

use super::conditions::innermost;
use super::data::Inlet;
use super::profile::Profile;
use super::slip::{Frame, Sheet, unit};
use super::{Condition, Opening, Sets, Wall};
use crate::{FemError, Space};

#[derive(Default)]
pub(crate) struct Constraints {
    /// On slip nodes this refers to the components along the node's frame.
    pub is_fixed: Vec<bool>,
    /// The unknowns for which it holds.
    pub fixed: Vec<usize>,
    /// The nodes with a given velocity, each with the rules whose mean it takes.
    pub driven: Vec<(usize, Vec<usize>)>,
    pub frames: Vec<Frame>,
    pub profiles: Vec<Profile>,
    pub openings: Vec<Opening>,
    pub curved_slips: Vec<Wall>,
    pub enclosures: Vec<Enclosure>,
    /// The number of connected parts of the domain.
    pub pieces: usize,
    /// Pressures that meet no free velocity, as in a corner tetrahedron, each with the factors of the others
    /// that it is extrapolated from.
    pub orphans: Vec<(usize, Vec<(usize, f64)>)>,
}

/// A connected part of the domain with no opening, where the pressure is known up to a constant.
#[derive(Default)]
pub(crate) struct Enclosure {
    /// Each pressure unknown with its share ∫ψ / |Ω|. The first is fixed.
    pub pressures: Vec<(usize, f64)>,
    /// The same for its orphans, whose shares come on top.
    pub orphans: Vec<(usize, f64)>,
    pub inlets: Vec<Inlet>,
}

/// The conditions that meet at one node.
#[derive(Default)]
struct Meeting {
    no_slip: bool,
    velocities: Vec<usize>,
    flow_rates: Vec<usize>,
    slips: Vec<Sheet>,
}

impl Constraints {
    pub fn new(space: &Space) -> Result<Self, FemError> {
        let (mesh, conditions) = (&space.mesh, &space.conditions);
        let mut constraints = Self { is_fixed: vec![false; space.unknowns()], ..Self::default() };
        constraints.is_fixed[space.nodal_unknowns()..].fill(true);
        let (mut meetings, mut slips) = (BTreeMap::<usize, Meeting>::new(), Vec::new());
        for (index, &facet) in mesh.facets().iter().enumerate() {
            let owners = mesh.facet_nodes(facet).map(|node| conditions.owners[node]);
            match conditions.kind(index) {
                Condition::NoSlip => owners.for_each(|node| meetings.entry(node).or_default().no_slip = true),
                Condition::Velocity(_) => {
                    owners.for_each(|node| {
                        meetings.entry(node).or_default().velocities.extend(&conditions.on_facet[index])
                    });
                }
                Condition::Slip => {
                    for (node, sheet) in owners.zip(Sheet::at_nodes(mesh, facet)) {
                        meetings.entry(node).or_default().slips.push(sheet);
                    }
                    slips.push(Wall::new(space, index));
                }
                Condition::FlowRate(_) => {
                    owners.for_each(|node| {
                        meetings.entry(node).or_default().flow_rates.push(conditions.on_facet[index][0])
                    });
                }
                _ => {}
            }
        }
        for meeting in meetings.values_mut() {
            meeting.no_slip |=
                meeting.velocities.is_empty() && meeting.flow_rates.windows(2).any(|pair| pair[0] != pair[1]);
        }
        for (index, rule) in conditions.rules.iter().enumerate() {
            if matches!(rule.condition, Condition::FlowRate(_)) {
                let is_held = |node: usize| meetings[&node].no_slip || !meetings[&node].velocities.is_empty();
                constraints.profiles.push(Profile::new(space, index, is_held)?);
            }
        }

        for (node, mut meeting) in meetings {
            let mut fixed = space.dimension();
            if !meeting.no_slip && !meeting.velocities.is_empty() {
                meeting.velocities.sort_unstable();
                meeting.velocities.dedup();
                constraints.driven.push((node, innermost(&conditions.rules, &meeting.velocities)));
            } else if !meeting.no_slip && !meeting.flow_rates.is_empty() {
                constraints.driven.push((node, vec![meeting.flow_rates[0]]));
            } else if !meeting.no_slip {
                let frame = Frame::new(node, space.dimension(), &meeting.slips);
                fixed = frame.normals;
                constraints.frames.push(frame);
            }
            space
                .velocity_unknowns(node)
                .take(fixed)
                .for_each(|unknown| constraints.is_fixed[unknown] = true);
        }
        slips.retain(|wall| constraints.bends(space, wall));
        constraints.curved_slips = slips;
        constraints.openings = Opening::all(space, |node| !constraints.can_move(space, node));
        constraints.find_orphans(space);
        constraints.find_enclosures(space);
        constraints.fixed = (0..space.unknowns()).filter(|&unknown| constraints.is_fixed[unknown]).collect();
        Ok(constraints)
    }

    /// A node's place among the driven ones.
    pub fn driven_index(&self, node: usize) -> Option<usize> {
        self.driven.binary_search_by_key(&node, |driven| driven.0).ok()
    }

    pub fn open_walls(&self) -> impl Iterator<Item = &Wall> {
        self.openings.iter().flat_map(|opening| &opening.walls)
    }

    /// Whether any node of a slip facet may move across it.
    fn bends(&self, space: &Space, wall: &Wall) -> bool {
        let frame = |&local: &usize| {
            let node = space.conditions.owners[wall.nodes[local]];
            self.frames.binary_search_by_key(&node, |frame| frame.node).ok().map(|index| &self.frames[index])
        };
        let crosses =
            |&tangent: &Point| wall.points.iter().any(|point| dot(tangent, unit(point.normal)).abs() > 1e-10);
        // A flow rate drives its rim along its own normal, and so through a wall that meets it at a slant.
        let is_pushed = |&local: &usize| {
            let node = space.conditions.owners[wall.nodes[local]];
            self.profiles.iter().any(|Profile { velocities, .. }| {
                let place = velocities.binary_search_by_key(&node, |driven| driven.0);
                place.is_ok_and(|place| crosses(&unit(velocities[place].1)))
            })
        };
        let mut frames = wall.on_facet.iter().filter_map(frame);
        frames.any(|frame| frame.axes[frame.normals..space.dimension()].iter().any(crosses))
            || wall.on_facet.iter().any(is_pushed)
    }

    fn can_move(&self, space: &Space, node: usize) -> bool {
        space.velocity_unknowns(node).any(|unknown| !self.is_fixed[unknown])
    }

    fn find_orphans(&mut self, space: &Space) {
        let nodes = |cell: usize| space.mesh.cell_nodes(cell).iter().map(|&node| node as usize);
        let pressures = |cell: usize| nodes(cell).filter_map(|node| space.pressure_unknown(node));
        let (mobile, rigid): (Vec<_>, Vec<_>) = (0..space.mesh.cell_count())
            .partition(|&cell| nodes(cell).any(|node| self.can_move(space, node)));
        let mut determined = vec![false; space.unknowns()];
        mobile.iter().flat_map(|&cell| pressures(cell)).for_each(|unknown| determined[unknown] = true);
        let mut around: BTreeMap<usize, Vec<usize>> =
            rigid.iter().flat_map(|&cell| nodes(cell)).map(|node| (node, Vec::new())).collect();
        for &cell in &mobile {
            nodes(cell).for_each(|node| around.get_mut(&node).into_iter().for_each(|cells| cells.push(cell)));
        }
        for (cell, node) in rigid.into_iter().flat_map(|cell| nodes(cell).map(move |node| (cell, node))) {
            let Some(unknown) =
                space.pressure_unknown(node).filter(|&own| !determined[own] && !self.is_fixed[own])
            else {
                continue;
            };
            self.is_fixed[unknown] = true;
            let near = |&&other: &&usize| {
                norm(difference(space.mesh.centre(other), space.mesh.centre(cell))).to_bits()
            };
            let neighbour = nodes(cell).filter_map(|node| around.get(&node)).flatten().min_by_key(near);
            self.orphans.push((
                unknown,
                neighbour.map_or(Vec::new(), |&other| extrapolation(space, other, space.mesh.points()[node])),
            ));
        }
    }

    fn find_enclosures(&mut self, space: &Space) {
        let (mesh, owners) = (&space.mesh, &space.conditions.owners);
        let (mut parts, mut shares) = (Sets::new(owners.len()), vec![0.0; owners.len()]);
        for cell in 0..mesh.cell_count() {
            let (element, nodes) = (space.element(cell), mesh.cell_nodes(cell));
            for (vertex, &node) in nodes[..element.vertices].iter().enumerate() {
                parts.join(owners[node as usize], owners[nodes[0] as usize]);
                let weighted = space
                    .cell_points(cell)
                    .enumerate()
                    .map(|(q, p)| space.weight(p) * element.pressure.row(q)[vertex]);
                shares[owners[node as usize]] += weighted.sum::<f64>();
            }
        }
        let parts = parts.into_names();

        let mut enclosures = BTreeMap::<usize, Enclosure>::new();
        for node in space.owning_nodes() {
            if let Some(unknown) = space.pressure_unknown(node).filter(|&unknown| !self.is_fixed[unknown]) {
                enclosures.entry(parts[node]).or_default().pressures.push((unknown, shares[node]));
            }
        }
        for node in space.owning_nodes() {
            let orphan = space.pressure_unknown(node).filter(|&unknown| self.is_fixed[unknown]);
            if let (Some(unknown), Some(enclosure)) = (orphan, enclosures.get_mut(&parts[node])) {
                enclosure.orphans.push((unknown, shares[node]));
            }
        }
        self.pieces = enclosures.len();
        for wall in self.open_walls() {
            if wall.on_facet.iter().any(|&local| self.can_move(space, wall.nodes[local])) {
                enclosures.remove(&parts[owners[wall.nodes[0]]]);
            }
        }
        for (index, facet) in mesh.facets().iter().enumerate() {
            let enclosure = enclosures.get_mut(&parts[owners[mesh.cell_nodes(facet.cell)[0] as usize]]);
            if let (Some(enclosure), Condition::Velocity(_) | Condition::FlowRate(_)) =
                (enclosure, space.conditions.kind(index))
            {
                Inlet::add_facet(&mut enclosure.inlets, space, index);
            }
        }
        for mut enclosure in enclosures.into_values() {
            let measure: f64 = enclosure.pressures.iter().map(|&(_, share)| share).sum();
            enclosure
                .pressures
                .iter_mut()
                .chain(&mut enclosure.orphans)
                .for_each(|(_, share)| *share /= measure);
            self.is_fixed[enclosure.pressures[0].0] = true;
            self.enclosures.push(enclosure);
        }
    }
}

/// The factors of a cell's pressures in its linear pressure at a point outside it.
fn extrapolation(space: &Space, cell: usize, point: Point) -> Vec<(usize, f64)> {
    let shape = space.mesh.shape(cell);
    let centre = shape.reference_centre();
    let (mapping, basis) =
        (space.mesh.mapping(cell, &shape.quadratic_basis(centre)), shape.linear_basis(centre));
    let unknowns =
        space.mesh.cell_nodes(cell).iter().filter_map(|&node| space.pressure_unknown(node as usize));
    let factor = |(value, &slope): (&f64, &Point)| {
        value + dot(mapping.gradient(slope), difference(point, mapping.point()))
    };
    unknowns.zip(basis.values().iter().zip(basis.gradients()).map(factor)).collect()
}
