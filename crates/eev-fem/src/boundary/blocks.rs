//! What the constraints do to blocks of states and of right-hand sides.

use eev_dense::{Lanes, prefetch, prefetch_at};
use eev_mesh::Point;
use rayon::prelude::*;

use crate::{Block, Space};

/// Gives the driven unknowns their values, if there are any, and clears the other fixed ones.
pub(crate) fn set_fixed(space: &Space, given: Option<&Block>, block: &mut Block) {
    space.constraints.fixed.iter().for_each(|&row| block.row_lanes_mut(row).fill(Lanes::ZERO));
    let Some(given) = given else { return };
    for (source, row) in space.driven_unknowns().enumerate() {
        block.row_lanes_mut(row).copy_from_slice(given.row_lanes(source));
    }
}

/// Interpolated data leave a small net flux. Spreading it evenly is what a multiplier for the mean pressure
/// would do, and makes the equation of the pinned pressure redundant.
pub(crate) fn spread_net_flux(space: &Space, rhs: &mut Block) {
    for enclosure in &space.constraints.enclosures {
        remove_sum(rhs, &enclosure.pressures, |_| 1.0, |share| share);
    }
}

/// Gives closed domains zero mean pressure, and each pressure that has no equation its neighbours' trend.
pub(crate) fn complete_pressure(space: &Space, solution: &mut Block) {
    for enclosure in &space.constraints.enclosures {
        remove_sum(solution, &enclosure.pressures, |share| share, |_| 1.0);
    }
    for (orphan, neighbours) in &space.constraints.orphans {
        for column in 0..solution.columns() {
            let terms = neighbours.iter().map(|&(other, factor)| factor * solution.row(other)[column]);
            solution.row_mut(*orphan)[column] = terms.sum();
        }
    }
    for enclosure in space.constraints.enclosures.iter().filter(|enclosure| !enclosure.orphans.is_empty()) {
        let whole = 1.0 + enclosure.orphans.iter().map(|(_, share)| share).sum::<f64>();
        for column in 0..solution.columns() {
            let sum: f64 =
                enclosure.orphans.iter().map(|&(row, share)| share * solution.row(row)[column]).sum();
            enclosure
                .pressures
                .iter()
                .chain(&enclosure.orphans)
                .for_each(|&(row, _)| solution.row_mut(row)[column] -= sum / whole);
        }
    }
}

pub(crate) fn transform(values: &mut [f64], stride: usize, dimension: usize, map: impl Fn(Point) -> Point) {
    let vector = map([0, 1, 2].map(|axis| if axis < dimension { values[axis * stride] } else { 0.0 }));
    (0..dimension).for_each(|axis| values[axis * stride] = vector[axis]);
}

/// Turns the velocities on slip walls into their frames, or back.
pub(crate) fn rotate(space: &Space, block: &mut Block, back: bool) {
    let (columns, stride) = (block.columns(), block.width() * eev_dense::LANES);
    let values: &mut [f64] = bytemuck::cast_slice_mut(block.lanes_mut());
    for frame in &space.constraints.frames {
        let map = |vector| if back { frame.rotate_back(vector) } else { frame.rotate(vector) };
        let first = space.velocity_unknowns(frame.node).start * stride;
        (0..columns)
            .for_each(|column| transform(&mut values[first + column..], stride, space.dimension(), map));
    }
}

/// Sums the ascending `rows` with the weights `gather`, and takes that sum off them with the weights `spread`.
fn remove_sum(block: &mut Block, rows: &[(usize, f64)], gather: fn(f64) -> f64, spread: fn(f64) -> f64) {
    const ROWS_PER_TASK: usize = 8192;
    const AHEAD: usize = 16;
    let width = block.width();
    let add = |sums: &mut [Lanes], values: &[Lanes], weight: f64| {
        sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum += value * weight);
    };
    let later = |rows: &[(usize, f64)], index: usize| rows[(index + AHEAD).min(rows.len() - 1)].0;
    let sum_of = |rows: &[(usize, f64)]| {
        let mut sums = vec![Lanes::ZERO; width];
        for (index, &(row, share)) in rows.iter().enumerate() {
            prefetch(block.row_lanes(later(rows, index)));
            add(&mut sums, block.row_lanes(row), gather(share));
        }
        sums
    };
    let mut sums = vec![Lanes::ZERO; width];
    rows.par_chunks(1024).map(sum_of).collect::<Vec<_>>().iter().for_each(|part| add(&mut sums, part, 1.0));
    block.lanes_mut().par_chunks_mut(ROWS_PER_TASK * width).enumerate().for_each(|(task, lanes)| {
        let [start, end] =
            [task, task + 1].map(|task| rows.partition_point(|&(row, _)| row < task * ROWS_PER_TASK));
        let rows = &rows[start..end];
        for (index, &(row, share)) in rows.iter().enumerate() {
            prefetch_at(lanes, later(rows, index) % ROWS_PER_TASK * width, width);
            add(&mut lanes[row % ROWS_PER_TASK * width..], &sums, -spread(share));
        }
    });
}
