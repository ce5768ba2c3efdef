//! Whether the data of the scalars make a problem with one solution.

use eev_dense::{LANES, Lanes};
use eev_mesh::{difference, norm};
use rayon::prelude::*;

use super::{Carried, Exchange, Scalar, ScalarCondition};
use crate::boundary::{Wall, set_fixed};
use crate::field::{BATCH, Variable, When};
use crate::local::Local;
use crate::sites::Sites;
use crate::{Block, FemError, Field, Space};

/// A smaller share of a flow, or of what is put in, is taken for an error of the geometry or the quadrature.
const SLIGHT: f64 = 1e-3;

/// What one coefficient of a scalar's equation must be.
#[derive(Clone, Copy)]
pub(crate) struct Requirement {
    pub key: &'static str,
    pub words: &'static str,
    pub allows: fn(f64) -> bool,
}

impl Scalar {
    /// Those of c, k and s.
    pub(crate) fn requirements(&self) -> [Requirement; 3] {
        let positive =
            |key| Requirement { key, words: "positive and finite", allows: |x| x > 0.0 && x.is_finite() };
        let source = Requirement { key: "source", words: "finite", allows: f64::is_finite };
        [positive("capacity"), positive(self.conductivity_name), source]
    }

    pub(crate) fn coefficients(&self) -> [Option<&std::sync::Arc<dyn Field>>; 3] {
        [Some(&self.capacity), Some(&self.conductivity), self.source.as_ref()]
    }
}

impl Space {
    /// The error for a value that does not meet its requirement at a quadrature point.
    pub(crate) fn unmet(
        &self,
        (scalar, Requirement { key, words, .. }): (usize, Requirement),
        (value, point, column): (f64, usize, usize),
        when: When<'_>,
    ) -> FemError {
        let at = self.mesh.place(self.geometry.points[point]);
        let cause = format!("the {key} must be {words}, but it is {value:.4e} at {at}");
        self.carried[scalar].scalar.fault(&[key], cause, when.time, when.members[column])
    }

    /// The initial scalars, with the given values and velocities of a time.
    fn first_state(&self, when: When<'_>, given: &Block) -> Result<Block, FemError> {
        let mut state = Block::zeros(self.unknowns(), when.members.len());
        set_fixed(self, Some(given), &mut state);
        self.start_scalars(&mut state, When { time: 0.0, ..when })?;
        for index in 0..self.carried.len() {
            self.hold(index, &self.held_values(index, when)?, &mut state);
        }
        Ok(state)
    }

    /// Fails where the data of a scalar are at fault. `given` has the velocities on the boundaries.
    pub(crate) fn check_scalars(&self, when: When<'_>, given: &Block) -> Result<(), FemError> {
        if self.carried.is_empty() {
            return Ok(());
        }
        let state = &self.first_state(when, given)?;
        for (index, Carried { scalar, .. }) in self.carried.iter().enumerate() {
            for (field, requirement) in scalar.coefficients().into_iter().zip(scalar.requirements()) {
                let find = |first: usize, values: Block| {
                    let at_row = |row: usize| {
                        let column =
                            values.row(row).iter().position(|&value| !(requirement.allows)(value))?;
                        Some((values.row(row)[column], first + row, column))
                    };
                    (0..values.rows()).find_map(at_row)
                };
                let faults = field.map_or(Vec::new(), |field| self.in_batches(&**field, when, state, find));
                if let Some(fault) = faults.into_iter().flatten().next() {
                    return Err(self.unmet((index, requirement), fault, when));
                }
            }
            self.check_exchange(index, when, state, &Vec::from_iter(0..state.columns()))?;
        }
        Ok(())
    }

    /// What `take` makes of a field on each batch of quadrature points. It also gets the first of them.
    fn in_batches<T: Send>(
        &self,
        field: &dyn Field,
        when: When<'_>,
        state: &Block,
        take: impl Fn(usize, Block) -> T + Sync,
    ) -> Vec<T> {
        let batches =
            self.geometry.runs.par_iter().flat_map_iter(|run| self.geometry.batches(run.clone(), BATCH));
        let of_batch = |cells| {
            let first = self.geometry.points_of(&cells).start;
            let sites = Sites::Points(cells);
            let read = |variable| sites.read(self, variable, state);
            take(first, Local { positions: &sites.positions(self), when, read: &read }.values(field, 1))
        };
        batches.map(of_batch).collect()
    }

