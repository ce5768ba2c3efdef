//! Incomplete factors that damp every error.
//!
//! Those of thin simplices, or of strong convection, may amplify some. A larger diagonal mends that at the price
//! of slower damping, so the least one that serves is sought.

use eev_dense::{Lanes, Singles};

use crate::sparse::{Ilu, Nodal, Square, minus, tile, update};

/// The shares of itself that are added to the diagonal.
const SHIFTS: [f32; 6] = [0.0, 0.03, 0.1, 0.3, 1.0, 3.0];
/// After so many sweeps over random errors, the next may amplify them by no more than that.
const PROBE: (usize, f32) = (4, 1.2);

/// Where the matrix is not kept, only a pivot that breaks down tells of trouble. It is then assembled again.
pub(super) fn in_place<const D: usize>(assemble: impl Fn() -> Square<D>) -> Ilu<D> {
    least_shifted(assemble, |_| true)
}

pub(super) fn beside<const D: usize>(matrix: &Square<D>) -> Ilu<D> {
    least_shifted(|| matrix.clone(), |factors| damps(factors, matrix))
}

fn least_shifted<const D: usize>(matrix: impl Fn() -> Square<D>, serves: impl Fn(&Ilu<D>) -> bool) -> Ilu<D> {
    let factor = |shift: f32| {
        let mut matrix = matrix();
        matrix.diagonal.iter_mut().for_each(|entry| tile::add(entry, shift, &entry.clone()));
        Ilu::new(matrix)
    };
    let [earlier @ .., last] = SHIFTS;
    let found = earlier.into_iter().map(factor).find(|(factors, broken)| *broken == 0 && serves(factors));
    found.unwrap_or_else(|| factor(last)).0
}

fn damps<const D: usize>(factors: &Ilu<D>, matrix: &Square<D>) -> bool {
    let noise = |index: usize| {
        let scrambled = |lane: usize| {
            ((8 * index + lane) as u32).wrapping_mul(0x9e37_79b9).rotate_left(13).wrapping_mul(0x85eb_ca6b)
        };
        Singles::narrow(&[Lanes::new(std::array::from_fn(|lane| f64::from(scrambled(lane) as i32)))], 1e-9)
    };
    let mut errors: Vec<Nodal<D>> =
        (0..matrix.rows()).map(|row| std::array::from_fn(|i| noise(D * row + i))).collect();
    let mut changes = errors.clone();
    let mut sweep = |_| {
        matrix.apply(&errors, &mut changes, |_, product| product);
        factors.solve(&mut changes);
        update(
            &mut errors,
            #[inline(always)]
            |row, error| *error = minus(*error, changes[row]),
        );
        errors.iter().flatten().map(|error| error.largest()).fold(0.0, f32::max)
    };
    let sizes: Vec<f32> = (0..=PROBE.0).map(&mut sweep).collect();
    sizes[PROBE.0].is_finite() && sizes[PROBE.0] <= PROBE.1 * sizes[PROBE.0 - 1]
}
