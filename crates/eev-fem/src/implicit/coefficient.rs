//! A coefficient of the equations at every quadrature point, for each member.

use std::sync::Arc;

use eev_dense::Lanes;
use eev_physics::{Dual, Number};
use rayon::prelude::*;

use crate::field::{Values, Variable, When};
use crate::local::Local;
use crate::pack::Pack;
use crate::sites::Sites;
use crate::{Block, Field, Space};

pub(crate) struct Coefficient {
    /// It is zero if there is none.
    pub field: Option<Arc<dyn Field>>,
    components: usize,
    pub reads: Vec<Variable>,
    pub values: Values,
    /// How the values change in the direction of a derivative.
    changes: Values,
}

impl Coefficient {
    pub fn new(field: Option<&Arc<dyn Field>>, components: usize) -> Self {
        Self {
            reads: field.map_or(Vec::new(), |field| field.reads()),
            field: field.cloned(),
            components,
            values: Values::default(),
            changes: Values::default(),
        }
    }

    /// Evaluates it, unless it must [`follow`](Self::follow) a state.
    pub fn pose(&mut self, space: &Space, When { time, members }: When<'_>) {
        if self.reads.is_empty() {
            self.values.evaluate(
                self.field.as_deref(),
                self.components,
                space.quadrature_points(),
                time,
                members,
            );
            self.changes.evaluate(None, self.components, space.quadrature_points(), time, members);
        }
    }

    /// Evaluates it in a state. Any shear rates come in its own values.
    pub fn follow(&mut self, space: &Space, when: When<'_>, state: &Block) {
        let Some(field) = self.field.as_deref().filter(|_| !self.reads.is_empty()) else { return };
        self.values.fill_by_cells(&space.geometry, [self.components, state.columns()], |cells, rates| {
            let sites = Sites::Points(cells);
            let positions = &sites.positions(space);
            let read = |variable: Variable| match variable {
                Variable::ShearRate => {
                    let mut block = Block::zeros(positions.len(), state.columns());
                    block.lanes_mut().copy_from_slice(rates);
                    block
                }
                _ => sites.read(space, variable, state),
            };
            Local { positions, when, read: &read }.values(field, self.components)
        });
    }

    /// Finds its change along the second state, at the first. No shear rate counts as less than `least`.
    pub fn follow_change(&mut self, space: &Space, when: When<'_>, states: [&Block; 2], least: &[Lanes]) {
        let Some(field) = self.field.as_deref().filter(|_| !self.reads.is_empty()) else { return };
        self.changes.fill_by_cells(&space.geometry, [self.components, states[0].columns()], |cells, _| {
            let floored = Floored { space, sites: Sites::Points(cells), states, least };
            let local =
                Local { positions: &floored.sites.positions(space), when, read: &|own| floored.read(own) };
            local.change(field, self.components, &|own| floored.change(own))
        });
    }

    /// 0 if it is the same at all points, and else 1.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        usize::from(!self.values.is_uniform())
    }

    #[inline(always)]
    pub fn at<R: Number, const D: usize, const N: usize, const Q: usize>(
        &self,
        pack: &impl Pack<D, N, Q>,
        q: usize,
        component: usize,
    ) -> R {
        let slope = if R::PARTS > 1 { pack.in_mesh(&self.changes, q, component) } else { Lanes::ZERO };
        R::from_parts(pack.in_mesh(&self.values, q, component), slope)
    }

    /// For each member, the least share that it has of `reference`, which is given at each point or once for all.
    pub fn least_shares(&self, reference: &[f64]) -> Vec<Lanes> {
        let least = |lane: usize| {
            let shares = (0..self.values.block.rows()).into_par_iter().with_min_len(4096);
            let shares = shares
                .map(|point| self.values.at(point, 0, lane) * reference[point % reference.len()].recip());
            shares.reduce(|| Lanes::splat(f64::MAX), |a, b| a.zip(b, f64::min))
        };
        (0..self.values.block.width()).map(least).collect()
    }

    /// The first value of these columns that is not `allowed`, with its quadrature point and its column.
    pub fn find_fault(&self, columns: &[usize], allowed: fn(f64) -> bool) -> Option<(f64, usize, usize)> {
        let at_row = |row: usize| {
            let values = self.values.block.row(row);
            let column = columns.iter().find(|&&column| !allowed(values[column]))?;
            Some((values[*column], row / self.components, *column))
        };
        (0..self.values.block.rows()).into_par_iter().with_min_len(4096).find_map_first(at_row)
    }
}

/// The variables of a state and of its change, where no shear rate counts as less than each lane's `least`.
pub(crate) struct Floored<'a> {
    pub space: &'a Space,
    pub sites: Sites<'a>,
    pub states: [&'a Block; 2],
    pub least: &'a [Lanes],
}

impl Floored<'_> {
    pub fn read(&self, variable: Variable) -> Block {
        let mut values = self.sites.read(self.space, variable, self.states[0]);
        if variable == Variable::ShearRate {
            let rates = values.lanes_mut().iter_mut().zip(self.least.iter().cycle());
            rates.for_each(|(rate, &least)| *rate = rate.max_abs(least));
        }
        values
    }

    pub fn change(&self, variable: Variable) -> Block {
        if variable != Variable::ShearRate {
            return self.sites.read(self.space, variable, self.states[1]);
        }
        let rates = self.sites.read(self.space, variable, self.states[0]);
        let mut changes = self.sites.shear_rates::<Dual>(self.space, self.states);
        for ((change, rate), &least) in
            changes.lanes_mut().iter_mut().zip(rates.lanes()).zip(self.least.iter().cycle())
        {
            *change = change.masked(rate.zip(least, |rate, least| f64::from(rate > least)));
        }
        changes
    }
}
