//! What the user is told when TF cannot place a frame.

use super::frame_names::likely_axes;
use super::history::LinkError;
use crate::camera::Fault;
use crate::rig::DetectorFrame;

/// The fault for detections whose `frame_id` is at odds with the `configured` kind of frame.
pub(super) fn wrong_frame(frame_id: &str, configured: DetectorFrame, rig_frame: &str) -> Fault {
    let fix = match likely_axes(configured, frame_id) {
        _ if frame_id == rig_frame => "make detector.frame `map`",
        DetectorFrame::Optical => "make detector.frame `optical`, or publish that frame on TF",
        _ if configured == DetectorFrame::Map => {
            "publish that frame on TF; or make it the rig's `frame` if it is fixed, or make \
             detector.frame `camera` if it turns with the head"
        }
        _ => "publish that frame on TF, or make it the rig's `frame` and detector.frame `map`",
    };
    let message = format!(
        "detections are in the frame {} and are read as `{configured}`: {fix}",
        quoted(frame_id),
    );
    Fault::new("wrong_frame", message)
}

/// The fault for a transform that has no pose for the instant of a frame.
pub(super) fn bad_link(parent: &str, child: &str, error: LinkError) -> Fault {
    let (parent, child) = (quoted(parent), quoted(child));
    let clocks = "give it and the detector one clock (use_sim_time, chrony)";
    let (name, cause) = match error {
        LinkError::Behind { age } => (
            "stale_transform",
            format!(
                "is {age:.2} s older than the detections: check that its publisher runs, and {clocks}"
            ),
        ),
        LinkError::Ahead { lead } => {
            ("stale_transform", format!("begins {lead:.2} s after the detections: {clocks}"))
        }
        LinkError::Dropout { silence } => (
            "stale_transform",
            format!("moved during {silence:.2} s of silence: check its publisher and the network"),
        ),
        LinkError::Jump(size) => (
            "transform_jump",
            format!(
                "jumped by {:.2} m and {:.0}°: check the localisation, and that only one node publishes it",
                size.metres,
                size.radians.to_degrees()
            ),
        ),
    };
    let message =
        format!("frames are dropped because the transform from {parent} to {child} {cause}");
    Fault::new(name, message)
}

/// The fault for a base whose transform puts the lens at a `height` that is not above the ground.
pub(super) fn below_ground(base_frame: &str, height: f64, rig_frame: &str) -> Fault {
    let message = format!(
        "frames are dropped because the transform to `{base_frame}` puts the lens at z = \
         {height:.2} m, and the ground is z = 0 of `{rig_frame}`: check camera.height"
    );
    Fault::new("below_ground", message)
}

/// A name from the network, fit for a message.
pub(super) fn quoted(name: &str) -> String {
    format!("`{}`", name.escape_debug().take(80).collect::<String>())
}
