//! The boundary of a mesh: as lines in a plane, and for a solid as seen from above one of its corners.

use std::io;

use eev_mesh::{Mesh, Point, cross, difference, dot, norm};

use super::axes::{Axis, Scale, frame, label, line};
use super::colours::{colour, colour_bar, coloured_image};
use super::map::{AREA, SHARPNESS};
use super::{Figure, coordinates, plot};
use eev_text::short_number;

/// To the right, up, and toward the viewer.
const VIEW: [Point; 3] = [[0.866, 0.5, 0.0], [-0.287, 0.497, 0.819], [0.410, -0.709, 0.574]];
const CORNER: [f64; 2] = [64.0, 30.0];
const HALO: &str = " stroke=\"#fff\" stroke-width=\"3\" paint-order=\"stroke\"";
/// Corners have stresses with no bound, so a scale ends where this share of the values lies below.
const SHOWN_SHARE: f64 = 0.95;
/// How much the near side of a solid hides what lies behind it.
const VEIL: f64 = 0.45;

/// Pictures of a mesh's boundary.
#[doc(hidden)]
pub struct Sketch<'a> {
    mesh: &'a Mesh,
    unit: &'a str,
    view: [Point; 3],
    /// The least and the greatest coordinate across the picture, and up it.
    ranges: [[f64; 2]; 2],
    zoom: f64,
}

/// A facet, and the colour at each of its nodes.
type Paint<'a> = &'a dyn Fn(usize, usize) -> Option<[f64; 3]>;

impl<'a> Sketch<'a> {
    pub fn new(mesh: &'a Mesh, unit: &'a str) -> Self {
        let view =
            if mesh.dimension() == 3 { VIEW } else { [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] };
        let ranges = [0, 1].map(|axis| {
            let along = mesh.points().iter().map(|&point| dot(point, view[axis]));
            along.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
        });
        let zoom =
            (AREA[0] / (ranges[0][1] - ranges[0][0])).min(0.7 * AREA[1] / (ranges[1][1] - ranges[1][0]));
        Self { mesh, unit, view, ranges, zoom }
    }

