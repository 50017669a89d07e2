//! What the name of a TF frame suggests about it.

use crate::rig::DetectorFrame;

/// The axes that a frame of this name has, by REP 103 and 105. Not every driver follows those, so
/// any other name is taken to be as `configured`.
pub fn likely_axes(configured: DetectorFrame, frame_id: &str) -> DetectorFrame {
    match frame_id {
        name if name.contains("optical") => DetectorFrame::Optical,
        name if is_robots_frame(name) || name.ends_with("map") => DetectorFrame::Map,
        _ => configured,
    }
}

/// Whether a frame is named as the frames of a robot's body and odometry are, which no head turns.
pub(super) fn is_robots_frame(frame_id: &str) -> bool {
    let last = frame_id.rsplit('/').next().unwrap_or_default();
    !last.contains("optical")
        && last.split('_').any(|word| ["base", "odom", "chassis"].contains(&word))
}
