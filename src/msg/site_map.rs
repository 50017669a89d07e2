//! The rig's map as a message, so that a bag needs no file beside it.

use super::wire::{self, Message};
use crate::geometry::{MapLayout, Point, SiteMap};
use crate::rig::map::{self, Placement};

pub fn encode_site_map(map: &SiteMap) -> Vec<u8> {
    let MapLayout { resolution, origin, yaw, .. } = map.layout();
    wire::SiteMap { resolution, x: origin.x, y: origin.y, yaw, png: map::to_png(map) }.encode()
}

/// Decodes a map. The message is held to the same limits as a map file.
pub fn decode_site_map(bytes: &[u8]) -> Result<SiteMap, String> {
    let wire::SiteMap { resolution, x, y, yaw, png } =
        wire::SiteMap::decode(bytes).map_err(|error| error.to_string())?;
    map::from_png(&png, Placement { resolution, origin: Point::new(x, y), yaw })
}
