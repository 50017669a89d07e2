//! The ground plane, and what a camera covers of it.

mod plane;

pub use plane::{Point, View, direction, wrap};
