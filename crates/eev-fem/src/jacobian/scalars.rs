//! A scalar's rows, cell by cell: the derivative of its residual along each trial function, which are the lanes.

use eev_dense::{LANES, Lanes};
use eev_physics::Dual;

use super::Jacobian;
use super::cell_matrix::{CellMatrix, unit};
use crate::assembly::trial;
use crate::cell::Cell;
use crate::field::Variable;
use crate::kernel::{Kernel, with_kernel};
use crate::layout::Subsystem;
use crate::scalar_cell::ScalarCell;

impl Jacobian<'_> {
    /// Shows each of these cells to `visit`, with the columns of a subsystem.
    pub(crate) fn for_scalar_cells(
        &self,
        (scalar, subsystem): (usize, &Subsystem),
        cells: &[usize],
        visit: &mut dyn FnMut(usize, &CellMatrix),
    ) {
        for cells in self.space.by_shape(cells) {
            with_kernel!(self.space, cells[0], |kernel| self.for_scalar_shape(
                kernel,
                (scalar, subsystem),
                cells,
                visit
            ));
        }
    }

    fn for_scalar_shape<const D: usize, const N: usize, const Q: usize>(
        &self,
        kernel: &impl Kernel<D, N, Q>,
        (scalar, subsystem): (usize, &Subsystem),
        cells: &[usize],
        visit: &mut dyn FnMut(usize, &CellMatrix),
    ) {
        let Self { space, operator, departures, typical, .. } = self;
        let element = space.element(cells[0]);
        let first = space.layout.scalar(scalar).start;
        let coefficients = &typical.scalar(scalar).coefficients;
        let kept = departures.kept(1.0);

        let velocities = (0..D).filter(|_| subsystem.has_flow && kept.carrier > 0.0);
        let is_read = |&other: &usize| {
            other == scalar
                || coefficients.iter().any(|coefficient| coefficient.follows(Variable::Scalar(other)))
        };
        let scalars = subsystem.scalars.clone().filter(is_read);
        let mut columns = Vec::from_iter(velocities.map(|axis| (axis, Variable::Velocity(axis))));
        columns
            .extend(scalars.map(|other| (D + 1 + other - subsystem.scalars.start, Variable::Scalar(other))));

        let mut matrix = CellMatrix::new(N, [1, D + 1 + subsystem.scalars.len()]);
        let mut work = ScalarCell::<Dual, D, N, Q>::new();
        for &index in cells {
            let cell = Cell::new(space, kernel, index);
            for a in 0..N {
                let unknown = first + cell.place(a);
                work.values[0][a] = Lanes::splat(operator.wind[unknown]);
                work.rates[0][a] = Lanes::splat(typical.rates.get(unknown).copied().unwrap_or(0.0));
                for i in 0..D {
                    work.velocities[0][i][a] = Lanes::splat(operator.wind[cell.unknowns[a] + i]);
                }
            }
            for (&(j, variable), lane) in
                columns.iter().flat_map(|own| (0..N.div_ceil(LANES)).map(move |lane| (own, lane)))
            {
                for a in 0..N {
                    let along = |own: Variable| {
                        if own == variable { unit(kernel.node(a), lane) } else { Lanes::ZERO }
                    };
                    work.values[1][a] = along(Variable::Scalar(scalar));
                    work.rates[1][a] = work.values[1][a] * operator.mass;
                    for i in 0..D {
                        work.velocities[1][i][a] = along(Variable::Velocity(i));
                    }
                }
                for (coefficient, targets) in coefficients.iter().zip(&mut work.coefficients) {
                    for (q, target) in targets.iter_mut().enumerate() {
                        let slope = |own| {
                            if own == variable { trial::<D, N, Q>(element, q, lane).0 } else { Lanes::ZERO }
                        };
                        *target = coefficient.at(cell.first_point + q, 0, slope);
                    }
                }
                work.differentiate(kernel, &cell, departures.scalar_terms(), kept);
                for a in 0..N {
                    matrix.set([kernel.node(a), 0], j, lane, -work.tested[a]);
                }
            }
            visit(index, &matrix);
        }
    }
}
