//! A simulated camera is given as its differences from the rig file. So when the file is corrected,
//! those must change too, or the simulated world would move with it.

use serde_json::{Value, json};

use crate::geometry::{Aim, wrap};
use crate::rig::{Axes, CameraConfig, CameraId, Rig, Setting};

/// The aim that the rig file gives when every joint reads 0.
fn aim_at_zero(camera: &CameraConfig) -> Aim {
    let joints = camera.joint_names();
    let zero = Axes { zoom: None, ..Axes::from_fn(|axis| joints[axis].as_ref().map(|_| 0.0)) };
    camera.head.aim(zero, camera.home())
}

/// 1 if the rig file has the pan joint turn the camera counter-clockwise, and otherwise -1.
fn pan_sign(camera: &CameraConfig) -> f64 {
    wrap(camera.head.pan(1.0) - camera.head.pan(0.0)).signum()
}

/// The settings that make a camera of `corrected` the same in the simulated world as it is in
/// `old`.
pub fn same_world(old: &Rig, corrected: &Rig, id: CameraId) -> Vec<Setting> {
    let (truth, stated) = (old.model(id).mount, corrected[id].mount());
    let [old_aim, aim] = [old, corrected].map(|rig| aim_at_zero(&rig[id]));
    let is_reversed = truth.pan_sign * pan_sign(&old[id]) != pan_sign(&corrected[id]);
    let angles = [
        truth.true_pan(old_aim) - aim.pan,
        old_aim.tilt + truth.tilt_error - aim.tilt,
        truth.roll - stated.roll,
    ];
    let lean = (truth.lean * stated.lean.inverse()).scaled_axis();
    let moved = (truth.position - stated.position).push(truth.height - stated.height);
    let tidy = |value: f64| (value * 1e6).round() / 1e6 + 0.0;
    let mut keys: Vec<(&str, Value)> = vec![
        ("mount_error_deg", json!(0.0)),
        ("angle_error_deg", json!(angles.map(|angle| tidy(wrap(angle).to_degrees())))),
        ("lean_error_deg", json!([lean.x, lean.y].map(|angle| tidy(angle.to_degrees())))),
        ("reversed_pan", json!(is_reversed)),
        ("position_error", json!([moved.x, moved.y, moved.z].map(tidy))),
        ("stream_lag", json!(old[id].simulated.stream_lag.unwrap_or(old[id].detector.stream_lag))),
    ];
    let factor = old.true_joints(id).pan.map(|pan| pan.rate / corrected[id].head.slew_rate());
    keys.extend(
        factor
            .filter(|factor| factor.is_finite())
            .map(|factor| ("speed_factor", json!(tidy(factor)))),
    );
    let setting = |(key, value): (&str, Value)| Setting {
        key: format!("cameras.{}.simulated.{key}", old[id].name),
        value: value.to_string(),
    };
    keys.into_iter().map(setting).collect()
}
