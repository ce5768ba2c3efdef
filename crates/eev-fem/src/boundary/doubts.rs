//! Boundary data and domains that can be run, but are probably not what was meant.

use eev_mesh::{dot, norm};

use super::data::vector;
use super::{Condition, Opening, Wall};
use crate::{Block, FemError, Field, Space};

/// A remainder of more than this share of ∮|u| changes the flow visibly.
const VISIBLE_REMAINDER: f64 = 0.01;
/// So does a force with this share of its size along an outlet.
const VISIBLE_PULL: f64 = 0.02;

impl Space {
    /// Warnings about the domain, and about the given velocities of some members at some times.
    pub fn doubts(&self, times: &[f64], members: &[usize]) -> Vec<String> {
        let first = |check: fn(_, _, _) -> Result<_, _>| {
            times.iter().find_map(|&time| check(self, time, members).ok()?)
        };
        [
            self.loose_pieces(),
            first(Self::remainder).or_else(|| first(Self::lost_flow)),
            first(Self::disagreement),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    /// A force along an outflow, as gravity has on an upright one, meets no pressure there that could hold it.
    #[doc(hidden)]
    pub fn unbalanced_force(&self, force: &dyn Field, time: f64, member: usize) -> Option<String> {
        let is_level = |opening: &&Opening| {
            !matches!(self.conditions.rules[opening.rule].condition, Condition::Pressure(_))
        };
        self.constraints.openings.iter().filter(is_level).find_map(|opening| {
            let (points, dimension) = (opening.positions(), self.dimension());
            let mut values = Block::zeros(points.len() * dimension, 1);
            force.evaluate(&points, time, &[member], &mut values);
            let (mut along, mut size) = ([0.0; 3], 0.0);
            for (row, (_, point)) in opening.points().enumerate() {
                let (force, area) = (vector(&values, dimension, row, 0), norm(point.normal));
                let across = dot(force, point.normal) / (area * area);
                (0..3).for_each(|axis| along[axis] += area * (force[axis] - across * point.normal[axis]));
                size += area * norm(force);
            }
            (norm(along) > VISIBLE_PULL * size).then(|| {
                format!(
                    "the force pulls along `{}`, whose pressure is uniform, so fluid pours out at one end and in at the other; \
                     if it is gravity, give that boundary the hydrostatic `Pressure(\"…\")`, or leave gravity out",
                    self.conditions.rules[opening.rule].name
                )
            })
        })
    }

    pub(super) fn loose_pieces(&self) -> Option<String> {
        (self.constraints.pieces > 1).then(|| {
            format!(
                "the mesh falls into {} pieces with no flow between them; if they should be joined, fuse them in Gmsh \
                 (BooleanFragments or Coherence)",
                self.constraints.pieces
            )
        })
    }

    /// The data of a closed domain balance, but their values at the nodes are far from it.
    fn remainder(&self, time: f64, members: &[usize]) -> Result<Option<String>, FemError> {
        if !self.constraints.openings.is_empty() || self.constraints.driven.is_empty() {
            return Ok(None);
        }
        let (values, mut sums) = (self.boundary_values(time, members)?, vec![(0.0, 0.0); members.len()]);
        let facets = (0..self.mesh.facets().len()).filter(|&facet| {
            matches!(self.conditions.kind(facet), Condition::Velocity(_) | Condition::FlowRate(_))
        });
        for wall in facets.map(|facet| Wall::new(self, facet)) {
            for &local in &wall.on_facet {
                let (node, weight) = (self.conditions.owners[wall.nodes[local]], wall.flux_weight(local));
                let Some(index) = self.constraints.driven_index(node) else {
                    continue;
                };
                for (column, (net, total)) in sums.iter_mut().enumerate() {
                    let velocity = vector(&values, self.dimension(), index, column);
                    (*net, *total) = (*net + dot(velocity, weight), *total + norm(velocity) * norm(weight));
                }
            }
        }
        Ok(sums.into_iter().find(|(net, total)| net.abs() > VISIBLE_REMAINDER * total).map(|(net, total)| {
            format!(
                "at the nodes, the given velocities miss their balance by {:.0}% of the flow, which is spread over the \
                 domain; refine the boundary, or let the data vanish where they meet a wall",
                200.0 * net.abs() / total
            )
        }))
    }

    /// The flow through a boundary is not that of its formula, as when walls hold the rim of a uniform inflow at rest.
    fn lost_flow(&self, time: f64, members: &[usize]) -> Result<Option<String>, FemError> {
        let (values, dimension) = (self.boundary_values(time, members)?, self.dimension());
        for (index, rule) in self.conditions.rules.iter().enumerate() {
            let Condition::Velocity(field) = &rule.condition else { continue };
            let mut fluxes = vec![[0.0; 3]; members.len()];
            let facets =
                (0..self.mesh.facets().len()).filter(|&facet| self.conditions.on_facet[facet] == [index]);
            for wall in facets.map(|facet| Wall::new(self, facet)) {
                let points: Vec<_> = wall.points.iter().map(|point| point.position).collect();
                let mut exact = Block::zeros(points.len() * dimension, members.len());
                field.evaluate(&points, time, members, &mut exact);
                for (column, [meant, size, delivered]) in fluxes.iter_mut().enumerate() {
                    for (row, point) in wall.points.iter().enumerate() {
                        let velocity = vector(&exact, dimension, row, column);
                        (*meant, *size) = (
                            *meant + dot(velocity, point.normal),
                            *size + norm(velocity) * norm(point.normal),
                        );
                    }
                    for &local in &wall.on_facet {
                        let node = self.conditions.owners[wall.nodes[local]];
                        if let Some(row) = self.constraints.driven_index(node) {
                            *delivered +=
                                dot(vector(&values, dimension, row, column), wall.flux_weight(local));
                        }
                    }
                }
            }
            // A lid that slides along its wall has no flow to lose.
            let inlets = fluxes.into_iter().filter(|[meant, size, _]| meant.abs() > 0.1 * size);
            if let Some(share) = inlets
                .map(|[meant, _, delivered]| delivered / meant)
                .find(|share| (share - 1.0).abs() > VISIBLE_REMAINDER)
            {
                return Ok(Some(format!(
                    "the flow through `{}` is {:.1}% {} than its formula gives, since its nodes on a wall are at rest or \
                     the mesh is coarse there; use `FlowRate`, let the profile vanish at the walls, or refine the mesh",
                    rule.name,
                    100.0 * (share - 1.0).abs(),
                    if share < 1.0 { "less" } else { "more" }
                )));
            }
        }
        Ok(None)
    }

    /// Two given velocities meet at a node and differ there, with no rule to decide.
    fn disagreement(&self, time: f64, members: &[usize]) -> Result<Option<String>, FemError> {
        let (means, dimension) = (self.boundary_values(time, members)?, self.dimension());
        let largest = (0..means.rows()).flat_map(|row| means.row(row)).fold(0.0, |a: f64, b| a.max(b.abs()));
        let mut found = None;
        self.visit_rules(time, members, |indices, values| {
            let differs = |&row: &usize| {
                let mean = means.row(indices[row / dimension] * dimension + row % dimension);
                mean.iter().zip(values.row(row)).any(|(mean, value)| (mean - value).abs() > 1e-9 * largest)
            };
            found = found.or((0..values.rows()).find(differs).map(|row| indices[row / dimension]));
        })?;
        Ok(found.map(|index| {
            let (node, rules) = &self.constraints.driven[index];
            let names: Vec<String> = rules.iter().map(|&rule| format!("`{}`", self.conditions.rules[rule].name)).collect();
            format!(
                "the velocities on {} disagree where they meet at {}, and no rule decides between them: that node \
                 takes their mean; make them agree, or make one of them NoSlip",
                names.join(" and "),
                self.mesh.place(self.mesh.points()[*node])
            )
        }))
    }
}
