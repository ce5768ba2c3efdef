use std::path::Path;

use eev_formula::Block;

use crate::{IoError, write_atomically};

/// Writes `matrix.mtx`, without its stored zeros, and `rhs.mtx`, with the blocks' columns side by side.
pub fn write_system(
    folder: &Path,
    matrix: &sprs::CsMatI<f64, u32, usize>,
    rhs: &[Block],
) -> Result<(), IoError> {
    std::fs::create_dir_all(folder).map_err(IoError::writing(folder))?;
    write_atomically(&folder.join("matrix.mtx"), |writer| {
        let entries = || matrix.iter().filter(|&(&value, _)| value != 0.0);
        writeln!(writer, "%%MatrixMarket matrix coordinate real general")?;
        writeln!(writer, "{} {} {}", matrix.rows(), matrix.cols(), entries().count())?;
        entries()
            .try_for_each(|(value, (row, column))| writeln!(writer, "{} {} {value:e}", row + 1, column + 1))
    })?;
    write_atomically(&folder.join("rhs.mtx"), |writer| {
        writeln!(writer, "%%MatrixMarket matrix array real general")?;
        writeln!(writer, "{} {}", matrix.rows(), rhs.iter().map(Block::columns).sum::<usize>())?;
        let mut columns =
            rhs.iter().flat_map(|block| (0..block.columns()).map(move |column| (block, column)));
        columns.try_for_each(|(block, column)| {
            (0..block.rows()).try_for_each(|row| writeln!(writer, "{:e}", block.row(row)[column]))
        })
    })
}
