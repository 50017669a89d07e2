//! Topic names, relative to the rig's namespace.

pub const RIG: &str = "rig";
/// Not `map`, which is where Nav2 publishes another type.
pub const SITE_MAP: &str = "site_map";
pub const GROUND_TRUTH: &str = "ground_truth";
pub const SCORE: &str = "score";

pub fn heading(camera: &str) -> String {
    format!("{camera}/heading")
}

pub fn report(camera: &str) -> String {
    format!("{camera}/report")
}
