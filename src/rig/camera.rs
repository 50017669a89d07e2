//! One camera in the rig file.

use serde::{Deserialize, Serialize};

use super::error::{Checked, Problem, all_within, require, under, within};
use super::names::{is_camera_name, is_topic};
use super::preset::Preset;
use super::{
    Axes, COORDINATES, CameraClock, DetectorConfig, DetectorKind, HeadConfig, HeadKind, JointModel,
    SimulatedConfig,
};
use crate::geometry::{Angle, Body, CameraModel, Mount, Walls};

/// How near a zoom's feedback must come, as a share of the camera's longest zoom.
const ZOOM_TOLERANCE: f64 = 0.02;

/// One camera, with the defaults of the `camera` section filled in. Its fields are the keys of the
/// rig file.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct CameraConfig {
    pub name: String,
    /// The TF frame that carries the mount. The position, the height and the angles are then in it.
    pub(super) base_frame: Option<String>,
    /// The topic on which the transforms of `base_frame` are published.
    pub(super) tf_topic: String,
    pub position: [f64; 2],
    /// The height of the lens above the ground.
    pub height: f64,
    /// The angle below the horizon, unless `tilts_deg` or a preset gives another.
    pub tilt_deg: f64,
    /// The angle about the optical axis, right-handed with x forward.
    pub roll_deg: f64,
    /// How many evenly spread headings there are, unless `headings_deg` lists them.
    pub(super) headings: usize,
    pub(super) headings_deg: Option<Vec<f64>>,
    pub(super) tilts_deg: Option<Vec<f64>>,
    pub(super) zooms: Option<Vec<f64>>,
    /// The range at each of `zooms`, where it does not grow in proportion to the zoom.
    pub(super) zoom_ranges: Option<Vec<f64>>,
    /// These named aims take the place of the headings, tilts and zooms.
    pub(super) presets: Option<Vec<Preset>>,
    /// The width of the view at zoom 1.
    pub fov_deg: f64,
    /// The height of the view at zoom 1. Without it the view is a flat sector.
    pub vertical_fov_deg: Option<f64>,
    /// The range at zoom 1.
    pub range: f64,
    pub head: HeadConfig,
    pub detector: DetectorConfig,
    pub clock: CameraClock,
    pub simulated: SimulatedConfig,
    /// The indices of the listed aims that look into no private zone. It is `None` if all are
    /// allowed.
    #[serde(skip)]
    pub(super) allowed_aims: Option<Vec<usize>>,
}

impl Default for CameraConfig {
    fn default() -> Self {
        Self {
            name: String::new(),
            base_frame: None,
            tf_topic: "/tf".into(),
            position: [0.0; 2],
            height: 0.0,
            tilt_deg: 0.0,
            roll_deg: 0.0,
            headings: 8,
            headings_deg: None,
            tilts_deg: None,
            zooms: None,
            zoom_ranges: None,
            presets: None,
            fov_deg: 60.0,
            vertical_fov_deg: None,
            range: 20.0,
            head: HeadConfig::default(),
            detector: DetectorConfig::default(),
            clock: CameraClock::default(),
            simulated: SimulatedConfig::default(),
            allowed_aims: None,
        }
    }
}

impl CameraConfig {
    /// Whether the camera has no head.
    pub fn is_fixed(&self) -> bool {
        self.head.kind == HeadKind::None
    }

    /// Whether the camera is more than the released messages can describe: a level pan head with
    /// a flat sector, which stays in one place.
    pub fn needs_detailed_messages(&self) -> bool {
        let mount = self.mount();
        let is_level = mount.roll == 0.0 && mount.lean.angle() == 0.0;
        !(is_level && self.has_plain_aims() && self.vertical_fov_deg.is_none()) || self.has_base()
    }

    /// The mount as the rig file states it, without any simulated error.
    pub fn mount(&self) -> Mount {
        let flip_deg = if self.head.upside_down { 180.0 } else { 0.0 };
        Mount {
            position: self.position.into(),
            height: self.height,
            lean: self.head.lean(),
            roll: (self.roll_deg + flip_deg).to_radians(),
            pan_sign: 1.0,
            pan_error: 0.0,
            tilt_error: 0.0,
        }
    }

    pub(super) fn model(&self, body: Body, walls: Walls) -> CameraModel {
        let half = |degrees: f64| Angle::new(degrees.to_radians() / 2.0);
        let mut model = CameraModel {
            mount: self.mount(),
            half_width: half(self.fov_deg),
            half_height: self.vertical_fov_deg.map(half),
            ranges: self.ranges(),
            longest_range: self.range,
            body,
            walls,
            base: None,
        };
        if self.zooms.is_some() || self.presets.is_some() {
            model.longest_range = model.range_at(self.aim_bounds(|aim| aim.zoom)[1]);
        }
        model
    }

    /// The name of each joint that the head has. A tilt or a zoom that varies has one by default.
    pub fn joint_names(&self) -> Axes<Option<String>> {
        if self.is_fixed() {
            return Axes::default();
        }
        let named = |given: &Option<String>, default: &str, [low, high]: [f64; 2]| {
            given
                .as_ref()
                .map(|name| self.topic(name))
                .or_else(|| (low < high).then(|| default.into()))
        };
        Axes {
            pan: Some(self.topic(&self.head.pan_joint)),
            tilt: named(&self.head.tilt_joint, "tilt", self.aim_bounds(|aim| aim.tilt)),
            zoom: named(&self.head.zoom_joint, "zoom", self.aim_bounds(|aim| aim.zoom)),
        }
    }

