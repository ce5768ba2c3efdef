//! The pressures on the openings, which the shared matrix A does not hold.
//!
//! With B the openings' fluxes and R a member's resistances, its matrix is A + B R Bᵀ. The responses Z = A⁻¹B serve all
//! members: an update is y + Z c, where y answers the residual r − B α that is left without its best fit α by uniform
//! pressures, and (I + R BᵀZ) c = α − R Bᵀy. So no resistance is too stiff, and no level of the pressure too high.

use eev_dense::{Lanes, vectorized};
use eev_fem::implicit::{is_connected, opening_fluxes};
use eev_fem::{Block, Space};
use eev_solver::SolverError;
use rayon::prelude::*;

use super::{Scales, SharedMatrix};

pub(super) struct Openings {
    /// B, opening by opening.
    fluxes: Vec<Vec<(usize, f64)>>,
    /// Z in the matrix's units, row by row. It is empty until the current factors need it.
    responses: Vec<f64>,
    /// BᵀZ, row by row.
    conductances: Vec<f64>,
}

impl Openings {
    /// There are none to mind where all are plain outflows.
    pub fn new(space: &Space) -> Option<Self> {
        let fluxes = opening_fluxes(space);
        (!fluxes.is_empty()).then(|| Self { fluxes, responses: Vec::new(), conductances: Vec::new() })
    }

    pub fn forget_factors(&mut self) {
        self.responses.clear();
    }

    fn respond(
        &mut self,
        space: &Space,
        matrix: &mut SharedMatrix,
        scales: &Scales,
    ) -> Result<(), SolverError> {
        let count = self.fluxes.len();
        let (mut loads, mut responses) = (Block::zeros(scales.unknowns.len(), count), Block::default());
        let sizes = Vec::from_iter(self.fluxes.iter().map(|flux| size(flux, scales)));
        for (opening, flux) in self.fluxes.iter().enumerate() {
            flux.iter().for_each(|&(row, factor)| {
                loads.row_mut(row)[opening] = factor * scales.unknowns[row].row / sizes[opening]
            });
        }
        matrix.precondition(&loads, &mut responses)?;
        self.responses = (0..scales.unknowns.len())
            .flat_map(|row| responses.row(row).iter().zip(&sizes).map(|(z, size)| z * size))
            .collect();
        // The same pressure on all openings moves nothing, which is known better than any solver knows it.
        if is_connected(space) {
            for (row, (responses, scale)) in
                self.responses.chunks_mut(count).zip(&scales.unknowns).enumerate()
            {
                let exact = if space.is_fixed(row) { 0.0 } else { -scale.pressure_as_velocity };
                let excess = (responses.iter().sum::<f64>() - exact) / count as f64;
                responses.iter_mut().for_each(|response| *response -= excess);
            }
        }
        let through = |flux: &[(usize, f64)], other: usize| {
            flux.iter().map(|&(row, b)| b * self.responses[row * count + other]).sum::<f64>()
        };
        self.conductances =
            self.fluxes.iter().flat_map(|flux| (0..count).map(|other| through(flux, other))).collect();
        Ok(())
    }

    /// Answers a scaled residual, which it spoils. `resistance` takes an opening and a column.
    pub fn apply(
        &mut self,
        (space, matrix, scales): (&Space, &mut SharedMatrix, &Scales),
        resistance: impl Fn(usize, usize) -> f64,
        residual: &mut Block,
        update: &mut Block,
    ) -> Result<(), SolverError> {
        if self.responses.is_empty() {
            self.respond(space, matrix, scales)?;
        }
        let (count, columns) = (self.fluxes.len(), residual.columns());
        let mut pressures = Block::zeros(count, columns);
        for (opening, flux) in self.fluxes.iter().enumerate() {
            let (size, scaled) =
                (size(flux, scales), || flux.iter().map(|&(row, b)| (row, b * scales.unknowns[row].row)));
            for column in 0..columns {
                let fit = scaled().map(|(row, b)| b / size * residual.row(row)[column]).sum::<f64>() / size;
                scaled().for_each(|(row, b)| residual.row_mut(row)[column] -= fit * b);
                pressures.row_mut(opening)[column] = fit;
            }
        }
        matrix.precondition(residual, update)?;
        for column in 0..columns {
            let equation = |(opening, flux): (usize, &Vec<(usize, f64)>)| {
                let resistance = resistance(opening, column);
                let flow: f64 = flux.iter().map(|&(row, b)| b * update.row(row)[column]).sum();
                let left = (0..count).map(|other| {
                    f64::from(other == opening) + resistance * self.conductances[opening * count + other]
                });
                left.chain([pressures.row(opening)[column] - resistance * flow]).collect()
            };
            let solution = eliminate(self.fluxes.iter().enumerate().map(equation).collect());
            solution
                .into_iter()
                .enumerate()
                .for_each(|(opening, value)| pressures.row_mut(opening)[column] = value);
        }
        self.add_responses(&pressures, update);
        Ok(())
    }

    fn add_responses(&self, pressures: &Block, update: &mut Block) {
        const ROWS_PER_TASK: usize = 4096;
        let (count, width) = (self.fluxes.len(), update.width());
        let tasks = update.lanes_mut().par_chunks_mut(ROWS_PER_TASK * width);
        tasks.zip(self.responses.par_chunks(ROWS_PER_TASK * count)).for_each(
            |(rows, responses): (&mut [Lanes], _)| {
                vectorized(
                    #[inline(always)]
                    || {
                        for (row, responses) in
                            rows.chunks_exact_mut(width).zip(responses.chunks_exact(count))
                        {
                            for (pressures, &response) in pressures.lanes().chunks_exact(width).zip(responses)
                            {
                                for lane in 0..width {
                                    row[lane] = row[lane].plus_multiple(pressures[lane], response);
                                }
                            }
                        }
                    },
                );
            },
        );
    }
}

/// The length of a flux as a scaled load. It is never zero, also where no velocity is free.
fn size(flux: &[(usize, f64)], scales: &Scales) -> f64 {
    let squares: f64 = flux.iter().map(|&(row, factor)| (factor * scales.unknowns[row].row).powi(2)).sum();
    if squares > 0.0 { squares.sqrt() } else { 1.0 }
}

/// Solves a few equations, each with its right side last.
fn eliminate(mut equations: Vec<Vec<f64>>) -> Vec<f64> {
    let count = equations.len();
    for column in 0..count {
        let largest = (column..count)
            .max_by(|&a, &b| equations[a][column].abs().total_cmp(&equations[b][column].abs()));
        equations.swap(column, largest.unwrap_or(column));
        let pivot = equations[column].clone();
        for (_, equation) in equations.iter_mut().enumerate().filter(|(row, _)| *row != column) {
            let factor = equation[column] / pivot[column];
            equation.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
    }
    equations.iter().enumerate().map(|(row, equation)| equation[count] / equation[row]).collect()
}
