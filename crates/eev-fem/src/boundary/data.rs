//! The given velocities: their values at the nodes, and whether they are consistent.

use eev_mesh::{Point, dot, norm};

use super::{Condition, Opening, Wall};
use crate::field::{Data, Values};
use crate::{Block, FemError, Field, Input, Space};

/// A net flux below this share of ∮|u| is taken for an error of the geometry, and spread over the domain.
const FLUX_TOLERANCE: f64 = 1e-3;

/// Data that the mesh resolves badly get the benefit of the doubt, up to this share of ∮|u|.
const ROUGHNESS_ALLOWANCE: f64 = 0.05;

/// How a field sets the fluid in motion.
#[doc(hidden)]
#[derive(Clone, Copy, PartialEq)]
pub enum Drive {
    Velocity,
    Force,
    /// These and the rest are scalars.
    Pressure,
    Flow {
        area: f64,
    },
    None,
}

/// The facets of an enclosure on which one rule gives the velocity, with two rules for its flux.
pub(crate) struct Inlet {
    rule: usize,
    /// The quadrature points and then the nodes, facet after facet.
    points: Vec<Point>,
    normals: Vec<Point>,
    /// How many of each kind every facet has.
    facets: Vec<[usize; 2]>,
}

impl Inlet {
    pub fn add_facet(inlets: &mut Vec<Self>, space: &Space, facet: usize) {
        let (rules, wall) = (&space.conditions.on_facet[facet], Wall::new(space, facet));
        for &rule in rules {
            let index = inlets.iter().position(|inlet| inlet.rule == rule).unwrap_or_else(|| {
                inlets.push(Self { rule, points: Vec::new(), normals: Vec::new(), facets: Vec::new() });
                inlets.len() - 1
            });
            let nodes = wall
                .on_facet
                .iter()
                .map(|&local| (space.mesh.points()[wall.nodes[local]], wall.flux_weight(local)));
            for (point, normal) in wall.points.iter().map(|point| (point.position, point.normal)).chain(nodes)
            {
                inlets[index].points.push(point);
                inlets[index].normals.push(normal.map(|component| component / rules.len() as f64));
            }
            inlets[index].facets.push([wall.points.len(), wall.on_facet.len()]);
        }
    }

    /// Each member's flux, and how much of it may be error. The two rules differ where data are rough.
    fn fluxes(&self, space: &Space, time: f64, members: &[usize]) -> Result<Vec<(f64, f64)>, FemError> {
        if let Some(flows) = space.flow_rates(self.rule, time, members)? {
            return Ok(flows.into_iter().map(|flow| (-flow, FLUX_TOLERANCE * flow.abs())).collect());
        }
        let (data, dimension) = (space.rule_data(self.rule, time, members), space.dimension());
        let mut values = Block::zeros(self.points.len() * dimension, members.len());
        data.field.evaluate(&self.points, time, members, &mut values);
        let of_member = |column: usize| {
            let (mut flux, mut total, mut roughness, mut next) = (0.0, 0.0, 0.0, 0);
            for counts in &self.facets {
                let [(accurate, size), (nodal, _)] = counts.map(|count| {
                    next += count;
                    (next - count..next).fold((0.0, 0.0), |(flux, size), point| {
                        let velocity = vector(&values, dimension, point, column);
                        let normal = self.normals[point];
                        (flux + dot(velocity, normal), size + norm(velocity) * norm(normal))
                    })
                });
                (flux, total) = (flux + accurate, total + size);
                // A formula need not be finite at a node where another condition holds.
                roughness += if nodal.is_finite() { (accurate - nodal).abs() } else { size };
            }
            (flux, FLUX_TOLERANCE * total + roughness.min(ROUGHNESS_ALLOWANCE * total))
        };
        let fluxes: Vec<_> = (0..members.len()).map(of_member).collect();
        if fluxes.iter().any(|(flux, _)| !flux.is_finite()) {
            data.evaluate(&space.mesh, &self.points, &mut values)?;
        }
        Ok(fluxes)
    }
}

