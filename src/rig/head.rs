//! A pan head in the rig file, and how its joint angle relates to yaw.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::error::{Checked, require, within};
use super::keyword::keywords;
use crate::geometry::wrap;

keywords! {
    /// The message that commands a head.
    HeadKind {
        JointState = "joint-state",
        Float64 = "float64",
        Float64MultiArray = "float64-multi-array",
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct HeadConfig {
    pub kind: HeadKind,
    pub topic: String,
    pub feedback_topic: Option<String>,
    pub pan_joint: String,
    /// Commanded beside the pan joint, to the camera's fixed tilt.
    pub tilt_joint: Option<String>,
    /// Whether the tilt joint comes before the pan joint in a command.
    pub tilt_first: bool,
    /// +1 where a positive tilt joint looks down.
    pub tilt_sign: f64,
    /// +1 where a positive pan joint turns counter-clockwise.
    sign: f64,
    /// The yaw at which the pan joint reads 0.
    offset_deg: f64,
    /// Of the pan joint. The head never turns through the gap between them.
    limits_deg: [f64; 2],
    /// A slip ring: there are no limits, and the joint angle grows without wrapping.
    pub continuous: bool,
    /// Per second. Without one the head is taken to turn at once.
    slew_rate_deg: Option<f64>,
    pub settling_time: f64,
    /// How near the feedback must come for the head to have arrived.
    pub tolerance_deg: f64,
}

impl Default for HeadConfig {
    fn default() -> Self {
        Self {
            kind: HeadKind::default(),
            topic: "{name}/pan_command".into(),
            feedback_topic: None,
            pan_joint: "pan".into(),
            tilt_joint: None,
            tilt_first: false,
            tilt_sign: 1.0,
            sign: 1.0,
            offset_deg: 0.0,
            limits_deg: [-180.0, 180.0],
            continuous: false,
            slew_rate_deg: None,
            settling_time: 0.0,
            tolerance_deg: 2.0,
        }
    }
}

impl HeadConfig {
    /// Of the joint, in radians.
    pub fn limits(&self) -> [f64; 2] {
        if self.continuous { [f64::MIN, f64::MAX] } else { self.limits_deg.map(f64::to_radians) }
    }

    /// In radians per second.
    pub fn slew_rate(&self) -> f64 {
        self.slew_rate_deg.map_or(f64::INFINITY, f64::to_radians)
    }

    /// The longest turn that the head may have to make, in radians.
    pub fn longest_turn(&self) -> f64 {
        let [low, high] = self.limits();
        if self.continuous { TAU / 2.0 } else { high - low }
    }

    pub fn yaw(&self, joint: f64) -> f64 {
        wrap(self.offset_deg.to_radians() + self.sign * joint)
    }

    /// The joint angle within the limits that gives `yaw` and is nearest to `from`.
    pub fn joint(&self, yaw: f64, from: f64) -> Option<f64> {
        const ROUNDING: f64 = 1e-9;
        let [low, high] = self.limits();
        let from = from.clamp(low, high);
        let nearest = from + wrap(self.sign * (yaw - self.offset_deg.to_radians()) - from);
        [nearest, nearest - TAU, nearest + TAU]
            .into_iter()
            .find(|joint| (low - ROUNDING..=high + ROUNDING).contains(joint))
            .map(|joint| joint.clamp(low, high))
    }

    pub(super) fn validate(&self) -> Checked {
        require(self.sign.abs() == 1.0, "sign", "must be 1 (counter-clockwise) or -1 (clockwise)")?;
        require(self.tilt_sign.abs() == 1.0, "tilt_sign", "must be 1 (down) or -1 (up)")?;
        within("offset_deg", self.offset_deg, -360.0..=360.0)?;
        let [low, high] = self.limits_deg;
        require(low < high, "limits_deg", "must be [lowest, highest]")?;
        within("limits_deg", low.abs().max(high.abs()), 0.0..=3600.0)?;
        within("slew_rate_deg", self.slew_rate_deg.unwrap_or(1.0), 0.01..=1e6)?;
        within("settling_time", self.settling_time, 0.0..=3600.0)?;
        within("tolerance_deg", self.tolerance_deg, 0.001..=90.0)?;
        for (key, name) in
            [("pan_joint", Some(&self.pan_joint)), ("tilt_joint", self.tilt_joint.as_ref())]
        {
            require(name.is_none_or(|name| super::is_label(name)), key, "is not a joint name")?;
        }
        require(
            self.kind != HeadKind::Float64 || self.tilt_joint.is_none(),
            "tilt_joint",
            "a float64 command has room for the pan joint only",
        )
    }
}