    /// Named groups of facets in their colours, with named points and straight lines. Later groups cover earlier ones,
    /// and the first is grey. Each has a name, and then a remark for the legend.
    pub fn groups(
        &self,
        title: &str,
        groups: &[(&str, &str, Vec<usize>)],
        marks: &[(String, Vec<Point>)],
    ) -> io::Result<Figure> {
        let mut group_of = vec![None; self.mesh.facets().len()];
        groups
            .iter()
            .enumerate()
            .for_each(|(index, (.., facets))| facets.iter().for_each(|&facet| group_of[facet] = Some(index)));
        let shade = |group: usize| {
            let Some(group) = group.checked_sub(1) else { return [175.0; 3] };
            let hex = u32::from_str_radix(&plot::COLOURS[group % plot::COLOURS.len()][1..], 16).unwrap_or(0);
            let paler = 1.0 - 0.55f64.powi((group / plot::COLOURS.len()) as i32);
            [16, 8, 0].map(|shift| f64::from(hex >> shift & 255) * (1.0 - paler) + 255.0 * paler)
        };
        let mut svg = self.draw(title, &|facet, _| group_of[facet].map(shade), VEIL)?;
        for (name, points) in marks {
            let pixels = Vec::from_iter(points.iter().map(|&point| self.pixel(point)));
            let [x, y] = pixels[pixels.len() - 1];
            svg += &line(pixels[0], [x, y], "#000");
            svg += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\" stroke=\"#fff\"/>\n");
            svg += &label([x + 6.0, y - 4.0], "start", HALO, name);
        }
        // In a solid, a face may be seen edge-on.
        for (name, _, facets) in groups.iter().skip(1).take(12).filter(|_| self.mesh.dimension() == 3) {
            let middle = self.pixel(self.mesh.centre(self.mesh.facets()[facets[facets.len() / 2]].cell));
            svg += &label(middle, "middle", &format!("{HALO} font-weight=\"bold\""), name);
        }
        let [right, bottom] = self.far_corner();
        let (widest, mut place) = (right.max(520.0), [CORNER[0], bottom + 58.0]);
        for (index, (name, remark, _)) in groups.iter().enumerate() {
            let name = &format!("{name}: {remark}");
            let width = 40.0 + 6.4 * name.chars().count() as f64;
            if place[0] + width > widest && place[0] > CORNER[0] {
                place = [CORNER[0], place[1] + 17.0];
            }
            svg += &stroke(&[[place[0], place[1] - 4.0], [place[0] + 20.0, place[1] - 4.0]], shade(index));
            svg += &label([place[0] + 26.0, place[1]], "start", "", name);
            place[0] += width;
        }
        Ok(Figure::new([widest + 60.0, place[1] + 10.0], &svg))
    }

    /// A value for each node, on some facets, which must ascend. A solid is shown without its near side.
    pub fn scalar(&self, title: &str, legend: &str, facets: &[usize], values: &[f64]) -> io::Result<Figure> {
        let [right, bottom] = self.far_corner();
        let nodes = facets.iter().flat_map(|&facet| self.mesh.facet_nodes(self.mesh.facets()[facet]));
        let mut shown = Vec::from_iter(nodes.map(|node| values[node]).chain([0.0]));
        shown.sort_by(f64::total_cmp);
        let (high, highest) =
            (shown[(SHOWN_SHARE * (shown.len() - 1) as f64) as usize], shown[shown.len() - 1]);
        let is_cut = high > 0.0 && highest > 1.5 * high;
        let title = &if is_cut {
            format!("{title}, with peaks of up to {} beyond the scale", short_number(highest, 3))
        } else {
            title.into()
        };
        let ends = [shown[0], if is_cut { high } else { highest }];
        let bar = Axis::around(Scale::Linear, ends.into_iter(), 0.0, [bottom.max(180.0), CORNER[1]]);
        let paint = |facet: usize, node: usize| {
            facets.binary_search(&facet).ok().map(|_| colour(bar.share(values[node])))
        };
        let svg = self.draw(title, &paint, 0.0)? + &colour_bar(&bar, right + 32.0, legend)?;
        Ok(Figure::new(
            [(right + 116.0).max(CORNER[0] + 8.0 * title.len() as f64), (bottom + 44.0).max(192.0)],
            &svg,
        ))
    }

    fn pixel(&self, point: Point) -> [f64; 2] {
        let [across, up] = [0, 1].map(|axis| dot(point, self.view[axis]));
        [
            CORNER[0] + self.zoom * (across - self.ranges[0][0]),
            CORNER[1] + self.zoom * (self.ranges[1][1] - up),
        ]
    }

    fn far_corner(&self) -> [f64; 2] {
        [0, 1].map(|axis| CORNER[axis] + self.zoom * (self.ranges[axis][1] - self.ranges[axis][0]))
    }

    fn draw(&self, title: &str, paint: Paint<'_>, veil: f64) -> io::Result<String> {
        let [right, bottom] = self.far_corner();
        if self.mesh.dimension() == 3 {
            let mut svg = self.solid(paint, veil)?
                + &label(
                    [CORNER[0], CORNER[1] - 10.0],
                    "start",
                    " font-size=\"14\" font-weight=\"bold\"",
                    title,
                );
            let origin = [24.0, bottom + 20.0];
            for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
                let tip =
                    |length: f64| [origin[0] + length * VIEW[0][axis], origin[1] - length * VIEW[1][axis]];
                svg += &(line(origin, tip(26.0), "#333")
                    + &label([tip(36.0)[0], tip(36.0)[1] + 4.0], "middle", "", name));
            }
            let [low, high] = self.mesh.bounds().map(|corner| self.mesh.place(corner));
            return Ok(svg
                + &label(
                    [CORNER[0] + 20.0, bottom + 30.0],
                    "start",
                    "",
                    &format!("from {low} to {high} ({})", self.unit),
                ));
        }
        let x = Axis { scale: Scale::Linear, range: self.ranges[0], pixels: [CORNER[0], right] };
        let y = Axis { scale: Scale::Linear, range: self.ranges[1], pixels: [bottom, CORNER[1]] };
        let names = ["x", "y"].map(|axis| format!("{axis} ({})", self.unit));
        let mut svg = frame(title, [&x, &y], [&names[0], &names[1]], None);
        for (index, &facet) in self.mesh.facets().iter().enumerate() {
            if let [first, last, middle] = Vec::from_iter(self.mesh.facet_nodes(facet))[..] {
                let points = [first, middle, last].map(|node| self.pixel(self.mesh.points()[node]));
                svg += &stroke(&points, paint(index, middle).unwrap_or([200.0; 3]));
            }
        }
        Ok(svg)
    }

    /// Keeps for each pixel the nearest facet that faces away, and the nearest that faces the viewer.
    fn solid(&self, paint: Paint<'_>, veil: f64) -> io::Result<String> {
        let (far, points) = (self.far_corner(), self.mesh.points());
        let size = [0, 1].map(|axis| ((far[axis] - CORNER[axis]) * SHARPNESS).ceil().max(1.0) as usize);
        let mut layers = vec![[(f64::MIN, [255.0; 3]); 2]; size[0] * size[1]];
        for (index, &facet) in self.mesh.facets().iter().enumerate() {
            let vertices =
                Vec::from_iter(self.mesh.facet_nodes(facet).filter(|&node| self.mesh.is_vertex(node)));
            // Any three of a facet's vertices, which spares knowing their order.
            for skipped in if vertices.len() == 3 { 3..4 } else { 0..4 } {
                let nodes = [0, 1, 2].map(|corner| vertices[corner + usize::from(corner >= skipped)]);
                let [a, b, c] = nodes.map(|node| points[node]);
                let normal = cross(difference(b, a), difference(c, a));
                let facing = dot(normal, VIEW[2]) / norm(normal)
                    * dot(normal, difference(a, self.mesh.centre(facet.cell))).signum();
                let light = 0.72 + 0.28 * facing.abs();
                let corners = nodes.map(|node| {
                    let ([x, y], [red, green, blue]) =
                        (self.pixel(points[node]), paint(index, node).unwrap_or([215.0; 3]));
                    [
                        (x - CORNER[0]) * SHARPNESS,
                        (y - CORNER[1]) * SHARPNESS,
                        dot(points[node], VIEW[2]),
                        red,
                        green,
                        blue,
                    ]
                });
                fill(corners, size, |pixel, [_, _, depth, red, green, blue]| {
                    let layer = &mut layers[pixel][usize::from(facing > 0.0)];
                    if depth > layer.0 {
                        *layer = (depth, [red, green, blue].map(|channel| light * channel));
                    }
                });
            }
        }
        let blend = |[far, near]: &[(f64, [f64; 3]); 2]| {
            [0, 1, 2].map(|channel| (far.1[channel] * (1.0 - veil) + near.1[channel] * veil) as u8)
        };
        let place = [CORNER[0], CORNER[1], far[0] - CORNER[0], far[1] - CORNER[1]];
        coloured_image(place, size[0], &Vec::from_iter(layers.iter().map(blend)))
    }
}

