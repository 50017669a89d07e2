//! The walls that stand between a camera and what its view would otherwise hold.

use std::sync::Arc;

use crate::geometry::{Point, SiteMap};

/// The occupied cells of a site's map. By default there are none.
#[derive(Clone, Debug, Default)]
pub struct Walls(pub Option<Arc<SiteMap>>);

impl Walls {
    #[inline]
    pub fn is_clear(&self, from: Point, to: Point) -> bool {
        self.0.as_ref().is_none_or(|map| map.is_clear(from, to))
    }

    /// The share of three lines that are clear: one to `to`, and one `aside` of it each way. Where
    /// the outer two agree, the middle one is taken to as well.
    #[inline]
    pub(super) fn share_clear(&self, from: Point, to: Point, aside: Point) -> f64 {
        let Some(map) = &self.0 else { return 1.0 };
        match [to + aside, to - aside].map(|end| map.is_clear(from, end)) {
            [left, right] if left == right => left.into(),
            _ => (1.0 + f64::from(map.is_clear(from, to))) / 3.0,
        }
    }
}
