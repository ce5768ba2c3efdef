//! The values of a member that are written with the fields, as one list: the velocity's three components and the
//! pressure at each node, the shear stress at each node of a wall, and the first four at each point of each line.

use std::ops::Range;

use eev_fem::Space;
use eev_io::case::{self, Named, Source};
use eev_mesh::{Location, Locator, Point};

use crate::Error;
use crate::places::point;

const MOST_POINTS: usize = 100_000;

pub(crate) struct FrameColumns {
    pub nodes: usize,
    /// The facets that have a shear stress, and their nodes. Both ascend.
    pub walls: Vec<usize>,
    pub wall_nodes: Vec<usize>,
    pub lines: Vec<Line>,
}

pub(crate) struct Line {
    pub name: String,
    pub ends: [Point; 2],
    /// Those that lie in the fluid, each with its number.
    pub points: Vec<(usize, Point, Location)>,
}

impl FrameColumns {
    /// The walls are those with no slip, and the facets `sheared`.
    pub fn new(
        source: Source<'_>,
        lines: &Named<case::Line>,
        space: &Space,
        sheared: &[usize],
    ) -> Result<Self, Error> {
        let (mesh, mut locator) = (space.mesh(), None);
        let ascending = |mut list: Vec<usize>| {
            list.sort_unstable();
            list.dedup();
            list
        };
        let walls = ascending([&space.no_slip_facets()[..], sheared].concat());
        let wall_nodes =
            ascending(walls.iter().flat_map(|&facet| mesh.facet_nodes(mesh.facets()[facet])).collect());
        let line = |(name, line): &(String, case::Line)| {
            let end = |key: &str, coordinates| {
                point(source, &["lines", name, key], &format!("`{key}`"), coordinates, mesh.dimension())
            };
            let (from, to) = (end("from", &line.from)?, end("to", &line.to)?);
            if !(2..=MOST_POINTS).contains(&line.points) {
                return Err(source
                    .fault(&["lines", name, "points"], format!("a line needs from 2 to {MOST_POINTS} points"))
                    .into());
            }
            let locator = locator.get_or_insert_with(|| Locator::new(mesh));
            let locate = |index: usize| {
                let share = index as f64 / (line.points - 1) as f64;
                let at = [0, 1, 2].map(|axis| {
                    if from[axis] == to[axis] {
                        to[axis]
                    } else {
                        (1.0 - share) * from[axis] + share * to[axis]
                    }
                });
                Some((index, at, locator.locate_near(at)?))
            };
            let points = Vec::from_iter((0..line.points).filter_map(locate));
            if points.is_empty() {
                let [low, high] = mesh.bounds().map(|corner| mesh.place(corner));
                return Err(source
                    .fault(
                        &["lines", name],
                        format!("the line `{name}` lies outside the mesh, which spans {low} to {high}"),
                    )
                    .into());
            }
            Ok(Line { name: name.clone(), ends: [from, to], points })
        };
        let lines = lines.0.iter().map(line).collect::<Result<_, Error>>()?;
        Ok(Self { nodes: mesh.points().len(), walls, wall_nodes, lines })
    }

    pub fn at_nodes(&self) -> Range<usize> {
        0..4 * self.nodes
    }

    pub fn at_walls(&self) -> Range<usize> {
        4 * self.nodes..4 * self.nodes + self.wall_nodes.len()
    }

    pub fn on_lines(&self) -> Range<usize> {
        self.at_walls().end
            ..self.at_walls().end + 4 * self.lines.iter().map(|line| line.points.len()).sum::<usize>()
    }

    pub fn length(&self) -> usize {
        self.on_lines().end
    }
}
