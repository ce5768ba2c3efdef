//! A formula of higher order that reaches across a jump of the boundary data makes the pressure ring.

/// The data jump in a step if they change this many times as fast as in the steps on both sides of it.
const SUDDENNESS: f64 = 10.0;
/// A smaller change, as a share of the data, is rounding.
const ROUNDING: f64 = 1e-9;

/// How many levels lie after the newest jump. `changes` leads from the new time back through the levels,
/// which lie the times `past` before it.
pub(super) fn levels_since(changes: &[f64], size: f64, past: &[f64]) -> usize {
    let length = |interval: usize| past[interval] - if interval == 0 { 0.0 } else { past[interval - 1] };
    let rate = |interval: usize| changes[interval] / length(interval);
    let jumps = |&interval: &usize| {
        changes[interval] > ROUNDING * size
            && rate(interval) > SUDDENNESS * rate(interval - 1).max(rate(interval + 1))
    };
    (1..past.len().saturating_sub(1)).find(jumps).unwrap_or(past.len())
}