pub(super) fn vector(values: &Block, dimension: usize, point: usize, column: usize) -> Point {
    [0, 1, 2].map(|axis| if axis < dimension { values.row(point * dimension + axis)[column] } else { 0.0 })
}

impl Space {
    fn rule_data<'a>(&'a self, rule: usize, time: f64, members: &'a [usize]) -> Data<'a> {
        let rule = &self.conditions.rules[rule];
        let Condition::Velocity(field) = &rule.condition else { unreachable!("only velocities drive nodes") };
        Data { field: &**field, input: Input::Boundary(rule.name.clone()), time, members }
    }

    fn flow_rates(&self, rule: usize, time: f64, members: &[usize]) -> Result<Option<Vec<f64>>, FemError> {
        let Condition::FlowRate(field) = &self.conditions.rules[rule].condition else { return Ok(None) };
        let at = self.mesh.centre(self.mesh.facets()[self.conditions.rules[rule].facets[0]].cell);
        Ok(Some(self.rule_values(rule, &**field, &[at], time, members)?.row(0).to_vec()))
    }

    /// Each field of the boundary conditions, with the places where it is read.
    #[doc(hidden)]
    pub fn boundary_data(&self) -> Vec<(&dyn Field, Vec<Point>, Drive)> {
        let mut data: Vec<(&dyn Field, _, _)> = Vec::new();
        for (index, rule) in self.conditions.rules.iter().enumerate() {
            let nodes = self.constraints.driven.iter().filter(|(_, rules)| rules.contains(&index));
            let mut points: Vec<Point> = nodes.map(|&(node, _)| self.mesh.points()[node]).collect();
            points.extend(
                self.constraints.openings.iter().filter(|own| own.rule == index).flat_map(Opening::positions),
            );
            let area =
                self.constraints.profiles.iter().find(|own| own.rule == index).map_or(0.0, |own| own.area);
            match &rule.condition {
                _ if points.is_empty() => {}
                Condition::Velocity(field) => data.push((&**field, points, Drive::Velocity)),
                Condition::FlowRate(field) => data.push((&**field, points, Drive::Flow { area })),
                Condition::Pressure(field) => data.push((&**field, points, Drive::Pressure)),
                Condition::Resistance(field) => data.push((&**field, points, Drive::None)),
                Condition::Windkessel { proximal, capacitance, distal, .. } => {
                    data.extend(
                        [proximal, capacitance, distal].map(|field| (&**field, points.clone(), Drive::None)),
                    );
                }
                _ => {}
            }
        }
        data
    }

    /// Calls `visit` with each rule's values and the driven nodes that they belong to.
    pub(super) fn visit_rules(
        &self,
        time: f64,
        members: &[usize],
        mut visit: impl FnMut(&[usize], &Block),
    ) -> Result<(), FemError> {
        let (driven, mut values) = (&self.constraints.driven, Block::default());
        for rule in 0..self.conditions.rules.len() {
            let indices: Vec<usize> =
                (0..driven.len()).filter(|&index| driven[index].1.contains(&rule)).collect();
            if !indices.is_empty() && matches!(self.conditions.rules[rule].condition, Condition::Velocity(_))
            {
                let points: Vec<Point> =
                    indices.iter().map(|&index| self.mesh.points()[driven[index].0]).collect();
                self.rule_data(rule, time, members).evaluate(&self.mesh, &points, &mut values)?;
                visit(&indices, &values);
            }
        }
        Ok(())
    }