    /// Fails where a flux is not finite, a coefficient of transfer is negative, or a given velocity brings in
    /// fluid that has no value.
    pub(crate) fn check_exchange(
        &self,
        index: usize,
        when: When<'_>,
        state: &Block,
        columns: &[usize],
    ) -> Result<(), FemError> {
        let Carried { scalar, boundaries } = &self.carried[index];
        for (rule, walls) in &boundaries.exchanging {
            let (name, condition) = &scalar.boundaries[*rule];
            self.exchange((index, walls), when, [state; 2], |exchange| {
                let require = |values: Vec<Lanes>, allows: fn(f64) -> bool, what: &str| {
                    let mut places = (0..exchange.points.len())
                        .flat_map(|row| columns.iter().map(move |&column| (row, column)));
                    let value = |row: usize, column: usize| {
                        values[row * state.width() + column / LANES][column % LANES]
                    };
                    places.find(|&(row, column)| !allows(value(row, column))).map_or(
                        Ok(()),
                        |(row, column)| {
                            let at = self.mesh.place(exchange.points[row].1.position);
                            let cause = format!("{what} on `{name}` at {at}");
                            Err(scalar.fault(&["boundaries", name], cause, when.time, when.members[column]))
                        },
                    )
                };
                require(exchange.gains(condition), f64::is_finite, "the formula is not finite")?;
                match condition {
                    ScalarCondition::Transfer { coefficient, .. } => require(
                        exchange.field(&**coefficient),
                        |value| value >= 0.0,
                        "the coefficient is negative",
                    ),
                    _ => Ok(()),
                }
            })?;
        }
        for (name, walls) in &boundaries.driven {
            let inflows =
                self.exchange((index, walls), when, [state; 2], |exchange| exchange.given_inflows());
            self.refuse_inlet(index, (name, walls), when, (state, columns), |column| inflows[column])?;
        }
        Ok(())
    }

    /// Fails where more has entered through an opening than has left, so that some of it has no value.
    pub(crate) fn check_passages(
        &self,
        index: usize,
        when: When<'_>,
        (state, columns): (&Block, &[usize]),
        is_steady: bool,
    ) -> Result<(), FemError> {
        for passage in &self.carried[index].boundaries.passages {
            let [outside, volume] = passage.stores(self, index);
            let crossings = self.exchange((index, &passage.walls), when, [state; 2], |exchange| {
                exchange.crossings::<Lanes>(state.row_lanes(outside))
            });
            let excess = |column: usize| {
                let crossing = &crossings[column / LANES];
                let [entering, leaving] =
                    [crossing.entering, crossing.leaving].map(|flow| flow[column % LANES]);
                let is_inlet = match is_steady {
                    true => entering - leaving > SLIGHT * entering,
                    false => -state.row(volume)[column] > SLIGHT * self.geometry.measure,
                };
                if is_inlet { entering - leaving } else { 0.0 }
            };
            self.refuse_inlet(index, (&passage.name, &passage.walls), when, (state, columns), excess)?;
        }
        Ok(())
    }

    /// Fails if a column's inflow carries more than a slight share of what diffusion does, which rounding never does.
    fn refuse_inlet(
        &self,
        index: usize,
        (name, walls): (&str, &[Wall]),
        when: When<'_>,
        (state, columns): (&Block, &[usize]),
        inflow: impl Fn(usize) -> f64,
    ) -> Result<(), FemError> {
        if columns.iter().all(|&column| inflow(column) <= 0.0) {
            return Ok(());
        }
        let scalar = &self.carried[index].scalar;
        let diffusivities = self.exchange((index, &walls[..1]), when, [state; 2], |exchange| {
            let capacities = exchange.field::<Lanes>(&*scalar.capacity);
            Vec::from_iter(
                exchange
                    .field::<Lanes>(&*scalar.conductivity)
                    .into_iter()
                    .zip(capacities)
                    .map(|(k, c)| k / c),
            )
        });
        let [low, high] = self.mesh.bounds();
        let conductance = Wall::area_of(walls) / norm(difference(high, low));
        let matters = |&column: &usize| {
            inflow(column) > SLIGHT * conductance * diffusivities[column / LANES][column % LANES]
        };
        columns.iter().copied().find(matters).map_or(Ok(()), |column| {
            let cause = format!(
                "fluid enters through `{name}` with no value of `{}`; give that boundary a `Value` or a `Backflow`",
                scalar.name
            );
            Err(scalar.fault(&["boundaries"], cause, when.time, when.members[column]))
        })
    }