/// Visits the pixels of a triangle with the values of its corners interpolated. The first two are the position.
fn fill(corners: [[f64; 6]; 3], size: [usize; 2], mut visit: impl FnMut(usize, [f64; 6])) {
    let [columns, rows] = [0, 1].map(|axis| {
        let along = corners.map(|corner| corner[axis]);
        along.into_iter().fold(f64::MAX, f64::min) as usize
            ..(along.into_iter().fold(0.0, f64::max) as usize + 1).min(size[axis])
    });
    for (row, column) in rows.flat_map(|row| columns.clone().map(move |column| (row, column))) {
        let arms = corners.map(|corner| [corner[0] - column as f64 - 0.5, corner[1] - row as f64 - 0.5]);
        let areas = [[1, 2], [2, 0], [0, 1]].map(|[a, b]| arms[a][0] * arms[b][1] - arms[a][1] * arms[b][0]);
        let shares = areas.map(|area| area / areas.iter().sum::<f64>());
        if shares.iter().all(|&share| share >= -1e-9) {
            visit(
                row * size[0] + column,
                std::array::from_fn(|value| {
                    (0..3).map(|corner| shares[corner] * corners[corner][value]).sum()
                }),
            );
        }
    }
}

fn stroke(points: &[[f64; 2]], [red, green, blue]: [f64; 3]) -> String {
    format!(
        "<polyline points=\"{}\" fill=\"none\" stroke=\"rgb({red:.0},{green:.0},{blue:.0})\" stroke-width=\"4\" stroke-linecap=\"round\"/>\n",
        coordinates(points.iter().copied())
    )
}
