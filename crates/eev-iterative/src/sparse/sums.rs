//! One row of a product of sparse matrices.

use super::{NONE, Tile, tile};

/// Sums of tiles in a few of many columns.
pub(crate) struct Sums<const D: usize> {
    places: Vec<u32>,
    entries: Vec<(u32, Tile<D, D>)>,
}

impl<const D: usize> Sums<D> {
    pub fn new(columns: usize) -> Self {
        Self { places: vec![NONE; columns], entries: Vec::new() }
    }

    pub fn add(&mut self, column: usize, factor: f32, entries: &Tile<D, D>) {
        if self.places[column] == NONE {
            self.places[column] = self.entries.len() as u32;
            self.entries.push((column as u32, [[0.0; D]; D]));
        }
        tile::add(&mut self.entries[self.places[column] as usize].1, factor, entries);
    }

    pub fn drain(&mut self) -> impl Iterator<Item = (u32, Tile<D, D>)> {
        self.entries.drain(..).inspect(|&(column, _)| self.places[column as usize] = NONE)
    }
}
