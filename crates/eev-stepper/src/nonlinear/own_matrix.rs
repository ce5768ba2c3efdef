//! Iterating with a matrix that is made for a few members, as those must that the shared one fails, and all steady flows.

use eev_dense::LANES;
use eev_fem::implicit::Convection;
use eev_fem::{Block, Role};

use super::convergence::{Convergence, Status};
use super::iteration::Patience;
use super::passes::{mean, place, select};
use super::{NonlinearSolver, Solution, unconverged};
use crate::StepError;
use crate::matrix::OwnMatrix;

/// Members are alike while their viscosities differ by less than this factor,
const VISCOSITY_RATIO: f64 = 4.0;
/// and their velocities by less than this share.
const VELOCITY_SHARE: f64 = 0.5;

/// One matrix, and the iterations with it.
pub(super) struct Round {
    /// σ
    pub mass: f64,
    pub convection: Convection,
    pub patience: Patience,
    /// See [`OwnMatrix::doubts_precision`].
    pub doubts_precision: bool,
}

impl NonlinearSolver {
    /// Makes a matrix at the mean of the members that have not converged, and tells whether it has an inverse. If so,
    /// they iterate with it after `restart`, and those that get lost go back to where they were.
    pub(super) fn play(
        &mut self,
        Round { mass, convection, patience, doubts_precision }: Round,
        (members, state): (&[usize], &mut Block),
        convergences: &mut [Convergence],
        restart: impl Fn(&Convergence) -> Convergence,
    ) -> Result<bool, StepError> {
        let open = unconverged(convergences);
        let members = Vec::from_iter(open.iter().map(|&column| members[column]));
        let middle = mean(state, &open);
        let rates = self.rates(&middle, &open);
        let own = OwnMatrix { mass, members: &members, state: middle, rates, convection, doubts_precision };
        if !self.factors.use_own(own)? {
            return Ok(false);
        }
        open.iter().for_each(|&column| convergences[column] = restart(&convergences[column]));
        let start = state.clone();
        self.iterate(state, convergences, patience)?;
        self.fall_back_where_lost(state, convergences, &start);
        Ok(true)
    }

    /// The time derivative of the mean of some columns, which only the scalars' matrix depends on.
    fn rates(&self, middle: &[f64], columns: &[usize]) -> Vec<f64> {
        let mass = eev_dense::of_member(&self.equations.mass, columns[0]);
        if mass == 0.0 || self.factors.matrix.subsystem.scalars.is_empty() {
            return Vec::new();
        }
        let own = mean(&self.equations.history, columns).into_iter().zip(&middle[self.rows.clone()]);
        std::iter::repeat_n(0.0, self.rows.start)
            .chain(own.map(|(known, value)| mass * value - known))
            .collect()
    }

    pub(super) fn fall_back_where_lost(
        &self,
        state: &mut Block,
        convergences: &[Convergence],
        earlier: &Block,
    ) {
        for column in (0..convergences.len()).filter(|&column| convergences[column].status == Status::Lost) {
            self.rows.clone().for_each(|row| state.row_mut(row)[column] = earlier.row(row)[column]);
        }
    }

    /// Sorts columns into groups that fill at most one vector of lanes.
    pub(super) fn alike(&self, members: &[usize], state: &Block, mut columns: Vec<usize>) -> Vec<Vec<usize>> {
        let viscosity = |member: usize| self.setting.survey(&[member]).mean.iter().sum::<f64>();
        let viscosities: Vec<f64> = members.iter().copied().map(viscosity).collect();
        let roles = self.setting.space.layout().roles();
        let velocities = || (0..state.rows()).filter(|&row| roles[row] == Role::Velocity);
        let is_like = |a: usize, b: usize| {
            let add =
                |[gap, size]: [f64; 2], row: &[f64]| [gap + (row[a] - row[b]).powi(2), size + row[a].powi(2)];
            let [gap, size] = velocities().map(|row| state.row(row)).fold([0.0; 2], add);
            viscosities[b] < VISCOSITY_RATIO * viscosities[a] && gap <= VELOCITY_SHARE.powi(2) * size
        };
        columns.sort_by(|&a, &b| viscosities[a].total_cmp(&viscosities[b]));
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for column in columns {
            match groups.iter_mut().find(|group| group.len() < LANES && is_like(group[0], column)) {
                Some(group) => group.push(column),
                None => groups.push(vec![column]),
            }
        }
        groups
    }
}

impl Solution {
    /// Replaces some columns by those of a part.
    pub(super) fn take(&mut self, part: &Self, columns: &[usize]) {
        place(&part.state, columns, &mut self.state);
        place(&part.forces, columns, &mut self.forces);
    }

    pub(super) fn select(&self, columns: &[usize]) -> Block {
        select(&self.state, columns)
    }
}
