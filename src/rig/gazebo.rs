//! The rig file's `targets.gazebo` section.

use serde::{Deserialize, Serialize};

use super::error::{Checked, require, within};
use super::keyword::keywords;

keywords! {
    GazeboVersion {
        /// Gazebo Classic 11 is reached over its own transport.
        Classic = "classic",
        /// Gazebo Harmonic is reached through ros_gz_bridge.
        Harmonic = "harmonic",
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct GazeboConfig {
    pub version: GazeboVersion,
    /// Whether the file or a setting gave `version`. If not, the installed version may be used
    /// instead.
    #[serde(skip)]
    pub is_version_given: bool,
    /// The user's own SDF file, in place of the generated world.
    pub world: Option<String>,
    /// The pattern of the names of the models that are targets, with `*` and `?`.
    pub pattern: String,
    /// Whether we start Gazebo, and for Harmonic the bridge. If not, the user does.
    pub start: bool,
    /// How many times faster than real time the generated world runs.
    pub real_time_factor: f64,
    /// Whether Gazebo renders each camera's pictures, for a detector to find the targets in.
    pub render: bool,
    /// The width of those pictures, in pixels.
    pub image_width: u32,
    /// Whether we start the example detector. If not, the user runs another in its place.
    pub start_detector: bool,
}

impl Default for GazeboConfig {
    fn default() -> Self {
        Self {
            version: GazeboVersion::default(),
            is_version_given: false,
            world: None,
            pattern: "target_*".into(),
            start: true,
            real_time_factor: 1.0,
            render: false,
            image_width: 320,
            start_detector: true,
        }
    }
}

impl GazeboConfig {
    pub(super) fn validate(&self) -> Checked {
        require((1..=200).contains(&self.pattern.len()), "pattern", "must be 1 to 200 characters")?;
        within("image_width", self.image_width, 16..=4096)?;
        within("real_time_factor", self.real_time_factor, 0.01..=100.0)
    }
}
