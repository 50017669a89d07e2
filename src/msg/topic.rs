//! Topic names, relative to the rig's namespace.

pub const RIG: &str = "rig";
pub const GROUND_TRUTH: &str = "ground_truth";
pub const SCORE: &str = "score";

pub fn heading(camera: &str) -> String {
    format!("{camera}/heading")
}

pub fn report(camera: &str) -> String {
    format!("{camera}/report")
}