    /// The velocities of the driven nodes, component after component.
    pub(crate) fn boundary_values(&self, time: f64, members: &[usize]) -> Result<Block, FemError> {
        let (driven, dimension) = (&self.constraints.driven, self.dimension());
        let mut means = Block::zeros(driven.len() * dimension, members.len());
        self.visit_rules(time, members, |indices, values| {
            for row in 0..values.rows() {
                let index = indices[row / dimension];
                let sums = means.row_mut(index * dimension + row % dimension).iter_mut();
                sums.zip(values.row(row))
                    .for_each(|(sum, value)| *sum += value / driven[index].1.len() as f64);
            }
        })?;
        for profile in &self.constraints.profiles {
            let mut flows = self.flow_rates(profile.rule, time, members)?.unwrap_or_default();
            let index =
                |&(node, vector): &(usize, Point)| Some((self.constraints.driven_index(node)?, vector));
            // A rim that moves carries a part of the flow.
            for (index, flux) in profile.rim.iter().filter_map(index) {
                (0..members.len())
                    .for_each(|column| flows[column] += dot(vector(&means, dimension, index, column), flux));
            }
            for (index, velocity) in profile.velocities.iter().filter_map(index) {
                for axis in 0..dimension {
                    let values = means.row_mut(index * dimension + axis).iter_mut();
                    values.zip(&flows).for_each(|(value, flow)| *value = flow * velocity[axis]);
                }
            }
        }
        self.check_fluxes(time, members)?;
        Ok(means)
    }

    fn check_fluxes(&self, time: f64, members: &[usize]) -> Result<(), FemError> {
        for inlets in self.constraints.enclosures.iter().map(|enclosure| &enclosure.inlets) {
            let fluxes = inlets
                .iter()
                .map(|inlet| inlet.fluxes(self, time, members))
                .collect::<Result<Vec<_>, _>>()?;
            for (column, &member) in members.iter().enumerate() {
                let (net, doubt) =
                    fluxes.iter().fold((0.0, 0.0), |sum, f| (sum.0 + f[column].0, sum.1 + f[column].1));
                if net.abs() > doubt && net.abs() > self.flux_rounding(inlets, time, member) {
                    let part = |(inlet, flux): (&Inlet, &Vec<(f64, f64)>)| {
                        format!("`{}`: {:.4e}", self.conditions.rules[inlet.rule].name, flux[column].0 + 0.0)
                    };
                    let parts = inlets.iter().zip(&fluxes).map(part).collect::<Vec<_>>().join(", ");
                    return Err(match self.loose_pieces() {
                        None => FemError::NetFlux { net, parts, time, member },
                        Some(pieces) => FemError::Conditions {
                            boundary: None,
                            message: format!(
                                "{pieces}. One of them is closed, but has a net outward flux of {net:.4e} at t = {time} for member {member} ({parts})"
                            ),
                        },
                    });
                }
            }
        }
        Ok(())
    }

    /// Data may pass through zero, as sin(πt) does with an error of rounding. Their size around that time tells.
    fn flux_rounding(&self, inlets: &[Inlet], time: f64, member: usize) -> f64 {
        let around = inlets.iter().flat_map(|inlet| [0.37, 0.83, 0.99].map(|share| (inlet, share * time)));
        let doubts = around.filter_map(|(inlet, time)| Some(inlet.fluxes(self, time, &[member]).ok()?[0].1));
        1e-12 / FLUX_TOLERANCE * doubts.fold(0.0, f64::max)
    }

    /// The largest given speed of a member. Data that are at fault count as none.
    #[doc(hidden)]
    pub fn boundary_speed(&self, time: f64, member: usize) -> f64 {
        self.boundary_values(time, &[member]).map_or(0.0, |values| longest(&values, self.dimension()))
    }

    /// The largest length of a member's vector field on some points.
    #[doc(hidden)]
    pub fn largest_vector(
        &self,
        field: Option<&dyn Field>,
        points: &[Point],
        time: f64,
        member: usize,
    ) -> f64 {
        let mut values = Values::default();
        values.evaluate(field, self.dimension(), points, time, &[member]);
        longest(&values.block, self.dimension())
    }
}

fn longest(values: &Block, dimension: usize) -> f64 {
    (0..values.rows() / dimension).map(|point| norm(vector(values, dimension, point, 0))).fold(0.0, f64::max)
}
