//! The targets in the rig file.

use serde::{Deserialize, Serialize};

use super::error::{Checked, all_within, require, under, within};
use super::keyword::keywords;
use super::{COORDINATES, GazeboConfig};
use crate::geometry::Body;

pub(super) const MAX_TARGETS: usize = 100_000;
const MAX_PLACES: usize = 100;

keywords! {
    TargetsKind {
        Clusters = "clusters",
        LinearGaussian = "linear-gaussian",
        Tracks = "tracks",
        Gazebo = "gazebo",
        /// Real detectors: there is no target node and no ground truth.
        External = "external",
    }
}

impl TargetsKind {
    /// Whether a random model of ours moves the targets, and not a recording or Gazebo.
    pub(super) fn is_generated(self) -> bool {
        matches!(self, Self::Clusters | Self::LinearGaussian)
    }
}

/// A place that generated people walk to.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PlaceConfig {
    pub position: [f64; 2],
    /// The mean number of seconds for which a group stays.
    #[serde(default)]
    pub stay: f64,
}

/// The `targets` section. Generated targets move per round, not per second, as the paper's do.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct TargetsConfig {
    pub kind: TargetsKind,
    pub file: Option<String>,
    /// The frames per second of a tracks file that counts frames.
    pub frame_rate: f64,
    /// The shift that is added to every position in a tracks file.
    pub offset: [f64; 2],
    /// The lower left and upper right corners, at whose sides targets are reflected.
    pub area: [[f64; 2]; 2],
    pub count: usize,
    pub clusters: usize,
    /// The standard deviation of a cluster around its centre at the start.
    pub spread: f64,
    pub speed_per_round: f64,
    /// The number of rounds for which a cluster keeps its course.
    pub turn_every: u32,
    /// The standard deviation of each target's own step in a round.
    pub jitter: f64,
    /// The angle through which a generated target turns within a round.
    manoeuvre_deg: f64,
    /// With these, each cluster walks from place to place instead of roaming.
    pub places: Vec<PlaceConfig>,
    /// The height of a target, real or simulated.
    height: f64,
    /// The share of that height which must be in a picture for the target to be in view.
    min_visible: f64,
    pub gazebo: GazeboConfig,
}

impl Default for TargetsConfig {
    fn default() -> Self {
        Self {
            kind: TargetsKind::default(),
            file: None,
            frame_rate: 25.0,
            offset: [0.0; 2],
            area: [[0.0, 0.0], [100.0, 100.0]],
            count: 80,
            clusters: 8,
            spread: 4.0,
            speed_per_round: 1.0,
            turn_every: 30,
            jitter: 0.005,
            manoeuvre_deg: 0.0,
            places: Vec::new(),
            height: 1.8,
            min_visible: 0.5,
            gazebo: GazeboConfig::default(),
        }
    }
}

impl TargetsConfig {
    pub fn body(&self) -> Body {
        Body { height: self.height, min_visible: self.min_visible }
    }

    /// The angle through which a target turns within a round, in radians. Targets that are replayed
    /// or moved by Gazebo keep to their own paths.
    pub fn manoeuvre(&self) -> f64 {
        if self.kind.is_generated() { self.manoeuvre_deg.to_radians() } else { 0.0 }
    }

    pub(super) fn validate(&self) -> Checked {
        let [low, high] = self.area;
        all_within("area", self.area.as_flattened(), COORDINATES)?;
        let ordered = low[0] < high[0] && low[1] < high[1];
        require(ordered, "area", "must be [[least x, least y], [greatest x, greatest y]]")?;
        within("frame_rate", self.frame_rate, 1e-3..=1e9)?;
        all_within("offset", &self.offset, COORDINATES)?;
        within("count", self.count, 0..=MAX_TARGETS)?;
        within("clusters", self.clusters, 1..=MAX_TARGETS)?;
        within("spread", self.spread, 0.0..=1e5)?;
        within("speed_per_round", self.speed_per_round, 0.0..=1e4)?;
        within("turn_every", self.turn_every, 1..=u32::MAX)?;
        within("jitter", self.jitter, 0.0..=1e4)?;
        within("manoeuvre_deg", self.manoeuvre_deg, 0.0..=180.0)?;
        let count = self.places.len();
        require(count != 1 && count <= MAX_PLACES, "places", "must list 2 to 100 places, or none")?;
        for (index, PlaceConfig { position, stay }) in self.places.iter().enumerate() {
            let is_inside = (0..2).all(|axis| (low[axis]..=high[axis]).contains(&position[axis]));
            require(is_inside, &format!("places.{index}.position"), "must be in targets.area")?;
            within(&format!("places.{index}.stay"), *stay, 0.0..=1e9)?;
        }
        within("height", self.height, 0.01..=100.0)?;
        within("min_visible", self.min_visible, 0.0..=1.0)?;
        under("gazebo", self.gazebo.validate())?;
        let has_file = self.kind != TargetsKind::Tracks || self.file.is_some();
        require(has_file, "file", "targets of kind `tracks` need it")
    }
}
