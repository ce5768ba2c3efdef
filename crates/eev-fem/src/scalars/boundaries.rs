//! Which of a scalar's conditions holds on each facet.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use eev_dense::Lanes;
use eev_mesh::norm;
use rayon::prelude::*;

use super::{Scalar, ScalarCondition};
use crate::boundary::{Condition, Wall};
use crate::field::Variable;
use crate::sites::Sites;
use crate::{Block, FemError, Field, Space};

#[derive(Default)]
pub(crate) struct Boundaries {
    /// The place in [`Scalar::boundaries`] of the condition on each facet.
    pub rules: Vec<Option<usize>>,
    pub held: Vec<Held>,
    /// The facets of all those, ascending. Each has a store, which completes its conducted flux.
    pub held_walls: Vec<Wall>,
    /// The cells that have any of their nodes.
    pub held_cells: Vec<usize>,
    /// The other conditions, each with its facets.
    pub exchanging: Vec<(usize, Vec<Wall>)>,
    pub passages: Vec<Passage>,
    /// The facets with a given velocity and no value for what enters, each with the name of the flow's condition.
    pub driven: Vec<(String, Vec<Wall>)>,
}

/// A given value.
pub(crate) struct Held {
    pub rule: usize,
    pub value: Arc<dyn Field>,
    pub nodes: Vec<usize>,
    /// One over the number of given values at each node.
    pub shares: Vec<f64>,
}

/// An opening with no value for what enters. Whatever flows back through it is what has left.
pub(crate) struct Passage {
    pub name: String,
    /// Ascending.
    pub walls: Vec<Wall>,
    /// The place among the scalar's stores of the value outside. The next holds the volume that has left.
    store: usize,
}

impl Passage {
    /// The unknowns of the value outside, and of the volume.
    pub fn stores(&self, space: &Space, scalar: usize) -> [usize; 2] {
        [0, 1].map(|which| space.layout.scalar(scalar).end + self.store + which)
    }

    /// Before anything has left, the value outside is the mean on the opening.
    pub fn begin(&self, space: &Space, scalar: usize, state: &mut Block) {
        let points = Vec::from_iter(Wall::points_of(&self.walls));
        let values = Sites::Walls(&points).read(space, Variable::Scalar(scalar), state);
        let area = Wall::area_of(&self.walls);
        for (lane, mean) in state.row_lanes_mut(self.stores(space, scalar)[0]).iter_mut().enumerate() {
            *mean = Lanes::ZERO;
            for (row, (_, point)) in points.iter().enumerate() {
                *mean += values.row_lanes(row)[lane] * (norm(point.normal) / area);
            }
        }
    }
}

