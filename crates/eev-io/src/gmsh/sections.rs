//! The sections of a file, in each version of the format.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use eev_mesh::Point;

use super::cursor::{Cursor, Parsed};
use super::elements::Kind;
use super::foreign;
use crate::IoError;

#[derive(Default)]
pub(super) struct Contents {
    /// By dimension and physical tag.
    pub names: BTreeMap<(i64, i64), String>,
    /// The physical tags, by dimension and entity tag.
    pub entities: BTreeMap<(i64, i64), Vec<i64>>,
    pub nodes: Vec<(i64, Point)>,
    pub elements: Vec<Element>,
    pub element_nodes: Vec<i64>,
    /// How many partitions the mesh has, if the file tells.
    partition_count: Option<i64>,
    /// The partitions of each entity, by dimension and tag.
    entity_partitions: BTreeMap<(i64, i64), Vec<i64>>,
    /// The partitions that its elements belong to, with their dimension.
    partitions: BTreeSet<(i64, i64)>,
}

pub(super) struct Element {
    pub tag: i64,
    pub kind: Kind,
    /// In version 2 the physical tag stands in for the entity.
    pub entity: i64,
    /// Where its nodes start.
    pub start: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Version {
    V2,
    V40,
    V41,
}

pub(super) fn parse(bytes: &[u8], path: &Path) -> Result<Contents, IoError> {
    let (mut cursor, mut contents, mut version) = (Cursor::new(bytes, path), Contents::default(), None);
    while let Some(line) = cursor.line() {
        let Some(section) = line.strip_prefix(b"$") else { continue };
        cursor.section =
            String::from_utf8_lossy(section).chars().filter(char::is_ascii_graphic).take(40).collect();
        cursor.finish_line();
        let cursor = &mut cursor;
        match (cursor.section.as_str(), version) {
            ("MeshFormat", _) => version = Some(format(cursor)?),
            ("NOD", None) => {
                return cursor.fault("this is format 1; save it again with `gmsh -format msh41`");
            }
            ("PhysicalNames", Some(_)) => contents.read_names(cursor)?,
            ("Entities", Some(version @ (Version::V40 | Version::V41))) => {
                contents.read_entities(cursor, version, false)?
            }
            ("PartitionedEntities", Some(version)) => contents.read_entities(cursor, version, true)?,
            ("Nodes", Some(Version::V2)) => contents.read_nodes_2(cursor, false)?,
            ("ParametricNodes", Some(Version::V2)) => contents.read_nodes_2(cursor, true)?,
            ("Elements", Some(Version::V2)) => contents.read_elements_2(cursor)?,
            ("Nodes", Some(version)) => contents.read_nodes_4(cursor, version)?,
            ("Elements", Some(version)) => contents.read_elements_4(cursor, version)?,
            // Other formats have lines that start with `$` too.
            (_, None) if !bytes.windows(11).any(|word| word == b"$MeshFormat") => break,
            _ => {
                cursor.skip_section()?;
                continue;
            }
        }
        cursor.end_section()?;
    }
    if version.is_some() {
        return Ok(contents);
    }
    Err(IoError::in_file(path, foreign::describe(bytes)))
}

fn format(cursor: &mut Cursor<'_>) -> Parsed<Version> {
    let version = match cursor.text::<f64>("a version")? {
        2.0..3.0 => Version::V2,
        4.0 => Version::V40,
        4.1 => Version::V41,
        other => {
            return cursor
                .fault(format!("format {other} is not supported; save it with `gmsh -format msh41`"));
        }
    };
    let (binary, width) = (cursor.text::<u8>("0 or 1")? == 1, cursor.text::<usize>("a data size")?);
    if binary && width != 8 && (width != 4 || version != Version::V41) {
        return cursor.fault(format!("a data size of {width} is not supported"));
    }
    (cursor.binary, cursor.size_width, cursor.big_endian) = (binary, width, false);
    if binary {
        cursor.finish_line();
        cursor.big_endian = match cursor.int()? {
            1 => false,
            0x0100_0000 => true,
            _ => return cursor.fault("the binary header is damaged; was the file copied as text?"),
        };
    }
    Ok(version)
}

fn point(cursor: &mut Cursor<'_>) -> Parsed<Point> {
    Ok([cursor.real()?, cursor.real()?, cursor.real()?])
}

/// Version 2 gives its counts as text in binary files too.
fn count_line(cursor: &mut Cursor<'_>) -> Parsed<i64> {
    let count: u32 = cursor.text("a count")?;
    if cursor.binary {
        cursor.finish_line();
    }
    Ok(count.into())
}

/// The number of blocks. The totals and tag ranges that follow it are not needed.
fn block_count(cursor: &mut Cursor<'_>, version: Version) -> Parsed<i64> {
    Ok(cursor.list(if version == Version::V41 { 4 } else { 2 }, Cursor::size)?[0])
}

/// A block's dimension, entity, type or parametric flag, and length.
fn block_header(cursor: &mut Cursor<'_>, version: Version) -> Parsed<[i64; 4]> {
    let (first, second) = (cursor.int()?, cursor.int()?);
    let (dimension, entity) = if version == Version::V41 { (first, second) } else { (second, first) };
    Ok([dimension, entity, cursor.int()?, cursor.size()?])
}

impl Contents {
    /// The partition that the file holds, if it is only one of several files.
    pub fn lone_partition(&self, path: &Path) -> Option<i64> {
        let &(dimension, last) = self.partitions.last()?;
        let is_alone = self.partitions.range((dimension, i64::MIN)..).count() == 1;
        // Version 2 gives no count, so only the name that Gmsh gives its first file tells that from a whole mesh.
        let is_named_so = || path.file_stem().is_some_and(|stem| stem.to_string_lossy().ends_with("_1"));
        (is_alone && self.partition_count.map_or_else(|| last > 1 || is_named_so(), |count| count > 1))
            .then_some(last)
    }

