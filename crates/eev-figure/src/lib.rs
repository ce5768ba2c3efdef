//! Line plots and colour maps as SVG, and HTML pages that hold them. They need no fonts or libraries on the machine that draws them.

mod axes;
mod colours;
mod map;
mod page;
mod plot;
mod raster;
mod sketch;
mod streamlines;

use std::path::Path;

pub use axes::Scale;
use eev_text::{IoError, write_atomically};
pub use map::Map;
pub use page::Page;
pub use plot::{Plot, Style};
pub use sketch::Sketch;

/// A finished picture.
#[derive(Clone, Debug)]
pub struct Figure(String);

impl Figure {
    fn new([width, height]: [f64; 2], body: &str) -> Self {
        Self(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"Helvetica,Arial,sans-serif\" font-size=\"12\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n"
        ))
    }

    /// Its text.
    pub fn svg(&self) -> &str {
        &self.0
    }

    /// Writes it to a file.
    pub fn save(&self, path: &Path) -> Result<(), IoError> {
        write_atomically(path, |writer| writer.write_all(self.0.as_bytes()))
    }
}

/// The coordinates of a polyline or a polygon.
fn coordinates(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    points.into_iter().map(|[x, y]| format!("{x:.1},{y:.1} ")).collect()
}
