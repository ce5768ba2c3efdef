//! The equation of one scalar, for some members.

use std::collections::BTreeMap;

use eev_dense::Lanes;
use eev_mesh::norm;
use eev_physics::Number;
use rayon::prelude::*;

use super::coefficient::Coefficient;
use super::scalar_cells::ScalarCells;
use crate::boundary::Wall;
use crate::field::When;
use crate::patches::Patches;
use crate::scalars::Carried;
use crate::sums::Sums;
use crate::{Block, FemError, Space};

pub(super) struct ScalarEquation {
    pub index: usize,
    /// Its first row in the residual.
    first: usize,
    /// c, k and s.
    pub coefficients: [Coefficient; 3],
    held: Vec<Block>,
    /// For each passage, the value outside before this step.
    outside: Vec<Vec<Lanes>>,
    /// Each node's share of ∫ φ and of ∫ φ², if nothing sets the level of a steady state.
    shares: Option<Vec<[f64; 2]>>,
}

/// The time derivative, which is `mass` T − `history`, and the time.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub mass: &'a [Lanes],
    pub history: &'a Block,
    pub expected_rates: Option<&'a Block>,
    pub when: When<'a>,
}

impl Step<'_> {
    pub fn is_steady(&self) -> bool {
        self.mass[0][0] == 0.0
    }
}

impl ScalarEquation {
    pub fn new(space: &Space, index: usize, first: usize) -> Self {
        let coefficients = space.carried[index].scalar.coefficients().map(|field| Coefficient::new(field, 1));
        let shares = space.floats(index).then(|| nodal_shares(space));
        Self { index, first, coefficients, held: Vec::new(), outside: Vec::new(), shares }
    }