    fn read_names(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        for _ in 0..cursor.text::<u32>("a count")? {
            let key = (cursor.text("a dimension")?, cursor.text("a physical tag")?);
            let Ok(name) = std::str::from_utf8(cursor.rest_of_line()) else {
                return cursor.fault("this group's name is not UTF-8; save the file in that encoding");
            };
            let name = name.strip_prefix('"').and_then(|name| name.strip_suffix('"')).unwrap_or(name);
            self.names.extend((!name.is_empty()).then(|| (key, name.into())));
        }
        Ok(())
    }

    fn read_entities(&mut self, cursor: &mut Cursor<'_>, version: Version, partitioned: bool) -> Parsed<()> {
        if partitioned {
            self.partition_count = Some(cursor.size()?);
            let ghosts = cursor.size()?;
            cursor.list(ghosts.saturating_mul(2), Cursor::int)?;
        }
        for (dimension, count) in (0..).zip(cursor.list(4, Cursor::size)?) {
            for _ in 0..count {
                let (tag, mut parent_dimension) = (cursor.int()?, dimension);
                if partitioned {
                    (parent_dimension, _) = (cursor.int()?, cursor.int()?);
                    self.entity_partitions.insert((dimension, tag), cursor.counted_ints()?);
                }
                cursor.list(if dimension == 0 && version == Version::V41 { 3 } else { 6 }, Cursor::real)?;
                let physical = cursor.counted_ints()?;
                if dimension > 0 {
                    cursor.counted_ints()?;
                }
                // A cut between partitions may carry the tags of the region that it runs through.
                if parent_dimension == dimension {
                    self.entities.insert((dimension, tag), physical);
                }
            }
        }
        Ok(())
    }

    fn read_nodes_2(&mut self, cursor: &mut Cursor<'_>, parametric: bool) -> Parsed<()> {
        for _ in 0..count_line(cursor)? {
            self.nodes.push((cursor.int()?, point(cursor)?));
            if parametric {
                let (dimension, _entity) = (cursor.int()?, cursor.int()?);
                cursor.list(if dimension < 3 { dimension } else { 0 }, Cursor::real)?;
            }
        }
        Ok(())
    }

    fn read_nodes_4(&mut self, cursor: &mut Cursor<'_>, version: Version) -> Parsed<()> {
        for _ in 0..block_count(cursor, version)? {
            let [dimension, _, parametric, count] = block_header(cursor, version)?;
            let mut tags =
                cursor.list(if version == Version::V41 { count } else { 0 }, Cursor::size)?.into_iter();
            for _ in 0..count {
                self.nodes.push((tags.next().map_or_else(|| cursor.int(), Ok)?, point(cursor)?));
                cursor.list(if parametric == 0 { 0 } else { dimension }, Cursor::real)?;
            }
        }
        Ok(())
    }

    fn read_elements_2(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        // A binary file gives the type and the number of tags once for a run of elements.
        let (mut kind, mut run, mut tag_count) = (0, 0, 0);
        for _ in 0..count_line(cursor)? {
            while cursor.binary && run <= 0 {
                (kind, run, tag_count) = (cursor.int()?, cursor.int()?, cursor.int()?);
            }
            run -= 1;
            let tag = cursor.int()?;
            if !cursor.binary {
                (kind, tag_count) = (cursor.int()?, cursor.int()?);
            }
            // The physical tag, the entity, the number of partitions, and the partition.
            let tags = cursor.list(tag_count, Cursor::int)?;
            let physical = tags.first().copied().unwrap_or(0);
            let dimension = self.read_element(cursor, tag, kind, physical, Cursor::int)?;
            self.partitions.extend(tags.get(3).map(|&part| (dimension, part)));
            self.entities
                .entry((dimension, physical))
                .or_insert_with(|| Vec::from_iter((physical != 0).then_some(physical)));
        }
        Ok(())
    }

    fn read_elements_4(&mut self, cursor: &mut Cursor<'_>, version: Version) -> Parsed<()> {
        let read_tag = if version == Version::V41 { Cursor::size } else { Cursor::int };
        for _ in 0..block_count(cursor, version)? {
            let [dimension, entity, kind, count] = block_header(cursor, version)?;
            let parts = self.entity_partitions.get(&(dimension, entity)).into_iter().flatten();
            self.partitions.extend(parts.filter(|_| count > 0).map(|&part| (dimension, part)));
            for _ in 0..count {
                let tag = read_tag(cursor)?;
                self.read_element(cursor, tag, kind, entity, read_tag)?;
            }
        }
        Ok(())
    }

    /// Reads an element's nodes, and returns its dimension.
    fn read_element<'a>(
        &mut self,
        cursor: &mut Cursor<'a>,
        tag: i64,
        kind: i64,
        entity: i64,
        read_tag: fn(&mut Cursor<'a>) -> Parsed<i64>,
    ) -> Parsed<i64> {
        let kind = Kind::new(kind).or_else(|message| cursor.fault(message))?;
        self.elements.push(Element { tag, kind, entity, start: self.element_nodes.len() });
        for _ in 0..kind.nodes {
            self.element_nodes.push(read_tag(cursor)?);
        }
        Ok(kind.dimension as i64)
    }
}