    /// Whether no boundary ties a scalar to any value.
    #[doc(hidden)]
    pub fn is_sealed(&self, index: usize) -> bool {
        let Carried { scalar, boundaries } = &self.carried[index];
        let is_flux = |(rule, _): &(usize, _)| matches!(scalar.boundaries[*rule].1, ScalarCondition::Flux(_));
        boundaries.held.is_empty()
            && boundaries.passages.is_empty()
            && boundaries.exchanging.iter().all(is_flux)
    }

    /// Whether nothing does, so that a steady flow leaves the scalar's mean as it was.
    pub(crate) fn floats(&self, index: usize) -> bool {
        let scalar = &self.carried[index].scalar;
        let mut gains =
            scalar.boundaries.iter().flat_map(|(_, condition)| condition.fields()).chain(&scalar.source);
        let is_scalar = |variable: &Variable| matches!(variable, Variable::Scalar(_));
        self.is_sealed(index) && !gains.any(|field| field.reads().iter().any(is_scalar))
    }

    /// Fails if a scalar can have no steady state, or no particular one.
    #[doc(hidden)]
    pub fn check_steady_scalars(&self, members: &[usize]) -> Result<(), FemError> {
        let when = When { time: 0.0, members };
        for index in (0..self.carried.len()).filter(|&index| self.floats(index)) {
            let state = &self.first_state(when, &self.boundary_values(0.0, members)?)?;
            let Carried { scalar, boundaries } = &self.carried[index];
            let mut parts: Vec<Vec<Lanes>> = Vec::new();
            if let Some(source) = &scalar.source {
                parts = self.in_batches(&**source, when, state, |first, values| {
                    let weighted =
                        |(index, &value): (usize, &Lanes)| value * self.weight(first + index / state.width());
                    values.lanes().iter().enumerate().map(weighted).collect()
                });
            }
            for (rule, walls) in &boundaries.exchanging {
                parts.push(self.exchange((index, walls), when, [state; 2], |exchange| {
                    exchange.times_areas(exchange.gains(&scalar.boundaries[*rule].1))
                }));
            }
            let remedy = "give a boundary a `Value` or a `Transfer`, or run it in time";
            for (column, &member) in members.iter().enumerate() {
                let gains = || {
                    let rows = parts.iter().flat_map(|part| part.chunks(state.width()));
                    rows.map(|row| row[column / LANES][column % LANES])
                };
                let net: f64 = gains().sum();
                let cause = if net.abs() > SLIGHT * gains().map(f64::abs).sum::<f64>() {
                    format!(
                        "it has no steady state, since {net:.4e} is put in per unit time and nothing can leave"
                    )
                } else if !scalar.capacity.is_uniform() || self.constraints.pieces > 1 {
                    "nothing sets the level of its steady state".into()
                } else {
                    continue;
                };
                return Err(scalar.fault(&[], format!("{cause}; {remedy}"), 0.0, member));
            }
        }
        Ok(())
    }
}

impl Exchange<'_> {
    /// What enters in unit time, facet by facet, unless that is a slight share of the speed times the area.
    fn given_inflows(&self) -> Vec<f64> {
        let width = self.width();
        let flows = self.times_areas(self.outward_speeds::<Lanes>());
        let components =
            (0..self.space.dimension()).map(|axis| self.variable::<Lanes>(Variable::Velocity(axis)));
        let components = Vec::from_iter(components.map(|velocities| self.times_areas(velocities)));
        let of_column = |column: usize| {
            let at = |values: &[Lanes], row: usize| values[row * width + column / LANES][column % LANES];
            let [mut inflow, mut whole, mut net] = [0.0; 3];
            for (row, (wall, _)) in self.points.iter().enumerate() {
                whole += components.iter().map(|values| at(values, row).powi(2)).sum::<f64>().sqrt();
                net += at(&flows, row);
                if self.points.get(row + 1).is_none_or(|next| next.0.facet != wall.facet) {
                    inflow -= std::mem::take(&mut net).min(0.0);
                }
            }
            if inflow > SLIGHT * whole { inflow } else { 0.0 }
        };
        (0..self.when.members.len()).map(of_column).collect()
    }
}
