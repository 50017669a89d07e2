//! A head in the rig file, and how its joints relate to where the camera looks.

use std::f64::consts::TAU;

use nalgebra::UnitQuaternion;
use serde::{Deserialize, Serialize};

use super::error::{Checked, require, under, within};
use super::keyword::keywords;
use super::names::is_frame_or_joint_name;
use super::{Axes, JointModel, OnvifConfig};
use crate::geometry::{Aim, Mount, wrap};

keywords! {
    /// The message that commands a head.
    HeadKind {
        JointState = "joint-state",
        Float64 = "float64",
        Float64MultiArray = "float64-multi-array",
        JointTrajectory = "joint-trajectory",
        /// The command is a `JointState`, which `onvif_node` passes on to an IP camera.
        Onvif = "onvif",
        /// The camera is fixed, and is sent no command.
        None = "none",
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct HeadConfig {
    pub kind: HeadKind,
    pub topic: String,
    pub feedback_topic: Option<String>,
    pub pan_joint: String,
    /// The tilt joint's name. It is commanded beside the pan joint, even if the camera has only one
    /// tilt.
    pub tilt_joint: Option<String>,
    /// The zoom joint's name. Its position is the magnification.
    pub zoom_joint: Option<String>,
    /// Whether the tilt joint comes before the pan joint in a command.
    pub tilt_first: bool,
    /// The tilt joint's sense, which is +1 where a positive angle looks down.
    tilt_sign: f64,
    /// The tilt at which the tilt joint reads 0.
    tilt_offset_deg: f64,
    /// The pan joint's sense, which is +1 where a positive angle turns counter-clockwise.
    pub sign: f64,
    /// The yaw at which the pan joint reads 0.
    offset_deg: f64,
    /// Whether the whole unit hangs the other way up, which reverses both joints and turns the
    /// picture.
    pub(super) upside_down: bool,
    /// The angle between the pan axis and the vertical.
    lean_deg: f64,
    /// The yaw towards which the top of the pan axis leans.
    lean_towards_deg: f64,
    /// The pan joint's limits. The head never turns through the gap between them.
    limits_deg: [f64; 2],
    /// Whether the head has a slip ring. It then has no limits, and its joint angle grows without
    /// wrapping.
    pub continuous: bool,
    /// The pan joint's speed per second. Without one the head is taken to turn at once.
    slew_rate_deg: Option<f64>,
    /// The tilt joint's speed per second, which is the pan joint's by default.
    tilt_slew_rate_deg: Option<f64>,
    /// The change of magnification per second. Without one the lens is taken to zoom at once.
    pub(super) zoom_rate: Option<f64>,
    /// The seconds from the head's arrival to a sharp frame.
    pub settling_time: f64,
    /// How near the feedback must come for the head to have arrived.
    pub tolerance_deg: f64,
    pub onvif: OnvifConfig,
}

impl Default for HeadConfig {
    fn default() -> Self {
        Self {
            kind: HeadKind::default(),
            topic: "{name}/pan_command".into(),
            feedback_topic: None,
            pan_joint: "pan".into(),
            tilt_joint: None,
            zoom_joint: None,
            tilt_first: false,
            tilt_sign: 1.0,
            tilt_offset_deg: 0.0,
            sign: 1.0,
            offset_deg: 0.0,
            upside_down: false,
            lean_deg: 0.0,
            lean_towards_deg: 0.0,
            limits_deg: [-180.0, 180.0],
            continuous: false,
            slew_rate_deg: None,
            tilt_slew_rate_deg: None,
            zoom_rate: None,
            settling_time: 0.0,
            tolerance_deg: 2.0,
            onvif: OnvifConfig::default(),
        }
    }
}

impl HeadConfig {
    /// The pan joint's limits, in radians.
    pub fn limits(&self) -> [f64; 2] {
        if self.continuous { [f64::MIN, f64::MAX] } else { self.limits_deg.map(f64::to_radians) }
    }

    /// The pan joint's speed, in radians per second.
    pub fn slew_rate(&self) -> f64 {
        self.slew_rate_deg.map_or(f64::INFINITY, f64::to_radians)
    }

    /// The longest turn that the head may have to make, in radians.
    pub fn longest_turn(&self) -> f64 {
        let [low, high] = self.limits();
        if self.continuous { TAU / 2.0 } else { high - low }
    }

    /// This is 1 if the aim's pan grows with the pan joint, and -1 if it falls.
    pub fn pan_direction(&self) -> f64 {
        self.sign * self.mounting_sign()
    }

    /// The aim's pan when the pan joint reads `joint`.
    pub fn pan(&self, joint: f64) -> f64 {
        wrap(self.offset_deg.to_radians() + self.pan_direction() * joint)
    }

    /// Where the camera looks when its joints read `joints`. An axis that has no joint keeps its
    /// value in `fixed`.
    #[inline]
    pub fn aim(&self, joints: Axes<Option<f64>>, fixed: Aim) -> Aim {
        let tilt = |joint: f64| {
            self.tilt_offset_deg.to_radians() + self.tilt_sign * self.mounting_sign() * joint
        };
        Aim {
            pan: joints.pan.map_or(fixed.pan, |joint| self.pan(joint)),
            tilt: joints.tilt.map_or(fixed.tilt, tilt),
            zoom: joints.zoom.map_or(fixed.zoom, |zoom| zoom.clamp(0.01, 1000.0)),
        }
    }

    /// The joint positions that give `aim`, with the pan joint as near to `from` as it can be.
    #[inline]
    pub fn joints_for(&self, aim: Aim, from: f64) -> Axes<f64> {
        Axes {
            pan: self.pan_joint_for(aim.pan, from).unwrap_or(self.limits()[0]),
            tilt: self.tilt_joint_for(aim.tilt),
            zoom: aim.zoom,
        }
    }

    /// The joint angle within the limits that gives `pan` and is nearest to `from`.
    #[inline]
    pub fn pan_joint_for(&self, pan: f64, from: f64) -> Option<f64> {
        const ROUNDING: f64 = 1e-9;
        let [low, high] = self.limits();
        let from = from.clamp(low, high);
        let nearest =
            from + wrap(self.pan_direction() * (pan - self.offset_deg.to_radians()) - from);
        [nearest, nearest - TAU, nearest + TAU]
            .into_iter()
            .find(|joint| (low - ROUNDING..=high + ROUNDING).contains(joint))
            .map(|joint| joint.clamp(low, high))
    }

    pub(super) fn tilt_joint_for(&self, tilt: f64) -> f64 {
        self.tilt_sign * self.mounting_sign() * (tilt - self.tilt_offset_deg.to_radians())
    }

    pub(super) fn tilt_slew_rate(&self) -> f64 {
        self.tilt_slew_rate_deg.map_or(self.slew_rate(), f64::to_radians)
    }

    pub(super) fn lean(&self) -> UnitQuaternion<f64> {
        Mount::leaning(self.lean_deg.to_radians(), self.lean_towards_deg.to_radians())
    }

    pub(super) fn pan_model(&self) -> JointModel {
        JointModel {
            limits: self.limits(),
            continuous: self.continuous,
            rate: self.slew_rate(),
            settling_time: self.settling_time,
            tolerance: self.tolerance_deg.to_radians(),
            longest_move: self.longest_turn(),
        }
    }

    /// This is -1 for a unit that hangs upside down, and 1 otherwise.
    fn mounting_sign(&self) -> f64 {
        if self.upside_down { -1.0 } else { 1.0 }
    }

    pub(super) fn validate(&self) -> Checked {
        require(self.sign.abs() == 1.0, "sign", "must be 1 (counter-clockwise) or -1 (clockwise)")?;
        require(self.tilt_sign.abs() == 1.0, "tilt_sign", "must be 1 (down) or -1 (up)")?;
        within("offset_deg", self.offset_deg, -360.0..=360.0)?;
        within("tilt_offset_deg", self.tilt_offset_deg, -180.0..=180.0)?;
        within("lean_deg", self.lean_deg, 0.0..=45.0)?;
        within("lean_towards_deg", self.lean_towards_deg, -360.0..=360.0)?;
        let [low, high] = self.limits_deg;
        require(low < high, "limits_deg", "must be [lowest, highest]")?;
        within("limits_deg", low.abs().max(high.abs()), 0.0..=3600.0)?;
        within("slew_rate_deg", self.slew_rate_deg.unwrap_or(1.0), 0.01..=1e6)?;
        within("tilt_slew_rate_deg", self.tilt_slew_rate_deg.unwrap_or(1.0), 0.01..=1e6)?;
        within("zoom_rate", self.zoom_rate.unwrap_or(1.0), 0.001..=1e6)?;
        within("settling_time", self.settling_time, 0.0..=3600.0)?;
        within("tolerance_deg", self.tolerance_deg, 0.001..=90.0)?;
        for (key, name) in [
            ("pan_joint", Some(&self.pan_joint)),
            ("tilt_joint", self.tilt_joint.as_ref()),
            ("zoom_joint", self.zoom_joint.as_ref()),
        ] {
            require(
                name.is_none_or(|name| is_frame_or_joint_name(name)),
                key,
                "is not a joint name",
            )?;
        }
        require(
            self.kind != HeadKind::JointTrajectory || self.slew_rate_deg.is_some(),
            "slew_rate_deg",
            "is needed for joint-trajectory, since the controller moves as fast as it is told to",
        )?;
        under("onvif", self.onvif.validate())
    }
}