    fn carried<'a>(&self, space: &'a Space) -> &'a Carried {
        &space.carried[self.index]
    }

    /// `before` is the state that the step begins with.
    pub fn pose(&mut self, space: &Space, when: When<'_>, before: &Block) -> Result<(), FemError> {
        self.coefficients.iter_mut().for_each(|coefficient| coefficient.pose(space, when));
        self.held = space.held_values(self.index, when)?;
        let passages = self.carried(space).boundaries.passages.iter();
        self.outside =
            passages.map(|own| before.row_lanes(own.stores(space, self.index)[0]).to_vec()).collect();
        self.check(space, when, &Vec::from_iter(0..when.members.len()), false)
    }

    /// Fails where a coefficient of these columns is out of its range: one that follows the state, or one that does not.
    pub fn check(
        &self,
        space: &Space,
        when: When<'_>,
        columns: &[usize],
        follows: bool,
    ) -> Result<(), FemError> {
        for (coefficient, requirement) in
            self.coefficients.iter().zip(self.carried(space).scalar.requirements())
        {
            if coefficient.reads.is_empty() != follows
                && let Some(fault) = coefficient.find_fault(columns, requirement.allows)
            {
                return Err(space.unmet((self.index, requirement), fault, when));
            }
        }
        Ok(())
    }

    /// Each unknown with a given value that no other shares, and that value.
    pub fn given<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = (usize, &'a [Lanes])> {
        self.carried(space).boundaries.held.iter().zip(&self.held).flat_map(move |(held, values)| {
            let rows = (0..held.nodes.len()).filter(|&row| held.shares[row] == 1.0);
            rows.map(move |row| {
                (space.layout.scalar_unknown(self.index, held.nodes[row]), values.row_lanes(row))
            })
        })
    }

    pub fn impose(&self, space: &Space, state: &mut Block) {
        space.hold(self.index, &self.held, state);
    }

    fn cells<'a>(
        &'a self,
        space: &Space,
        Step { mass, history, expected_rates, .. }: Step<'a>,
    ) -> ScalarCells<'a> {
        let first = [space.layout.scalar(self.index).start, self.first];
        ScalarCells { first, coefficients: &self.coefficients, mass, history, expected_rates }
    }

    /// Overwrites its rows with the residual at the first state, or for dual numbers its derivative along the second.
    pub fn evaluate<R: Number>(
        &self,
        (space, patches): (&Space, &Patches),
        step: Step<'_>,
        states: [&Block; 2],
        residual: &mut Block,
    ) {
        let width = residual.width();
        let cells = self.cells(space, step);
        let parts =
            patches.split_scalar(&mut residual.lanes_mut()[self.first * width..], |place| place * width);
        parts.into_par_iter().for_each(|(patch, lanes)| {
            lanes.fill(Lanes::ZERO);
            let sums = &mut Sums::keeping(patch.places.clone(), lanes, width);
            match R::PARTS {
                1 => cells.add_residual(space, &patch.cells, states[0], sums),
                _ => cells.add_derivative(space, &patch.cells, states, sums),
            }
        });
        self.add_walls::<R>(space, step.when, states, residual);
        let boundaries = &self.carried(space).boundaries;
        let nodes = space.layout.scalar(self.index).len();
        let held = boundaries.held.iter().flat_map(|held| &held.nodes).map(|&node| space.layout.place(node));
        for place in held.chain(nodes..nodes + boundaries.stores()) {
            residual.row_lanes_mut(self.first + place).fill(Lanes::ZERO);
        }
        if step.is_steady() {
            // The slight imbalance that the checks allow is spread over the domain.
            self.take_off(residual, |_| 1.0, |[_, share]| share);
        }
    }

    /// Keeps an update from changing the mean of a steady scalar that has no other level.
    pub fn keep_level(&self, step: Step<'_>, update: &mut Block) {
        if step.is_steady() {
            self.take_off(update, |[share, _]| share, |_| 1.0);
        }
    }

    fn take_off(&self, block: &mut Block, gather: fn([f64; 2]) -> f64, spread: fn([f64; 2]) -> f64) {
        let Some(shares) = &self.shares else { return };
        let width = block.width();
        let lanes = &mut block.lanes_mut()[self.first * width..];
        for lane in 0..width {
            let terms = lanes[lane..].iter().step_by(width).zip(shares);
            let sum = terms.fold(Lanes::ZERO, |sum, (&value, &share)| sum + value * gather(share));
            let terms = lanes[lane..].iter_mut().step_by(width).zip(shares);
            terms.for_each(|(value, &share)| *value += sum * -spread(share));
        }
    }

    fn add_walls<R: Number>(&self, space: &Space, when: When<'_>, states: [&Block; 2], residual: &mut Block) {
        let Carried { scalar, boundaries } = self.carried(space);
        let mut add = |walls: &[Wall], gains: Vec<R>| {
            for ((wall, point), gains) in Wall::points_of(walls).zip(gains.chunks(residual.width())) {
                let area = norm(point.normal);
                for &a in &wall.on_facet {
                    let sums = residual.row_lanes_mut(self.first + space.layout.place(wall.nodes[a]));
                    sums.iter_mut()
                        .zip(gains)
                        .for_each(|(sum, gain)| *sum += gain.last_part() * (area * point.values[a]));
                }
            }
        };
        for (rule, walls) in &boundaries.exchanging {
            add(
                walls,
                space.exchange((self.index, walls), when, states, |own| {
                    own.gains(&scalar.boundaries[*rule].1)
                }),
            );
        }
        for (passage, before) in boundaries.passages.iter().zip(&self.outside) {
            let gains = space.exchange((self.index, &passage.walls), when, states, |exchange| {
                exchange.entering_gains(&Vec::from_iter(
                    exchange.crossings::<R>(before).iter().map(|own| own.outside),
                ))
            });
            add(&passage.walls, gains);
        }
    }

    /// Gives a solution what its openings remember for the next step.
    pub fn fill_stores(&self, space: &Space, step: Step<'_>, state: &mut Block) {
        let offset = space.layout.scalar(self.index).start - self.first;
        for (passage, before) in self.carried(space).boundaries.passages.iter().zip(&self.outside) {
            let [outside, volume] = passage.stores(space, self.index);
            let crossings = space.exchange((self.index, &passage.walls), step.when, [state; 2], |own| {
                own.crossings::<Lanes>(before)
            });
            for (lane, crossing) in crossings.iter().enumerate() {
                let known =
                    step.history.row_lanes(volume - offset)[lane] + crossing.leaving - crossing.entering;
                state.row_lanes_mut(outside)[lane] = crossing.outside;
                state.row_lanes_mut(volume)[lane] =
                    if step.is_steady() { Lanes::ZERO } else { known / step.mass[lane] };
            }
        }
    }

    /// Stores for each facet with a given value what the flux from the gradient lacks.
    ///
    /// The residual of a node with a given value is what must be conducted in there. That balances exactly, and
    /// converges twice as fast as the gradient. Each node's defect goes to its facets, by their shares of ∮ φ².
    pub fn store_fluxes(&self, space: &Space, step: Step<'_>, state: &mut Block, scratch: &mut Block) {
        let boundaries = &self.carried(space).boundaries;
        let (walls, width) = (&boundaries.held_walls, state.width());
        if walls.is_empty() {
            return;
        }
        let row = |wall: &Wall, a: usize| self.first + space.layout.place(wall.nodes[a]);
        let pairs = || walls.iter().flat_map(|wall| wall.on_facet.iter().map(move |&a| (wall, a)));
        pairs().for_each(|(wall, a)| scratch.row_lanes_mut(row(wall, a)).fill(Lanes::ZERO));
        let places = 0..space.layout.scalar(self.index).len();
        let sums = &mut Sums::keeping(places, &mut scratch.lanes_mut()[self.first * width..], width);
        self.cells(space, step).add_residual(space, &boundaries.held_cells, state, sums);
        self.add_walls::<Lanes>(space, step.when, [state; 2], scratch);

        let fluxes = space.exchange((self.index, walls), step.when, [state; 2], |own| {
            own.times_areas(own.conducted(state))
        });
        for ((wall, point), fluxes) in Wall::points_of(walls).zip(fluxes.chunks(width)) {
            for &a in &wall.on_facet {
                let sums = scratch.row_lanes_mut(row(wall, a));
                sums.iter_mut().zip(fluxes).for_each(|(sum, &flux)| *sum += flux * point.values[a]);
            }
        }
        let weight = |wall: &Wall, a: usize| -> f64 {
            wall.points.iter().map(|point| point.values[a].powi(2) * norm(point.normal)).sum()
        };
        let mut totals = BTreeMap::<usize, f64>::new();
        pairs().for_each(|(wall, a)| *totals.entry(row(wall, a)).or_default() += weight(wall, a));
        for (store, wall) in (space.layout.scalar(self.index).end..).zip(walls) {
            let area = Wall::area_of(std::slice::from_ref(wall));
            state.row_lanes_mut(store).fill(Lanes::ZERO);
            for &a in &wall.on_facet {
                let factor = -weight(wall, a) / totals[&row(wall, a)] / area;
                let terms = state.row_lanes_mut(store).iter_mut().zip(scratch.row_lanes(row(wall, a)));
                terms.for_each(|(sum, &excess)| *sum += excess * factor);
            }
        }
    }
}

fn nodal_shares(space: &Space) -> Vec<[f64; 2]> {
    let mut integrals = vec![[0.0; 2]; space.layout.scalar(0).len()];
    for cell in 0..space.mesh.cell_count() {
        for (point, basis) in space.cell_points(cell).zip(&space.element(cell).bases) {
            for (&node, value) in space.mesh.cell_nodes(cell).iter().zip(basis.values()) {
                let [plain, squared] = &mut integrals[space.layout.place(node as usize)];
                *plain += space.weight(point) * value;
                *squared += space.weight(point) * value * value;
            }
        }
    }
    let wholes = [0, 1].map(|which| integrals.iter().map(|own| own[which]).sum::<f64>());
    integrals.iter().map(|own| [own[0] / wholes[0], own[1] / wholes[1]]).collect()
}
