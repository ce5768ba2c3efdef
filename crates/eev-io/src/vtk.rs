//! Fields for ParaView: compressed `.vtu` files on quadratic cells, and the `.pvd` file that lists them.

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use eev_mesh::{Mesh, Shape};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;

use eev_text::escape;

const BLOCK_BYTES: usize = 1 << 16;
const BYTE_ORDER: &str = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };

/// A mesh, encoded once for any number of files.
#[derive(Clone, Debug)]
pub struct Grid {
    points: usize,
    cells: usize,
    geometry: String,
}

impl Grid {
    /// Encodes the mesh, whose nodes are in VTK's order already.
    pub fn new(mesh: &Mesh) -> io::Result<Self> {
        let (mut nodes, mut ends, mut types) = (Vec::new(), Vec::new(), Vec::<u8>::new());
        for cell in 0..mesh.cell_count() {
            nodes.extend(mesh.cell_nodes(cell).iter().map(|&node| i64::from(node)));
            ends.push(nodes.len() as i64);
            types.push(match mesh.shape(cell) {
                Shape::Triangle => 22,
                Shape::Quadrilateral => 28,
                Shape::Tetrahedron => 24,
                Shape::Hexahedron => 29,
                other => return Err(io::Error::other(format!("VTK has no {other}"))),
            });
        }
        let geometry = format!(
            "<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n",
            array("Points", "Float64", 3, bytemuck::cast_slice(mesh.points()))?,
            array("connectivity", "Int64", 1, bytemuck::cast_slice(&nodes))?,
            array("offsets", "Int64", 1, bytemuck::cast_slice(&ends))?,
            array("types", "UInt8", 1, &types)?,
        );
        Ok(Self { points: mesh.points().len(), cells: mesh.cell_count(), geometry })
    }

    /// Writes a `.vtu` file. A field has one value, or three, for each node.
    pub fn write(&self, writer: &mut dyn Write, fields: &[(String, Vec<f64>)]) -> io::Result<()> {
        writeln!(
            writer,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"{BYTE_ORDER}\" \
             header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>\n\
             <Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n{}<PointData>",
            self.points, self.cells, self.geometry
        )?;
        for (name, values) in fields {
            writer.write_all(
                array(name, "Float64", values.len() / self.points, bytemuck::cast_slice(values))?.as_bytes(),
            )?;
        }
        writeln!(writer, "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }
}

/// Writes a `.pvd` file from the time and the file name of each frame.
pub fn write_collection(writer: &mut dyn Write, frames: &[(f64, String)]) -> io::Result<()> {
    writeln!(writer, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
    for (time, file) in frames {
        writeln!(writer, "<DataSet timestep=\"{time}\" part=\"0\" file=\"{}\"/>", escape(file))?;
    }
    writeln!(writer, "</Collection>\n</VTKFile>")
}

fn array(name: &str, kind: &str, components: usize, bytes: &[u8]) -> io::Result<String> {
    let compress = |block: &[u8]| {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(block).and_then(|()| encoder.finish())
    };
    let blocks = bytes.par_chunks(BLOCK_BYTES).map(compress).collect::<io::Result<Vec<_>>>()?;
    let sizes =
        [blocks.len(), BLOCK_BYTES, bytes.len() % BLOCK_BYTES].into_iter().chain(blocks.iter().map(Vec::len));
    let header: Vec<u8> = sizes.flat_map(|size| (size as u64).to_ne_bytes()).collect();
    let components =
        if components > 1 { format!(" NumberOfComponents=\"{components}\"") } else { String::new() };
    Ok(format!(
        "<DataArray type=\"{kind}\" Name=\"{}\"{components} format=\"binary\">{}{}</DataArray>\n",
        escape(name),
        STANDARD.encode(header),
        STANDARD.encode(blocks.concat())
    ))
}