    /// How each joint that the head has moves.
    pub fn joints(&self) -> Axes<Option<JointModel>> {
        let (names, pan) = (self.joint_names(), self.head.pan_model());
        let between = |[a, b]: [f64; 2], rate: f64, tolerance: f64| JointModel {
            limits: [a.min(b), a.max(b)],
            continuous: false,
            rate,
            tolerance,
            longest_move: (b - a).abs(),
            ..pan
        };
        Axes {
            pan: names.pan.map(|_| pan),
            tilt: names.tilt.map(|_| {
                let ends =
                    self.aim_bounds(|aim| aim.tilt).map(|tilt| self.head.tilt_joint_for(tilt));
                between(ends, self.head.tilt_slew_rate(), pan.tolerance)
            }),
            zoom: names.zoom.map(|_| {
                let ends @ [_, longest] = self.aim_bounds(|aim| aim.zoom);
                between(
                    ends,
                    self.head.zoom_rate.unwrap_or(f64::INFINITY),
                    ZOOM_TOLERANCE * longest,
                )
            }),
        }
    }

    /// The seconds that the slowest joint takes over its longest move.
    pub fn longest_move_time(&self) -> f64 {
        self.joints().present().map(|(_, joint)| joint.longest_time()).fold(0.0, f64::max)
    }

    /// The topic on which the head's driver gives its position. A fixed camera has none.
    pub fn feedback_topic(&self) -> Option<String> {
        let default = (self.head.kind == HeadKind::Onvif).then_some("{name}/joint_states");
        let pattern = self.head.feedback_topic.as_deref().or(default);
        Some(self.topic(pattern.filter(|_| !self.is_fixed())?))
    }

    /// Fills in `{name}` in the rig file's pattern for a topic, a frame or a joint.
    pub fn topic(&self, pattern: &str) -> String {
        pattern.replace("{name}", &self.name)
    }

    /// The seconds from a frame's exposure to its stamp in the simulated world.
    pub fn true_lag(&self) -> f64 {
        self.simulated.stream_lag.unwrap_or(self.detector.stream_lag)
    }

    pub(super) fn validate(&self) -> Checked {
        self.validate_name()?;
        self.validate_mount()?;
        self.validate_lens()?;
        under("head", self.head.validate())?;
        under("detector", self.detector.validate())?;
        under("clock", self.clock.validate())?;
        under("simulated", self.simulated.validate())?;
        require(
            self.detector.kind != DetectorKind::Detection2d || self.is_raised(),
            "height",
            "is needed to project pixels to the ground",
        )?;
        self.validate_aims()?;
        self.validate_onvif()?;
        self.validate_joint_names()?;
        self.validate_topics()
    }

    /// Whether the lens may be above the ground. A base may itself stand above the ground, and the
    /// lens may then hang below it.
    fn is_raised(&self) -> bool {
        self.height > 0.0 || self.has_base()
    }

    fn validate_name(&self) -> Checked {
        let name = self.name.as_str();
        let reason =
            format!("`{name}` must be a letter, then up to 63 letters, digits or single `_`");
        require(is_camera_name(name), "name", reason)?;
        let is_taken = ["target_node", "scorer_node"].contains(&name);
        require(!is_taken, "name", "is the name of another node")
    }

    fn validate_mount(&self) -> Checked {
        all_within("position", &self.position, COORDINATES)?;
        self.validate_base()?;
        within("height", self.height, if self.has_base() { -1e4..=1e4 } else { 0.0..=1e4 })?;
        within("tilt_deg", self.tilt_deg, -90.0..=90.0)?;
        within("roll_deg", self.roll_deg, -360.0..=360.0)
    }

    fn validate_lens(&self) -> Checked {
        within("fov_deg", self.fov_deg, 0.1..=360.0)?;
        if let Some(degrees) = self.vertical_fov_deg {
            within("vertical_fov_deg", degrees, 0.1..=179.0)?;
            require(self.fov_deg < 180.0, "fov_deg", "must be under 180 with vertical_fov_deg")?;
            require(self.is_raised(), "height", "is needed with vertical_fov_deg")?;
        }
        within("range", self.range, 0.01..=1e5)
    }

    fn validate_joint_names(&self) -> Checked {
        let names = self.joint_names();
        require(
            self.head.kind != HeadKind::Float64 || names.present().count() == 1,
            if self.head.tilt_joint.is_some() { "head.tilt_joint" } else { "head.kind" },
            "a float64 command has room for the pan joint only",
        )?;
        let repeated = names.present().find(|&(axis, name)| {
            names.present().any(|(other, same)| other != axis && same == name)
        });
        if let Some((_, name)) = repeated {
            return Err(Problem::new("head", format!("two of its joints are named `{name}`")));
        }
        Ok(())
    }

    fn validate_topics(&self) -> Checked {
        let topics = [
            ("tf_topic", Some(&self.tf_topic)),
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
