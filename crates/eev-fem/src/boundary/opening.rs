//! The boundaries that fluid passes freely, against a pressure that is zero, given, or that of a circuit.

use std::collections::BTreeMap;

use eev_dense::Lanes;
use eev_mesh::Point;

use super::inflow::{Inflow, Unknowns};
use super::{Condition, Wall, WallPoint, along};
use crate::{Block, FemError, Field, Input, Space};

pub(crate) struct Opening {
    pub rule: usize,
    pub walls: Vec<Wall>,
    /// Each velocity unknown with its factor in the outward flux.
    pub flux: Vec<(usize, f64)>,
    /// The unknown that holds the pressure on a Windkessel's capacitance.
    pub store: Option<usize>,
    /// What may enter undamped, unless it is a plain outflow.
    pub inflow: Option<Inflow>,
}

/// One member's circuit at one time. A plain resistance has no distal part.
#[derive(Clone, Copy, Default)]
pub(crate) struct Circuit {
    pub proximal: f64,
    pub capacitance: f64,
    pub distal: f64,
}

impl Opening {
    /// The stores follow the unknowns of the nodes. `is_held` tells the nodes whose velocity is given.
    pub fn all(space: &Space, is_held: impl Fn(usize) -> bool) -> Vec<Self> {
        let mut next_store = space.nodal_unknowns();
        let of_rule = |rule: usize| {
            let [circuit, pipe] = Self::store_counts(space, rule)?;
            let first = next_store;
            next_store += circuit + pipe;
            let walls =
                Vec::from_iter(space.conditions.facets_under(rule).map(|facet| Wall::new(space, facet)));
            (!walls.is_empty()).then(|| Self {
                rule,
                flux: flux_factors(space, &walls),
                store: (circuit > 0).then_some(first),
                inflow: (pipe > 0)
                    .then(|| Inflow::new(space, (rule, &walls), &is_held, first + circuit..next_store)),
                walls,
            })
        };
        (0..space.conditions.rules.len()).filter_map(of_rule).collect()
    }

    /// The stores of a rule's circuit and of its inflow, if it is an opening.
    fn store_counts(space: &Space, rule: usize) -> Option<[usize; 2]> {
        match space.conditions.rules[rule].condition {
            Condition::Outflow => Some([0, 0]),
            Condition::Pressure(_) | Condition::Resistance(_) => Some([0, Inflow::size(space, rule)]),
            Condition::Windkessel { .. } => Some([1, Inflow::size(space, rule)]),
            _ => None,
        }
    }

    pub fn all_stores(space: &Space) -> usize {
        (0..space.conditions.rules.len()).filter_map(|rule| Self::store_counts(space, rule)).flatten().sum()
    }

    /// Eight members' velocities at each point.
    #[inline(always)]
    pub fn velocities(&self, space: &Space, flow: impl Unknowns) -> Vec<[Lanes; 3]> {
        let mut velocities = Vec::new();
        for (wall, point) in self.points() {
            velocities.push(wall.velocities(space, point, &flow));
        }
        velocities
    }

    /// Leaves of the velocity at each point what is damped if it enters: all but what the inflow spares.
    /// `pipe` gives that inflow's stores, and is called only if any fluid enters.
    #[inline(always)]
    pub fn damped(
        &self,
        space: &Space,
        mut velocities: Vec<[Lanes; 3]>,
        pipe: impl FnOnce(&Inflow) -> Vec<Lanes>,
    ) -> Vec<[Lanes; 3]> {
        let enters = |((_, point), &velocity): ((_, &WallPoint), &[Lanes; 3])| {
            along(velocity, point.normal).iter().any(|&flow| flow < 0.0)
        };
        if let Some(inflow) = &self.inflow
            && self.points().zip(&velocities).any(enters)
        {
            inflow.spare(space, &self.walls, &pipe(inflow), &mut velocities);
        }
        velocities
    }

    pub fn points(&self) -> impl Iterator<Item = (&Wall, &WallPoint)> {
        Wall::points_of(&self.walls)
    }

    pub fn positions(&self) -> Vec<Point> {
        self.points().map(|(_, point)| point.position).collect()
    }

    pub fn area(&self) -> f64 {
        Wall::area_of(&self.walls)
    }

    /// A given pressure, with a row for each point.
    pub fn pressures(&self, space: &Space, time: f64, members: &[usize]) -> Result<Option<Block>, FemError> {
        let Condition::Pressure(field) = &space.conditions.rules[self.rule].condition else {
            return Ok(None);
        };
        space.rule_values(self.rule, &**field, &self.positions(), time, members).map(Some)
    }

