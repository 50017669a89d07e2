//! The keys of the first release. A later key counts in the digest only where a rig uses it.
//!
//! A rig that sets no later key must have the digest that it always had. Otherwise its cameras
//! would report that a neighbour on the first release runs a different rig.

use serde_json::Value;

/// The sections of the first release, and the keys that each one had.
const FIRST_RELEASE: [(&str, &str); 10] = [
    ("", "version seed frame network round objective policy links clock targets cameras camera"),
    ("round", "period horizon"),
    ("policy", "kind learning_rate learning_rate_scale mean_error"),
    (
        "objective",
        "kind scale match_distance max_speed noise reference_range range_exponent gain_floor \
         taper_deg process_noise prior_cap memory max_targets",
    ),
    ("links", "topology range list max_delay max_sightings latency loss qos overrides"),
    (
        "targets",
        "kind file frame_rate offset area count clusters spread speed_per_round turn_every jitter \
         gazebo",
    ),
    ("targets.gazebo", "version world pattern start real_time_factor"),
    ("camera", "height tilt_deg headings headings_deg fov_deg range head detector clock"),
    (
        "camera.head",
        "kind topic feedback_topic pan_joint tilt_joint tilt_first tilt_sign sign offset_deg \
         limits_deg continuous slew_rate_deg settling_time tolerance_deg",
    ),
    (
        "camera.detector",
        "kind topic info_topic rectified frame classes min_score identities clock frame_interval \
         latency noise miss_rate false_alarms",
    ),
];

/// Removes from a resolved rig each later key that has the value given in `defaults`.
pub(super) fn drop_unused_keys(tree: &mut Value, defaults: &Value) {
    for (section, keys) in FIRST_RELEASE {
        let pointer: String = section.split_terminator('.').map(|key| format!("/{key}")).collect();
        let written = tree.pointer_mut(&pointer).and_then(Value::as_object_mut);
        if let Some((written, defaults)) = written.zip(defaults.pointer(&pointer)) {
            written.retain(|key, value| {
                keys.split(' ').any(|old| old == key) || defaults[key] != *value
            });
        }
    }
}
