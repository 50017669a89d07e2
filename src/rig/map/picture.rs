//! A map's image, decoded within limits, and the PNG in which a bag carries a map.

use std::io::{BufRead, Cursor, Seek};

use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{
    DynamicImage, GenericImageView, GrayImage, ImageDecoder, ImageError, ImageFormat, ImageReader,
    Limits, Luma, Rgba,
};

use super::description::{Placement, Shades};
use crate::geometry::{MapLayout, Occupancy, SiteMap};

/// The most cells in a map. Every node holds a byte for each. At 5 cm a cell, they make a square
/// with sides of 400 m.
const MAX_CELLS: u64 = 8192 * 8192;
const MAX_SIDE: u32 = 65_535;
/// The memory that is allowed for the decoder's own buffers, such as a PNG's compressed text and
/// colour profile.
const MAX_DECODER_BYTES: u64 = 16 << 20;

/// Decodes a map's image. The size in the header is checked before any pixel is decoded.
pub(super) fn read(
    file: impl BufRead + Seek,
    Placement { resolution, origin, yaw }: Placement,
    shades: Shades,
) -> Result<SiteMap, String> {
    let mut reader = ImageReader::new(file)
        .with_guessed_format()
        .map_err(|error| format!("cannot be read: {error}"))?;
    if !matches!(reader.format(), Some(ImageFormat::Png | ImageFormat::Pnm)) {
        return Err("is not a PGM or PNG image".into());
    }
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(MAX_DECODER_BYTES);
    reader.limits(limits);
    let damaged = |error| match error {
        ImageError::Limits(_) => "is too large to decode".into(),
        error => format!("is damaged or cut short: {error}"),
    };
    let decoder = reader.into_decoder().map_err(damaged)?;
    let (width, height) = decoder.dimensions();
    let cells = u64::from(width) * u64::from(height);
    if cells == 0 {
        return Err("has no pixels".into());
    }
    if cells > MAX_CELLS || width.max(height) > MAX_SIDE {
        return Err(format!(
            "has {width} × {height} pixels, and the limit is {MAX_CELLS} in all and {MAX_SIDE} a \
             side: crop it, or save it at a coarser resolution"
        ));
    }
    let image = DynamicImage::from_decoder(decoder).map_err(damaged)?;

    let table = [false, true].map(|opaque| -> [Occupancy; 256] {
        std::array::from_fn(|grey| shades.occupancy(grey as u8, opaque))
    });
    let layout =
        MapLayout { columns: width as usize, rows: height as usize, resolution, origin, yaw };
    Ok(SiteMap::new(layout, |column, row| {
        // An image's first row is its top.
        let Rgba([red, green, blue, alpha]) =
            image.get_pixel(column as u32, height - 1 - row as u32);
        table[usize::from(alpha == u8::MAX)][luma(red, green, blue)]
    }))
}

/// A colour's shade of grey. `map_server` uses the same weights, those of Rec. 601, through
/// GraphicsMagick.
fn luma(red: u8, green: u8, blue: u8) -> usize {
    (306 * usize::from(red) + 601 * usize::from(green) + 117 * usize::from(blue)) >> 10
}

/// Encodes a map as a PNG, in the shades of Nav2's map saver.
pub fn to_png(map: &SiteMap) -> Vec<u8> {
    let MapLayout { columns, rows, .. } = map.layout();
    let image = GrayImage::from_fn(columns as u32, rows as u32, |x, y| {
        Luma([match map.occupancy(x as usize, rows - 1 - y as usize) {
            Occupancy::Occupied => 0,
            Occupancy::Unknown => 205,
            Occupancy::Free => 254,
        }])
    });
    let mut png = Vec::new();
    let encoder = PngEncoder::new_with_quality(&mut png, CompressionType::Default, FilterType::Up);
    image.write_with_encoder(encoder).expect("a map has cells, and a Vec takes every write");
    png
}

/// The inverse of `to_png`, for bytes and numbers that are not trusted.
pub fn from_png(png: &[u8], placement: Placement) -> Result<SiteMap, String> {
    placement.validate().map_err(|problem| format!("its {} {}", problem.key, problem.reason))?;
    read(Cursor::new(png), placement, Shades::PLAIN).map_err(|reason| format!("its image {reason}"))
}
