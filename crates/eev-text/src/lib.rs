//! What `eev-io` and `eev-figure` both need: the error of a file, atomic writes, and text for people to read.
//!
//! Use it through `eev-io`, which re-exports it.

mod error;
mod format;
mod write;

pub use error::IoError;
pub use format::{escape, short_number};
pub use write::{PARTIAL, sync, write_atomically};
