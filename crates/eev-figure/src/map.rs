use std::io;

use eev_mesh::{Mesh, Point};

use super::axes::{Axis, Scale, frame};
use super::colours::{colour_bar, shaded_image};
use super::raster::Raster;
use super::{Figure, coordinates, streamlines};
use eev_text::short_number;

/// The largest drawing area, and the pixels for each of its units.
pub(super) const AREA: [f64; 2] = [790.0, 520.0];
pub(super) const SHARPNESS: f64 = 1.5;

/// Colour maps of a mesh, at its true aspect ratio. A solid is shown in a mid-plane.
pub struct Map<'a> {
    mesh: &'a Mesh,
    velocity: &'a [Point],
    /// Across, up, and out of the picture.
    axes: [usize; 3],
    unit: &'a str,
}

impl<'a> Map<'a> {
    /// `velocity` has a vector for each node. The mid-plane is the one that it crosses least.
    pub fn new(mesh: &'a Mesh, velocity: &'a [Point]) -> Self {
        let flow = |axis: usize| velocity.iter().map(|vector| vector[axis].powi(2)).sum::<f64>();
        let planes =
            [[0, 1, 2], [0, 2, 1], [1, 2, 0]].into_iter().take(if mesh.dimension() == 2 { 1 } else { 3 });
        Self {
            mesh,
            velocity,
            axes: planes.min_by(|a, b| flow(a[2]).total_cmp(&flow(b[2]))).unwrap_or([0, 1, 2]),
            unit: "length",
        }
    }

    /// Names the unit of the coordinates.
    pub fn in_unit(self, unit: &'a str) -> Self {
        Self { unit, ..self }
    }

    /// A scalar with a value for each node. `legend` stands beside the colour bar.
    pub fn scalar(&self, title: &str, legend: &str, values: &[f64]) -> io::Result<Figure> {
        self.draw(title, legend, values, |_| Vec::new())
    }

    /// The speed, with streamlines.
    pub fn flow(&self, title: &str, legend: &str) -> io::Result<Figure> {
        self.draw(
            title,
            legend,
            &self.velocity.iter().copied().map(eev_mesh::norm).collect::<Vec<_>>(),
            streamlines::trace,
        )
    }

    fn draw(
        &self,
        title: &str,
        legend: &str,
        values: &[f64],
        trace: fn(&Raster) -> Vec<Vec<[f64; 2]>>,
    ) -> io::Result<Figure> {
        let ([low, high], [across, up, out]) = (self.mesh.bounds(), self.axes);
        let extents = [across, up].map(|axis| high[axis] - low[axis]);
        let zoom = (AREA[0] / extents[0]).min(AREA[1] / extents[1]);
        let size = extents.map(|extent| (extent * zoom * SHARPNESS).ceil().max(1.0) as usize);
        let middle = (low[out] + high[out]) / 2.0;
        let corner = |node: usize| {
            let (point, velocity) = (self.mesh.points()[node], self.velocity[node]);
            let pixel =
                |index: usize, axis: usize| (point[axis] - low[axis]) / extents[index] * size[index] as f64;
            // Just off the middle, where a symmetric mesh has faces that lie in the plane.
            let height = point[out] - middle - 1e-7 * (high[out] - low[out]);
            [pixel(0, across), pixel(1, up), height, velocity[across], velocity[up], values[node]]
        };
        let raster = Raster::new(self.mesh, size, corner).map_err(io::Error::other)?;

        let (left, top, [width, height]) = (64.0, 30.0, extents.map(|extent| extent * zoom));
        let x =
            Axis { scale: Scale::Linear, range: [low[across], high[across]], pixels: [left, left + width] };
        let y = Axis { scale: Scale::Linear, range: [low[up], high[up]], pixels: [top + height, top] };
        // Interpolation overshoots, which must not put negative speeds on the bar.
        let least = values.iter().copied().fold(f64::MAX, f64::min);
        let shown = raster.pixels.iter().flatten().map(|values| values[2].max(least));
        let bar = Axis::around(Scale::Linear, shown, 0.0, [top + height.max(150.0), top]);
        let shade = |pixel: &Option<[f64; 3]>| {
            pixel.map_or(0, |values| 1 + (bar.share(values[2]).clamp(0.0, 1.0) * 254.0) as u8)
        };
        let shades: Vec<u8> = raster.pixels.chunks(size[0]).rev().flatten().map(shade).collect();

        let mut svg = shaded_image([left, top, width, height], size[0], &shades)?;
        for points in trace(&raster) {
            svg += &streamline(
                &points
                    .iter()
                    .map(|[x, y]| [left + x / SHARPNESS, top + height - y / SHARPNESS])
                    .collect::<Vec<_>>(),
            );
        }
        let name = |axis: usize| ["x", "y", "z"][axis];
        let plane = if self.mesh.dimension() == 3 {
            format!(", in the plane {} = {}", name(out), short_number(middle, 4))
        } else {
            String::new()
        };
        let title = format!("{title}{plane}");
        svg += &frame(
            &title,
            [&x, &y],
            [across, up].map(|axis| format!("{} ({})", name(axis), self.unit)).each_ref().map(String::as_str),
            None,
        );
        let edge = left + width + 32.0;
        svg += &colour_bar(&bar, edge, legend)?;
        Ok(Figure::new(
            [
                (edge + 84.0).max(left + 8.0 * title.len() as f64),
                (top + height + 44.0).max(bar.pixels[0] + 12.0),
            ],
            &svg,
        ))
    }
}

/// A line with an arrowhead in its middle.
fn streamline(points: &[[f64; 2]]) -> String {
    let (tail, tip) = (points[points.len() / 2 - 1], points[points.len() / 2]);
    let (sin, cos) = (tip[1] - tail[1]).atan2(tip[0] - tail[0]).sin_cos();
    let barb = |side: f64| [tip[0] - 5.0 * cos + side * sin, tip[1] - 5.0 * sin - side * cos];
    format!(
        "<polyline points=\"{}\" fill=\"none\" stroke=\"#fff\" stroke-opacity=\"0.75\" stroke-width=\"0.7\"/>\n\
         <polygon points=\"{}\" fill=\"#fff\"/>\n",
        coordinates(points.iter().copied()),
        coordinates([tip, barb(2.0), barb(-2.0)])
    )
}
