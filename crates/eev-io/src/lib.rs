//! The files that eev reads and writes.
//!
//! Readers take nothing on trust: they allocate only for data that is really there, and a fault is an
//! [`IoError`] that names the file and the line. Writers replace files atomically or append whole rows.
//!
//! ```
//! let text = "Viscosities\r\nnu;weight\r\n0,01;3\r\n0,02;1\r\n";
//! let table = eev_io::Table::parse(text.as_bytes(), "samples.csv".as_ref())?;
//! assert_eq!(table.variables, ["nu"]);
//! assert_eq!((table.values, table.weights), (vec![0.01, 0.02], vec![3.0, 1.0]));
//! # Ok::<(), eev_io::IoError>(())
//! ```

pub mod case;
pub mod checkpoint;
#[doc(hidden)]
pub mod dakota;
mod folder;
pub mod gmsh;
mod log;
mod matrix_market;
mod table;
mod text;
pub mod vtk;

pub use eev_figure as figure;
pub use eev_figure::Page;
pub use eev_text::{IoError, short_number, write_atomically};
pub use folder::Folder;
pub use log::{CsvLog, Mark, Rows};
pub use matrix_market::write_system;
pub use table::Table;
#[doc(hidden)]
pub use table::{parse_series, read_series};