    /// Each member's circuit, or none.
    pub fn circuits(&self, space: &Space, time: f64, members: &[usize]) -> Result<Vec<Circuit>, FemError> {
        let (rule, at) = (&space.conditions.rules[self.rule], [self.walls[0].points[0].position]);
        let part = |name: &str, field: &dyn Field| {
            let values = space.rule_values(self.rule, field, &at, time, members)?.row(0).to_vec();
            match values.iter().position(|&value| value < 0.0) {
                None => Ok(values),
                Some(column) => Err(FemError::Negative {
                    what: name.into(),
                    boundary: rule.name.clone(),
                    time,
                    member: members[column],
                }),
            }
        };
        Ok(match &rule.condition {
            Condition::Resistance(field) => part("resistance", &**field)?
                .into_iter()
                .map(|proximal| Circuit { proximal, ..Circuit::default() })
                .collect(),
            Condition::Windkessel { proximal, capacitance, distal, .. } => {
                let (proximal, distal) =
                    (part("proximal resistance", &**proximal)?, part("distal resistance", &**distal)?);
                let parts = proximal.into_iter().zip(part("capacitance", &**capacitance)?).zip(distal);
                parts
                    .map(|((proximal, capacitance), distal)| Circuit { proximal, capacitance, distal })
                    .collect()
            }
            _ => Vec::new(),
        })
    }

    /// Each member's stored pressure at time 0, or none.
    fn charges(&self, space: &Space, members: &[usize]) -> Result<Option<Block>, FemError> {
        let Condition::Windkessel { initial, .. } = &space.conditions.rules[self.rule].condition else {
            return Ok(None);
        };
        space.rule_values(self.rule, &**initial, &[self.walls[0].points[0].position], 0.0, members).map(Some)
    }
}

pub(crate) fn flux_factors(space: &Space, walls: &[Wall]) -> Vec<(usize, f64)> {
    let mut factors = BTreeMap::<usize, f64>::new();
    for (wall, &local) in walls.iter().flat_map(|wall| wall.on_facet.iter().map(move |local| (wall, local))) {
        for (unknown, factor) in space.velocity_unknowns(wall.nodes[local]).zip(wall.flux_weight(local)) {
            *factors.entry(unknown).or_default() += factor;
        }
    }
    factors.into_iter().collect()
}

impl Space {
    /// A scalar of a rule, whose values must be finite.
    pub(super) fn rule_values(
        &self,
        rule: usize,
        field: &dyn Field,
        points: &[Point],
        time: f64,
        members: &[usize],
    ) -> Result<Block, FemError> {
        let input = Input::BoundaryScalar(self.conditions.rules[rule].name.clone());
        let mut values = Block::zeros(points.len(), members.len());
        crate::field::Data { field, input, time, members }.fill(&self.mesh, points, &mut values)?;
        Ok(values)
    }

    /// Fails where the data of an opening are at fault.
    pub(crate) fn check_openings(&self, time: f64, members: &[usize]) -> Result<(), FemError> {
        self.constraints.openings.iter().try_for_each(|opening| {
            opening.pressures(self, time, members)?;
            opening.charges(self, members)?;
            opening.circuits(self, time, members).map(drop)
        })
    }

    /// Gives a first state its stores: the Windkessels' pressures at time 0, and the speeds beyond each opening.
    #[doc(hidden)]
    pub fn charge(&self, state: &mut Block, members: &[usize]) -> Result<(), FemError> {
        let width = state.width();
        for opening in &self.constraints.openings {
            if let (Some(store), Some(charges)) = (opening.store, opening.charges(self, members)?) {
                state.row_mut(store).copy_from_slice(charges.row(0));
            }
            for (inflow, lane) in
                opening.inflow.iter().flat_map(|inflow| (0..width).map(move |lane| (inflow, lane)))
            {
                inflow.store(&inflow.speeds(self, |row| state.row_lanes(row)[lane]), state, lane);
            }
        }
        Ok(())
    }

    /// Whether the pressure on any boundary follows its flow.
    #[doc(hidden)]
    pub fn has_circuits(&self) -> bool {
        let mut conditions = self.conditions.rules.iter().map(|rule| &rule.condition);
        conditions
            .any(|condition| matches!(condition, Condition::Resistance(_) | Condition::Windkessel { .. }))
    }

    /// The unknown of each stored pressure, and each member's factor that makes it the mean speed on its way out.
    #[doc(hidden)]
    pub fn stores(&self, time: f64, members: &[usize]) -> Vec<(usize, Vec<f64>)> {
        let of_opening = |opening: &Opening| {
            let (store, area) = (opening.store?, opening.area());
            let factor =
                |circuit: &Circuit| if circuit.distal > 0.0 { (circuit.distal * area).recip() } else { 0.0 };
            Some((store, opening.circuits(self, time, members).ok()?.iter().map(factor).collect()))
        };
        self.constraints.openings.iter().filter_map(of_opening).collect()
    }

    /// How far a member's given and initial pressures lie apart, and at least what rounding leaves of them. Data
    /// that are at fault count as none.
    #[doc(hidden)]
    pub fn pressure_drop(&self, time: f64, member: usize) -> f64 {
        let of_opening = |opening: &Opening| {
            let given = opening.pressures(self, time, &[member]).ok().flatten();
            match (given, opening.charges(self, &[member]).ok().flatten()) {
                (Some(given), _) => (0..given.rows()).map(|row| given.row(row)[0]).collect(),
                (_, Some(charges)) => vec![0.0, charges.row(0)[0]],
                _ => vec![0.0],
            }
        };
        let pressures = self.constraints.openings.iter().flat_map(of_opening);
        let range = pressures.map(|pressure| [pressure; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        range.map_or(0.0, |[low, high]| high - low + 1e-8 * high.abs())
    }
}