impl Boundaries {
    pub fn new(space: &Space, scalar: &Scalar) -> Result<Self, FemError> {
        let mut boundaries = Self { rules: rules(space, scalar)?, ..Self::default() };
        let walls =
            |facets: Vec<usize>| facets.into_par_iter().map(|facet| Wall::new(space, facet)).collect();
        let condition = |facet: usize| boundaries.rules[facet].map(|rule| &scalar.boundaries[rule].1);
        let facets = 0..space.mesh.facets().len();

        let is_held = |&facet: &usize| matches!(condition(facet), Some(ScalarCondition::Value(_)));
        boundaries.held_walls = walls(facets.clone().filter(is_held).collect());
        let mut meetings = BTreeMap::<usize, BTreeSet<usize>>::new();
        for wall in &boundaries.held_walls {
            for &local in &wall.on_facet {
                let node = space.conditions.owners[wall.nodes[local]];
                meetings.entry(node).or_default().extend(boundaries.rules[wall.facet]);
            }
        }
        let is_met = |&node: &u32| meetings.contains_key(&space.conditions.owners[node as usize]);
        let cells = (0..space.mesh.cell_count()).into_par_iter();
        boundaries.held_cells =
            cells.filter(|&cell| space.mesh.cell_nodes(cell).iter().any(is_met)).collect();

        for (rule, (_, own)) in scalar.boundaries.iter().enumerate() {
            let facets =
                Vec::from_iter(facets.clone().filter(|&facet| boundaries.rules[facet] == Some(rule)));
            match own {
                _ if facets.is_empty() => {}
                ScalarCondition::Value(value) => {
                    let met = meetings.iter().filter(|(_, rules)| rules.contains(&rule));
                    let (nodes, shares) =
                        met.map(|(&node, rules)| (node, (rules.len() as f64).recip())).unzip();
                    boundaries.held.push(Held { rule, value: value.clone(), nodes, shares });
                }
                _ => boundaries.exchanging.push((rule, walls(facets))),
            }
        }

        let lacks_value = |&facet: &usize| {
            !matches!(condition(facet), Some(ScalarCondition::Value(_) | ScalarCondition::Backflow(_)))
        };
        for (index, rule) in space.conditions.rules.iter().enumerate() {
            let facets = Vec::from_iter(space.conditions.facets_under(index).filter(lacks_value));
            match rule.condition {
                _ if facets.is_empty() || is_closed(&rule.condition) => {}
                Condition::Velocity(_) | Condition::FlowRate(_) => {
                    boundaries.driven.push((rule.name.clone(), walls(facets)));
                }
                _ => {
                    let store = boundaries.held_walls.len() + 2 * boundaries.passages.len();
                    boundaries.passages.push(Passage {
                        name: rule.name.clone(),
                        walls: walls(facets),
                        store,
                    });
                }
            }
        }
        Ok(boundaries)
    }

    pub fn stores(&self) -> usize {
        self.held_walls.len() + 2 * self.passages.len()
    }
}

/// Whether no fluid enters or leaves the domain there.
pub(super) fn is_closed(condition: &Condition) -> bool {
    matches!(condition, Condition::NoSlip | Condition::Slip | Condition::Periodic(_))
}

/// Where one boundary lies inside another, the smaller one's condition holds.
fn rules(space: &Space, scalar: &Scalar) -> Result<Vec<Option<usize>>, FemError> {
    let fault = |boundary: &str, message: String| {
        Err(FemError::ScalarConditions { scalar: scalar.name.clone(), boundary: boundary.into(), message })
    };
    let is_periodic = |facet: usize| matches!(space.conditions.kind(facet), Condition::Periodic(_));
    let mut named = Vec::new();
    let mut rest = None;
    for (rule, (name, condition)) in scalar.boundaries.iter().enumerate() {
        if name == "*" {
            rest = Some(rule);
            continue;
        }
        let facets = space.mesh.boundary(name).ok_or(FemError::UnknownBoundary(name.clone()))?.facets();
        if facets.iter().all(|&facet| is_periodic(facet)) {
            return fault(
                name,
                format!("`{name}` is periodic for the flow, and so for `{}` too", scalar.name),
            );
        } else if matches!(condition, ScalarCondition::Backflow(_))
            && facets.iter().all(|&facet| is_closed(space.conditions.kind(facet)))
        {
            return fault(
                name,
                format!("nothing flows through `{name}`, so it has no `Backflow`; use `Value`"),
            );
        }
        named.push((rule, name, facets));
    }

    named.sort_by_key(|(_, _, facets)| std::cmp::Reverse(facets.len()));
    let mut rules: Vec<Option<usize>> = vec![None; space.mesh.facets().len()];
    for (place, &(rule, name, facets)) in named.iter().enumerate() {
        for &(_, larger, others) in &named[..place] {
            let shared = facets.iter().filter(|facet| others.binary_search(facet).is_ok()).count();
            if shared > 0 && (shared < facets.len() || shared == others.len()) {
                return fault(
                    name,
                    format!("`{larger}` and `{name}` overlap, and neither lies inside the other"),
                );
            }
        }
        facets.iter().for_each(|&facet| rules[facet] = Some(rule));
    }
    Ok(rules.iter().enumerate().map(|(facet, rule)| rule.or(rest).filter(|_| !is_periodic(facet))).collect())
}
