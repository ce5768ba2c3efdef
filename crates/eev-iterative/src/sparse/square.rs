//! A square matrix with a symmetric pattern. Its triangles lie apart, so that a sweep reads only its own.

use std::sync::Arc;

use rayon::prelude::*;

use super::order::Colours;
use super::{Graph, Nodal, Order, ROWS_AHEAD, Sparse, Tile, place, plus, product, update};

/// The pattern of a [`Square`].
#[derive(Clone)]
pub(crate) struct Triangles {
    lower: Arc<Graph>,
    upper: Arc<Graph>,
    colours: Colours,
}

impl Order {
    /// The pattern of the graph that it was made for, in this order.
    pub fn triangles(&self, graph: &Graph) -> Triangles {
        let triangle = |side: std::cmp::Ordering| {
            Graph::new(graph.rows(), |row, columns| {
                let all =
                    graph.row(self.old_of_new[row] as usize).iter().map(|&old| self.new_of_old[old as usize]);
                columns.extend(all.filter(|&column| column.cmp(&(row as u32)) == side));
                columns.sort_unstable();
            })
        };
        let [lower, upper] =
            [std::cmp::Ordering::Less, std::cmp::Ordering::Greater].map(triangle).map(Arc::new);
        Triangles { lower, upper, colours: self.colours.clone() }
    }

    /// The matrix with these entries in the rows of that graph.
    pub fn square<const D: usize, Row: Iterator<Item = (usize, Tile<D, D>)>>(
        &self,
        graph: &Graph,
        entries: impl Fn(usize) -> Row + Sync,
    ) -> Square<D> {
        let mut square = self.triangles(graph).zeros();
        square.rows_mut().into_par_iter().zip(&self.old_of_new).for_each(|(mut row, &old)| {
            entries(old as usize).for_each(|(column, tile)| *row.at(self.new_of_old[column]) = tile);
        });
        square
    }
}

impl Triangles {
    pub fn entries(&self) -> usize {
        2 * self.lower.entries() + self.lower.rows()
    }

    pub fn zeros<const D: usize>(&self) -> Square<D> {
        let zero = [[0.0; D]; D];
        Square {
            lower: Sparse::filled(self.lower.clone(), zero),
            diagonal: vec![zero; self.lower.rows()],
            upper: Sparse::filled(self.upper.clone(), zero),
            colours: self.colours.clone(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Square<const D: usize> {
    pub(super) lower: Sparse<Tile<D, D>>,
    pub diagonal: Vec<Tile<D, D>>,
    pub(super) upper: Sparse<Tile<D, D>>,
    pub(super) colours: Colours,
}

pub(crate) struct RowMut<'a, const D: usize> {
    pub index: u32,
    pub diagonal: &'a mut Tile<D, D>,
    sides: [(&'a [u32], &'a mut [Tile<D, D>]); 2],
}

impl<const D: usize> RowMut<'_, D> {
    #[inline(always)]
    pub fn at(&mut self, column: u32) -> &mut Tile<D, D> {
        if column == self.index {
            return self.diagonal;
        }
        let (columns, tiles) = &mut self.sides[usize::from(column > self.index)];
        &mut tiles[place(columns, column)]
    }

    pub fn off_diagonal(&mut self) -> impl Iterator<Item = (usize, &mut Tile<D, D>)> {
        let sides = self.sides.iter_mut();
        sides.flat_map(|(columns, tiles)| columns.iter().map(|&column| column as usize).zip(tiles.iter_mut()))
    }
}

impl<const D: usize> Square<D> {
    pub fn rows(&self) -> usize {
        self.diagonal.len()
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, &Tile<D, D>)> + Clone {
        self.lower.row(row).chain([(row, &self.diagonal[row])]).chain(self.upper.row(row))
    }

    pub fn rows_mut(&mut self) -> Vec<RowMut<'_, D>> {
        let rows = (0..).zip(&mut self.diagonal).zip(self.lower.rows_mut().zip(self.upper.rows_mut()));
        rows.map(|((index, diagonal), sides)| RowMut { index, diagonal, sides: sides.into() }).collect()
    }

    pub fn at(&self, row: usize, column: usize) -> &Tile<D, D> {
        if column == row {
            return &self.diagonal[row];
        }
        let side = if column < row { &self.lower } else { &self.upper };
        &side.values[side.graph.range(row)][place(side.graph.row(row), column as u32)]
    }

    /// Sets each of `results` to what `finish` makes of its row of the product with `values`.
    pub fn apply(
        &self,
        values: &[Nodal<D>],
        results: &mut [Nodal<D>],
        finish: impl Fn(usize, Nodal<D>) -> Nodal<D> + Sync,
    ) {
        update(
            results,
            #[inline(always)]
            |row, result| {
                self.lower.prefetch(row + ROWS_AHEAD);
                self.upper.prefetch(row + ROWS_AHEAD);
                let own = product([(row, &self.diagonal[row])].into_iter(), |column| &values[column]);
                let lower = product(self.lower.row(row), |column| &values[column]);
                let upper = product(self.upper.row(row), |column| &values[column]);
                *result = finish(row, plus(own, plus(lower, upper)));
            },
        );
    }
}
