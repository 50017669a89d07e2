//! One camera in the rig file.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::error::{Checked, require, under, within};
use super::{CameraClock, DetectorConfig, DetectorKind, HeadConfig, MAX_COORDINATE};
use crate::geometry::{View, wrap};

const MAX_HEADINGS: usize = 360;

/// A camera's place in the rig's list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CameraId(pub usize);

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct CameraConfig {
    pub name: String,
    pub position: [f64; 2],
    /// Of the lens above the ground.
    pub height: f64,
    /// Below the horizon.
    pub tilt_deg: f64,
    /// How many evenly spread headings there are, unless `headings_deg` lists them.
    headings: usize,
    headings_deg: Option<Vec<f64>>,
    pub fov_deg: f64,
    pub range: f64,
    pub head: HeadConfig,
    pub detector: DetectorConfig,
    pub clock: CameraClock,
}

impl Default for CameraConfig {
    fn default() -> Self {
        Self {
            name: String::new(),
            position: [0.0; 2],
            height: 0.0,
            tilt_deg: 0.0,
            headings: 8,
            headings_deg: None,
            fov_deg: 60.0,
            range: 20.0,
            head: HeadConfig::default(),
            detector: DetectorConfig::default(),
            clock: CameraClock::default(),
        }
    }
}

impl CameraConfig {
    pub fn view(&self) -> View {
        View::new(self.position.into(), self.range, self.fov_deg.to_radians() / 2.0)
    }

    /// K.
    pub fn actions(&self) -> usize {
        self.headings_deg.as_ref().map_or(self.headings, Vec::len)
    }

    /// The yaw of each action (the paper's V_i): round the circle from the head's zero, or from
    /// limit to limit where the head cannot reach all of those.
    pub fn yaws(&self) -> Vec<f64> {
        if let Some(listed) = &self.headings_deg {
            return listed.iter().map(|degrees| wrap(degrees.to_radians())).collect();
        }
        let count = self.headings as f64;
        let steps = (0..self.headings).map(|step| step as f64);
        let circle: Vec<f64> =
            steps.clone().map(|step| wrap(self.head.yaw(0.0) + TAU * step / count)).collect();
        if circle.iter().all(|&yaw| self.head.joint(yaw, 0.0).is_some()) {
            return circle;
        }
        let [low, high] = self.head.limits();
        steps
            .map(|step| self.head.yaw(low + (high - low) * step / (count - 1.0).max(1.0)))
            .collect()
    }

    /// A topic of the rig file, with `{name}` filled in.
    pub fn topic(&self, pattern: &str) -> String {
        pattern.replace("{name}", &self.name)
    }

    pub(super) fn validate(&self) -> Checked {
        require(
            is_ros_token(&self.name) && self.name.len() <= 64,
            "name",
            format!(
                "`{}` must be a letter, then up to 63 letters, digits or single `_`",
                self.name
            ),
        )?;
        let taken = ["target_node", "scorer_node"].contains(&self.name.as_str());
        require(!taken, "name", "is the name of another node")?;
        for coordinate in self.position {
            within("position", coordinate, -MAX_COORDINATE..=MAX_COORDINATE)?;
        }
        within("height", self.height, 0.0..=1e4)?;
        within("tilt_deg", self.tilt_deg, -90.0..=90.0)?;
        within("headings", self.headings, 1..=MAX_HEADINGS)?;
        within("fov_deg", self.fov_deg, 0.1..=360.0)?;
        within("range", self.range, 0.01..=1e5)?;
        under("head", self.head.validate())?;
        under("detector", self.detector.validate())?;
        under("clock", self.clock.validate())?;
        require(
            self.detector.kind != DetectorKind::Detection2d || self.height > 0.0,
            "height",
            "is needed to project pixels to the ground",
        )?;
        if let Some(listed) = &self.headings_deg {
            let count = (1..=MAX_HEADINGS).contains(&listed.len());
            require(count, "headings_deg", format!("must list 1 to {MAX_HEADINGS} headings"))?;
            for &degrees in listed {
                within("headings_deg", degrees, -720.0..=720.0)?;
                let reachable = self.head.joint(degrees.to_radians(), 0.0).is_some();
                require(reachable, "headings_deg", format!("{degrees} is past head.limits_deg"))?;
            }
        }
        let topics = [
            ("head.topic", Some(&self.head.topic)),
            ("head.feedback_topic", self.head.feedback_topic.as_ref()),
            ("detector.topic", Some(&self.detector.topic)),
            ("detector.info_topic", Some(&self.detector.info_topic)),
        ];
        for (key, pattern) in topics {
            let Some(topic) = pattern.map(|pattern| self.topic(pattern)) else { continue };
            require(is_topic(&topic), key, format!("`{topic}` is not a ROS topic name"))?;
        }
        Ok(())
    }
}

/// Whether `name` can be a ROS topic or namespace.
pub fn is_topic(name: &str) -> bool {
    name.len() <= 200 && name.strip_prefix('/').unwrap_or(name).split('/').all(is_topic_token)
}

fn is_ros_token(token: &str) -> bool {
    is_topic_token(token) && !token.starts_with('_') && !token.contains("__")
}

fn is_topic_token(token: &str) -> bool {
    token.starts_with(|c: char| !c.is_ascii_digit())
        && token.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
