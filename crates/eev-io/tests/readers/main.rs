//! Every reader: round trips, files as people save them, and seeded mutations that must not panic.

mod cases;
mod checkpoints;
mod meshes;
mod mixed;
mod tables;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

fn mutations(original: &[u8], count: usize) -> impl Iterator<Item = Vec<u8>> {
    const PIECES: [&[u8]; 12] = [
        b"-1",
        b"0",
        b"99999999999999999999",
        b"4294967295",
        b"nan",
        b"1e308",
        b"\n",
        b"\"",
        b"$",
        b",",
        b"(",
        &[0xff; 8],
    ];
    let mut random = ChaCha8Rng::seed_from_u64(original.len() as u64);
    (0..count).map(move |_| {
        let (mut bytes, mut below) = (original.to_vec(), |end: usize| random.next_u32() as usize % end);
        let start = below(bytes.len());
        let range = start..bytes.len().min(start + below(9));
        match below(4) {
            0 => bytes[start] ^= 1 << below(8),
            1 => bytes.truncate(start),
            2 => drop(bytes.drain(range)),
            _ => drop(bytes.splice(range, PIECES[below(PIECES.len())].iter().copied())),
        }
        bytes
    })
}

/// The text with each byte-order mark, encoding and line end that editors save.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let (windows, marked) = (text.replace('\n', "\r\n"), format!("\u{feff}{text}"));
    vec![
        text.into(),
        text.replace('\n', "\r").into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into(),
    ]
}
