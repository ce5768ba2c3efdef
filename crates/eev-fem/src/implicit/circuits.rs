//! Openings whose pressure follows their flow Q. A Windkessel takes the same step as the fluid:
//!
//! ```text
//! C (σ P − h) = Q − P / R_d,        p = R_p Q + P.
//! ```

use eev_physics::Number;

use super::Equations;
use crate::boundary::{Circuit, Opening, rotate, set_fixed};
use crate::{Block, Space};

impl Equations {
    /// The stored pressure as a function of Q: its slope, and its value at no flow.
    fn stored(&self, opening: &Opening, circuit: Circuit, column: usize) -> [f64; 2] {
        let mass = bytemuck::cast_slice::<_, f64>(&self.mass)[column];
        let slope = circuit.distal / (1.0 + circuit.distal * circuit.capacitance * mass);
        [
            slope,
            opening.store.map_or(0.0, |store| slope * circuit.capacitance * self.history.row(store)[column]),
        ]
    }

    /// ∂p/∂Q of one opening in this step, for one member.
    pub fn resistance(&self, space: &Space, opening: usize, column: usize) -> f64 {
        let of_circuit = |&circuit: &Circuit| {
            circuit.proximal + self.stored(&space.constraints.openings[opening], circuit, column)[0]
        };
        self.circuits[opening].get(column).map_or(0.0, of_circuit)
    }

    /// Each circuit with its member's column, and the pressures on its opening and in its store. Without
    /// `has_history` they are only the parts that are linear in the state.
    fn circuit_pressures<'a>(
        &self,
        space: &'a Space,
        state: &Block,
        has_history: bool,
    ) -> Vec<(&'a Opening, usize, [f64; 2])> {
        let mut pressures = Vec::new();
        for (opening, circuits) in space.constraints.openings.iter().zip(&self.circuits) {
            for (column, &circuit) in circuits.iter().enumerate() {
                let flow: f64 =
                    opening.flux.iter().map(|&(row, factor)| factor * state.row(row)[column]).sum();
                let [slope, rest] = self.stored(opening, circuit, column);
                let rest = if has_history { rest } else { 0.0 };
                pressures.push((
                    opening,
                    column,
                    [(circuit.proximal + slope) * flow + rest, slope * flow + rest],
                ));
            }
        }
        pressures
    }

    /// Adds the residual at the first state, or for dual numbers its derivative along the second.
    pub(super) fn add_circuits<R: Number>(&self, space: &Space, states: [&Block; 2], residual: &mut Block) {
        for (opening, column, [pressure, _]) in self.circuit_pressures(space, states[1], R::PARTS == 1) {
            opening.flux.iter().for_each(|&(row, factor)| residual.row_mut(row)[column] -= factor * pressure);
        }
    }

    pub(super) fn store_pressures(&self, space: &Space, state: &mut Block) {
        for (opening, column, [_, stored]) in self.circuit_pressures(space, state, true) {
            opening.store.iter().for_each(|&store| state.row_mut(store)[column] = stored);
        }
    }
}

/// For each opening, the factors of a system's unknowns in its flux. There are none if all are plain outflows.
pub fn opening_fluxes(space: &Space) -> Vec<Vec<(usize, f64)>> {
    let of_opening = |opening: &Opening| {
        let mut factors = Block::zeros(space.layout.flow_unknowns(), 1);
        opening.flux.iter().for_each(|&(row, factor)| factors.row_mut(row)[0] = factor);
        rotate(space, &mut factors, false);
        set_fixed(space, None, &mut factors);
        opening.flux.iter().map(|&(row, _)| (row, factors.row(row)[0])).collect()
    };
    let openings = &space.constraints.openings;
    if openings.iter().any(|opening| opening.inflow.is_some()) {
        openings.iter().map(of_opening).collect()
    } else {
        Vec::new()
    }
}

/// Whether the domain is all one piece.
pub fn is_connected(space: &Space) -> bool {
    space.constraints.pieces == 1
}
