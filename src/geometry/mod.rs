//! The ground plane, and what a camera covers of it.

mod plane;
pub mod site_map;

pub use plane::{Point, View, direction, wrap};
pub use site_map::{Block, Floor, MapLayout, Occupancy, SiteMap};
