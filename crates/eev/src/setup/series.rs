//! Finds out before the run whether a formula reads a series beyond its rows.

use eev_fem::{Block, Field};
use eev_io::case::Source;
use eev_io::short_number;
use eev_mesh::Point;

use super::field::FormulaField;
use crate::Error;
use crate::inputs::Vocabulary;

/// The run is looked at in so many intervals. What lies between them is left to the step that meets it.
const INTERVALS: usize = 64;

/// A formula that reads a series which does not repeat.
#[derive(Clone)]
pub(super) struct Reader {
    keys: Vec<String>,
    components: usize,
    place: Point,
    /// For each such series, the formula with only that one's ends. And the formula with none.
    with_ends: Vec<(usize, FormulaField)>,
    endless: FormulaField,
}

impl Reader {
    pub fn new(keys: &[&str], field: &FormulaField, components: usize, place: Point) -> Option<Self> {
        let (with_ends, endless) = field.program().by_ends();
        let with = |program| field.with(program);
        let with_ends = Vec::from_iter(with_ends.into_iter().map(|(curve, program)| (curve, with(program))));
        let keys = keys.iter().map(|&key| key.into()).collect();
        (!with_ends.is_empty()).then(|| Self { keys, components, place, with_ends, endless: with(endless) })
    }

    pub fn check(
        &self,
        source: Source<'_>,
        vocabulary: &Vocabulary,
        members: &[usize],
        end: f64,
    ) -> Result<(), Error> {
        let is_finite = |field: &FormulaField, time: f64| {
            let mut values = Block::zeros(self.components, members.len());
            field.evaluate(&[self.place], time, members, &mut values);
            (0..self.components).flat_map(|row| values.row(row)).all(|value| value.is_finite())
        };
        let intervals = if self.keys.iter().any(|key| key == "initial") { 0 } else { INTERVALS };
        for time in (0..=intervals).rev().map(|index| end * index as f64 / INTERVALS as f64) {
            if let Some((curve, _)) = self
                .with_ends
                .iter()
                .find(|(_, field)| !is_finite(field, time) && is_finite(&self.endless, time))
            {
                let (name, curve) = &vocabulary.curves[*curve];
                let [first, last, time] =
                    [curve.span()[0], curve.span()[1], time].map(|value| short_number(value, 9));
                let message = format!(
                    "at t = {time} the series `{name}` is read outside its rows, which reach from {first} to {last}; add rows, \
                     end earlier, or set `periodic: true`"
                );
                return Err(source
                    .fault(&Vec::from_iter(self.keys.iter().map(String::as_str)), message)
                    .into());
            }
        }
        Ok(())
    }
}
