use crate::shape::centroid;
use crate::{Basis, Mapping, Place, Point, Shape, difference, norm};

/// A conforming mesh of second-order cells.
///
/// Cells and nodes are numbered so that neighbours in space are close in memory, whatever the order in
/// which they were given.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub(crate) dimension: usize,
    pub(crate) points: Vec<Point>,
    pub(crate) is_vertex: Vec<bool>,
    pub(crate) shapes: Vec<Shape>,
    pub(crate) starts: Vec<usize>,
    pub(crate) nodes: Vec<u32>,
    pub(crate) facets: Vec<Facet>,
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) inner_groups: Vec<String>,
    /// The groups that run between cells, each with the sides of the cells on both hands.
    pub(crate) inner: Vec<(Boundary, Vec<Facet>)>,
}

/// A side of a cell that lies on the boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Facet {
    /// The cell.
    pub cell: usize,
    /// Which of its sides.
    pub side: usize,
}

/// A named group of boundary facets. Groups may overlap, and need not cover the boundary.
#[derive(Clone, Debug)]
pub struct Boundary {
    pub(crate) name: String,
    pub(crate) numbers: Vec<i64>,
    pub(crate) facets: Vec<usize>,
}

impl Boundary {
    /// The group's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Ascending indices into [`Mesh::facets`].
    pub fn facets(&self) -> &[usize] {
        &self.facets
    }

    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.name == name || name.parse().is_ok_and(|number| self.numbers.contains(&number))
    }
}

impl Mesh {
    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The position of every node.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// Whether a node is a corner of its cells.
    #[inline]
    pub fn is_vertex(&self, node: usize) -> bool {
        self.is_vertex[node]
    }

    /// The number of nodes that are corners.
    pub fn vertex_count(&self) -> usize {
        self.is_vertex.iter().filter(|&&is_vertex| is_vertex).count()
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.shapes.len()
    }

    /// A cell's shape.
    #[inline]
    pub fn shape(&self, cell: usize) -> Shape {
        self.shapes[cell]
    }

    /// A cell's nodes, in VTK's order.
    #[inline]
    pub fn cell_nodes(&self, cell: usize) -> &[u32] {
        &self.nodes[self.starts[cell]..self.starts[cell + 1]]
    }

    /// The mean of a cell's vertices.
    pub fn centre(&self, cell: usize) -> Point {
        let vertices = &self.cell_nodes(cell)[..self.shape(cell).vertex_count()];
        centroid(vertices.iter().map(|&node| self.points[node as usize]))
    }

    /// The whole boundary.
    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    /// The nodes of a facet, vertices first.
    pub fn facet_nodes(&self, facet: Facet) -> impl Iterator<Item = usize> + Clone {
        let nodes = self.cell_nodes(facet.cell);
        self.shape(facet.cell).side_nodes(facet.side).map(|local| nodes[local] as usize)
    }

    /// The named parts of the boundary.
    pub fn boundaries(&self) -> &[Boundary] {
        &self.boundaries
    }

    /// Every side of every cell.
    pub(crate) fn sides(&self) -> impl Iterator<Item = Facet> {
        (0..self.cell_count())
            .flat_map(|cell| (0..self.shape(cell).side_count()).map(move |side| Facet { cell, side }))
    }

    /// Each boundary, emptied, with its facets.
    pub(crate) fn outer_groups(&self) -> impl Iterator<Item = (Boundary, Vec<Facet>)> {
        self.boundaries.iter().map(|boundary| {
            let facets = boundary.facets.iter().map(|&facet| self.facets[facet]).collect();
            (Boundary { facets: Vec::new(), ..boundary.clone() }, facets)
        })
    }

    /// The names of the groups with facets that are not on the boundary. [`Self::cut_along`] makes walls of them.
    pub fn inner_groups(&self) -> &[String] {
        &self.inner_groups
    }

    /// The boundary with this name, or else with this number.
    pub fn boundary(&self, name: &str) -> Option<&Boundary> {
        self.boundaries.iter().find(|boundary| boundary.name == name).or_else(|| {
            let number = name.parse().ok()?;
            self.boundaries.iter().find(|boundary| boundary.numbers.contains(&number))
        })
    }

    /// A cell's map, at the reference point where its quadratic `basis` was evaluated.
    #[inline]
    pub fn mapping(&self, cell: usize, basis: &Basis) -> Mapping {
        let nodes = self.cell_nodes(cell);
        Mapping::new(self.dimension, basis, |local| self.points[nodes[local] as usize])
    }

    /// The area or volume, curved cells included.
    pub fn measure(&self) -> f64 {
        self.quadratures(5).map(|rule| rule.iter().map(|(_, weight)| weight).sum::<f64>()).sum()
    }

    /// The points and weights of [`Shape::quadrature`] in each cell.
    pub fn quadratures(&self, degree: usize) -> impl Iterator<Item = Vec<(Point, f64)>> {
        let rules = Vec::from_iter(Shape::ALL.iter().map(|shape| shape.tabulate(degree)));
        (0..self.cell_count()).map(move |cell| {
            let place = |(weight, [basis, _]): &(f64, [Basis; 2])| {
                let mapping = self.mapping(cell, basis);
                (mapping.point(), weight * mapping.determinant())
            };
            rules[self.shape(cell) as usize].iter().map(place).collect()
        })
    }

    /// The lowest and the highest coordinates of the nodes.
    pub fn bounds(&self) -> [Point; 2] {
        bounds(self.points.iter().copied())
    }

    /// A position, for a message.
    pub fn place(&self, point: Point) -> Place {
        let [low, high] = self.bounds();
        Place::new(point, self.dimension).within(norm(difference(high, low)))
    }
}

pub(crate) fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    points.fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], point| {
        [[0, 1, 2].map(|axis| low[axis].min(point[axis])), [0, 1, 2].map(|axis| high[axis].max(point[axis]))]
    })
}
