//! The first guess of a step: the members' earlier levels, extrapolated as far as they are smooth.

use eev_dense::{Lanes, of_member, vectorized};
use eev_fem::{Block, Layout, Role, Subsystem};

use crate::scheme::extrapolation;

/// A term of the extrapolation counts while it is at most this share of the one before it.
const DECAY: f64 = 0.8;
/// The terms are first measured on at least this many unknowns.
const SAMPLES: usize = 512;
/// Within this factor of `DECAY`, all unknowns decide, so that their numbering does not.
const DOUBT: f64 = 2.0;

/// For each member, the factors of the levels that it uses. `past` is how long ago each level was. The first
/// field of the subsystem decides.
pub(super) fn factors(
    levels: &[Block],
    past: &[f64],
    layout: &Layout,
    subsystem: &Subsystem,
) -> Vec<Vec<f64>> {
    let orders: Vec<Vec<f64>> = (1..=past.len()).map(|count| extrapolation(&past[..count])).collect();
    let (rows, role) = match subsystem.has_flow {
        true => (0..layout.flow_unknowns(), Role::Velocity),
        false => (layout.scalar(subsystem.scalars.start), Role::Scalar),
    };
    let measure = |stride: usize| {
        let mut ratios =
            ratios(levels, &orders, rows.clone().step_by(stride).filter(|&row| layout.roles()[row] == role));
        // A scalar's first term is its value, whose size depends on an arbitrary offset.
        ratios
            .iter_mut()
            .filter_map(|own| own.first_mut())
            .filter(|_| role == Role::Scalar)
            .for_each(|first| *first = 0.0);
        ratios
    };
    // A prime, so that the samples fall on all components.
    let stride = [11, 31, 101, 311, 1009].into_iter().rfind(|stride| stride * SAMPLES <= rows.len());
    let is_clear = |ratios: &Vec<Vec<f64>>| {
        !ratios.iter().flatten().any(|ratio| (DECAY / DOUBT..DECAY * DOUBT).contains(ratio))
    };
    let ratios = stride.map(measure).filter(is_clear).unwrap_or_else(|| measure(1));
    ratios.iter().map(|own| orders[own.iter().take_while(|&&ratio| ratio <= DECAY).count()].clone()).collect()
}

/// For each member, the size of each term over that of the one before it. A term leads from one order to the next.
fn ratios(levels: &[Block], orders: &[Vec<f64>], rows: impl Iterator<Item = usize>) -> Vec<Vec<f64>> {
    let (width, mut squares) = (levels[0].width(), vec![vec![Lanes::ZERO; levels[0].width()]; orders.len()]);
    vectorized(
        #[inline(always)]
        || {
            for row in rows {
                for lane in 0..width {
                    let mut before = Lanes::ZERO;
                    for (factors, squares) in orders.iter().zip(&mut squares) {
                        let mut value = Lanes::ZERO;
                        for (level, &factor) in levels.iter().zip(factors) {
                            value = value.plus_multiple(level.row_lanes(row)[lane], factor);
                        }
                        squares[lane] = squares[lane].plus_product(value - before, value - before);
                        before = value;
                    }
                }
            }
        },
    );
    let of_column = |column: usize| {
        squares
            .windows(2)
            .map(|pair| (of_member(&pair[1], column) / of_member(&pair[0], column)).sqrt())
            .collect()
    };
    (0..levels[0].columns()).map(of_column).collect()
}
