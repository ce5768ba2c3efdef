//! The scale of colours for values, and pictures inside an SVG.

use std::io;

use base64::Engine;

use super::axes::{Axis, label, line, upright_label};

/// From dark to light, through points of van der Walt and Smith's viridis.
const COLOURS: [[f64; 3]; 5] =
    [[68., 1., 84.], [59., 82., 139.], [33., 145., 140.], [94., 201., 98.], [253., 231., 37.]];

/// For a share of the scale.
pub(super) fn colour(share: f64) -> [f64; 3] {
    let position = if share > 0.0 { share.min(1.0) * (COLOURS.len() - 1) as f64 } else { 0.0 };
    let (from, to) = (COLOURS[position.floor() as usize], COLOURS[position.ceil() as usize]);
    [0, 1, 2].map(|channel| from[channel] + position.fract() * (to[channel] - from[channel]))
}

/// The scale, with its right side at `edge`.
pub(super) fn colour_bar(bar: &Axis, edge: f64, legend: &str) -> io::Result<String> {
    let [bottom, top] = bar.pixels;
    let mut svg = shaded_image([edge - 14.0, top, 14.0, bottom - top], 1, &Vec::from_iter((1..=255).rev()))?;
    for (pixel, text) in bar.ticks(30.0) {
        svg += &(line([edge, pixel], [edge + 4.0, pixel], "#333")
            + &label([edge + 7.0, pixel + 4.0], "start", "", &text));
    }
    Ok(svg + &upright_label([edge + 72.0, (top + bottom) / 2.0], legend))
}

/// Shade 0 is transparent, and the others run through the scale.
pub(super) fn shaded_image(place: [f64; 4], columns: usize, shades: &[u8]) -> io::Result<String> {
    image(place, [columns, shades.len() / columns], shades, |encoder| {
        encoder.set_color(png::ColorType::Indexed);
        let palette =
            (0..256).flat_map(|shade| colour(f64::from(shade - 1) / 254.0).map(|channel| channel as u8));
        encoder.set_palette(Vec::from_iter(palette));
        encoder.set_trns(vec![0]);
    })
}

pub(super) fn coloured_image(place: [f64; 4], columns: usize, pixels: &[[u8; 3]]) -> io::Result<String> {
    image(place, [columns, pixels.len() / columns], pixels.as_flattened(), |encoder| {
        encoder.set_color(png::ColorType::Rgb)
    })
}

fn image(
    [x, y, width, height]: [f64; 4],
    [columns, rows]: [usize; 2],
    data: &[u8],
    describe: impl FnOnce(&mut png::Encoder<'_, &mut Vec<u8>>),
) -> io::Result<String> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    describe(&mut encoder);
    encoder.write_header()?.write_image_data(data)?;
    Ok(format!(
        "<image x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" preserveAspectRatio=\"none\" \
         href=\"data:image/png;base64,{}\"/>\n",
        base64::engine::general_purpose::STANDARD.encode(bytes)
    ))
}
