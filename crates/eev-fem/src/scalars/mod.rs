//! Heat and species: what is given of each, and what that means for the unknowns.

mod boundaries;
mod checks;
mod exchange;
mod interpolant;

use std::sync::Arc;

use boundaries::Boundaries;
use eev_mesh::Point;
pub(crate) use exchange::Exchange;
use interpolant::{Piece, bound, bound_at_inlets};

use crate::field::{BATCH, When};
use crate::{Block, FemError, Field, Space};

/// A scalar T with c (∂T/∂t + u·∇T) = ∇·(k ∇T) + s. Its c, k, s and fluxes may read the velocity and any scalar.
#[derive(Clone)]
pub struct Scalar {
    /// For messages.
    pub name: String,
    /// What its user calls k.
    pub conductivity_name: &'static str,
    /// c
    pub capacity: Arc<dyn Field>,
    /// k
    pub conductivity: Arc<dyn Field>,
    /// s
    pub source: Option<Arc<dyn Field>>,
    /// T at the start.
    pub initial: Arc<dyn Field>,
    /// Each names a boundary of the mesh, or is `"*"` for all that is left. The others conduct nothing.
    pub boundaries: Vec<(String, ScalarCondition)>,
}

/// A boundary condition of a scalar.
#[derive(Clone)]
pub enum ScalarCondition {
    /// A given value.
    Value(Arc<dyn Field>),
    /// What is conducted in, per area.
    Flux(Arc<dyn Field>),
    /// A flux of `coefficient` (`ambient` − T).
    Transfer {
        /// The coefficient of transfer.
        coefficient: Arc<dyn Field>,
        /// The value outside.
        ambient: Arc<dyn Field>,
    },
    /// The value of any fluid that enters.
    Backflow(Arc<dyn Field>),
}

impl ScalarCondition {
    pub(crate) fn fields(&self) -> Vec<&Arc<dyn Field>> {
        match self {
            Self::Value(field) | Self::Flux(field) | Self::Backflow(field) => vec![field],
            Self::Transfer { coefficient, ambient } => vec![coefficient, ambient],
        }
    }
}

impl Scalar {
    /// All that its equation is made of.
    pub fn fields(&self) -> impl Iterator<Item = &Arc<dyn Field>> {
        let on_boundaries = self.boundaries.iter().flat_map(|(_, condition)| condition.fields());
        [&self.capacity, &self.conductivity].into_iter().chain(&self.source).chain(on_boundaries)
    }

    /// The error for one of its data. `keys` lead to them in its description.
    pub(crate) fn fault(&self, keys: &[&str], cause: String, time: f64, member: usize) -> FemError {
        let keys = keys.iter().map(|key| key.to_string()).collect();
        FemError::ScalarData { scalar: self.name.clone(), keys, cause, time, member }
    }

    /// A field of the position and the time, whose values must be finite.
    fn given(
        &self,
        space: &Space,
        (keys, field): (&[&str], &dyn Field),
        nodes: &[usize],
        When { time, members }: When<'_>,
    ) -> Result<Block, FemError> {
        let points: Vec<Point> = nodes.iter().map(|&node| space.mesh.points()[node]).collect();
        let mut values = Block::zeros(points.len(), members.len());
        field.evaluate(&points, time, members, &mut values);
        for (row, &point) in points.iter().enumerate() {
            if let Some(column) = values.row(row).iter().position(|value| !value.is_finite()) {
                let cause = format!("its value is not finite at {}", space.mesh.place(point));
                return Err(self.fault(keys, cause, time, members[column]));
            }
        }
        Ok(values)
    }
}

/// A scalar in a space.
pub(crate) struct Carried {
    pub scalar: Scalar,
    pub boundaries: Boundaries,
}

impl Space {
    /// Adds the unknowns of a scalar.
    #[doc(hidden)]
    pub fn add_scalar(&mut self, scalar: Scalar) -> Result<(), FemError> {
        let boundaries = Boundaries::new(self, &scalar)?;
        let index = self.carried.len();
        self.layout.add_scalar(boundaries.stores());
        self.constraints.is_fixed.resize(self.unknowns(), true);
        self.constraints.is_fixed[self.layout.scalar(index)].fill(false);
        for &node in boundaries.held.iter().flat_map(|held| &held.nodes) {
            self.constraints.is_fixed[self.layout.scalar_unknown(index, node)] = true;
        }
        self.carried.push(Carried { scalar, boundaries });
        Ok(())
    }

    /// Its scalars.
    #[doc(hidden)]
    pub fn scalars(&self) -> impl ExactSizeIterator<Item = &Scalar> {
        self.carried.iter().map(|carried| &carried.scalar)
    }

    /// Gives a state the initial values of the scalars, and their given values on the boundaries.
    #[doc(hidden)]
    pub fn start_scalars(&self, state: &mut Block, when: When<'_>) -> Result<(), FemError> {
        for (index, Carried { scalar, boundaries }) in self.carried.iter().enumerate() {
            let mut values = Block::zeros(self.layout.scalar(index).len(), state.columns());
            let batches = values.lanes_mut().chunks_mut(BATCH * state.width());
            for (nodes, batch) in Vec::from_iter(self.owning_nodes()).chunks(BATCH).zip(batches) {
                batch.copy_from_slice(
                    scalar.given(self, (&["initial"], &*scalar.initial), nodes, when)?.lanes(),
                );
            }
            let cells = (0..self.mesh.cell_count()).map(|cell| Piece::of_cell(self, cell));
            bound(self, (&*scalar.initial, when), cells, |node| self.layout.place(node), &mut values);
            let first = self.layout.scalar(index).start * state.width();
            state.lanes_mut()[first..][..values.lanes().len()].copy_from_slice(values.lanes());
            self.hold(index, &self.held_values(index, when)?, state);
            bound_at_inlets(self, index, (when, &values), state);
            boundaries.passages.iter().for_each(|passage| passage.begin(self, index, state));
        }
        Ok(())
    }

    /// For each of a scalar's given values, a row for each of its nodes.
    pub(crate) fn held_values(&self, index: usize, when: When<'_>) -> Result<Vec<Block>, FemError> {
        let Carried { scalar, boundaries } = &self.carried[index];
        let values = boundaries.held.iter().map(|held| {
            let keys = ["boundaries", &scalar.boundaries[held.rule].0];
            let mut values = scalar.given(self, (&keys, &*held.value), &held.nodes, when)?;
            let walls =
                boundaries.held_walls.iter().filter(|wall| boundaries.rules[wall.facet] == Some(held.rule));
            let row_of =
                |node: usize| held.nodes.partition_point(|&other| other < self.conditions.owners[node]);
            bound(self, (&*held.value, when), walls.map(Piece::of_wall), row_of, &mut values);
            Ok(values)
        });
        values.collect()
    }

    /// Imposes those. A node that several share gets their mean.
    pub(crate) fn hold(&self, index: usize, values: &[Block], state: &mut Block) {
        let held = &self.carried[index].boundaries.held;
        for &node in held.iter().flat_map(|held| &held.nodes) {
            state.row_mut(self.layout.scalar_unknown(index, node)).fill(0.0);
        }
        for (held, values) in held.iter().zip(values) {
            for (row, (&node, &share)) in held.nodes.iter().zip(&held.shares).enumerate() {
                let sums = state.row_lanes_mut(self.layout.scalar_unknown(index, node));
                sums.iter_mut().zip(values.row_lanes(row)).for_each(|(sum, &value)| *sum += value * share);
            }
        }
    }
}
