//! The package's own messages: their encoding, their topics, and their conversion to and from the
//! cores' types. The nodes and the bags share it. Nothing that comes in is trusted.

mod decode;
mod encode;
mod form;
mod raw_frame;
mod shared_fields;
mod site_map;
#[cfg(test)]
mod tests;
pub mod topic;
pub mod wire;

pub use decode::{Rejected, decode_heading, decode_report, decode_truth};
pub use encode::{encode_heading, encode_report, encode_rig, encode_score, encode_truth};
pub use form::{DuplicateFilter, Form};
pub use raw_frame::{decode_raw_frame, encode_raw_frame};
pub use site_map::{decode_site_map, encode_site_map};

use crate::rig::{CameraConfig, Rig, Stamp};

/// The newest format of bags. Every one from 1 to this is read.
pub const BAG_FORMAT_VERSION: u32 = 2;

/// The oldest format that has all of this rig's topics, so that older releases read what they can.
pub fn format_version(rig: &Rig) -> u32 {
    let is_detailed = rig.cameras.iter().any(CameraConfig::needs_detailed_messages);
    let has_raw_frames = rig.cameras.iter().any(|camera| camera.detector.is_relative());
    if rig.map.file.is_some() || is_detailed || has_raw_frames { 2 } else { 1 }
}

const NANOS_PER_SECOND: i64 = 1_000_000_000;

impl From<Stamp> for wire::Time {
    fn from(stamp: Stamp) -> Self {
        let sec =
            stamp.0.div_euclid(NANOS_PER_SECOND).clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        Self { sec, nanosec: stamp.0.rem_euclid(NANOS_PER_SECOND) as u32 }
    }
}

impl From<wire::Time> for Stamp {
    fn from(time: wire::Time) -> Self {
        Self(i64::from(time.sec) * NANOS_PER_SECOND + i64::from(time.nanosec))
    }
}
