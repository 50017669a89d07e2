//! The rig file: its schema, its checks, and the geometry, links and clocks that it describes.
//!
//! Lengths are metres, times seconds and angles radians, unless a name says otherwise.

mod aims;
mod axes;
mod base;
mod camera;
mod camera_id;
mod camera_list;
mod clock;
mod detector;
mod error;
mod first_release;
mod gazebo;
mod head;
mod keyword;
mod labels;
mod latency;
mod links;
mod load;
pub mod map;
mod names;
mod objective;
mod onvif;
mod onvif_joints;
mod policy;
mod preset;
mod qos;
mod random;
mod rendering;
pub mod shipped;
mod simulated;
mod targets;
#[cfg(test)]
mod tests;
pub mod text;
mod time;
pub mod tracks;
mod tree;
mod warnings;
pub mod yaml;
mod zones;

use std::collections::HashMap;
use std::ops::{Index, RangeInclusive};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::geometry::{CameraModel, Point, Viewpoint, Walls};
pub use axes::{Axes, Axis, JointModel};
pub use camera::CameraConfig;
pub use camera_id::CameraId;
pub use clock::{CameraClock, ClockConfig, ClockSource, Schedule};
pub use detector::{BoxFit, DetectorConfig, DetectorFrame, DetectorKind, Identities, SensorClock};
pub use error::{PASSWORD_ADVICE, RigError, suggest};
pub use gazebo::{GazeboConfig, GazeboVersion};
pub use head::{HeadConfig, HeadKind};
use keyword::keywords;
pub use latency::{Delay, Latency};
pub use links::{Link, LinksConfig, Topology};
pub use map::MapConfig;
pub use names::is_topic;
pub use objective::{ObjectiveConfig, ObjectiveKind};
pub use onvif::{Address, OnvifConfig, check_user};
pub use policy::{PolicyConfig, PolicyKind};
pub use qos::{Durability, Qos, Reliability};
pub use random::{Random, RoundStreams, Stream};
pub use rendering::Steps;
pub use simulated::SimulatedConfig;
pub use targets::{TargetsConfig, TargetsKind};
pub use time::{Period, Round, Stamp};
pub use tree::Setting;
pub use zones::{ZONE_SAMPLES, Zones};

/// No position is further than this from the origin. It leaves room for UTM.
pub const MAX_COORDINATE: f64 = 1e8;
const COORDINATES: RangeInclusive<f64> = -MAX_COORDINATE..=MAX_COORDINATE;
/// The share of a round that a head may be planned to take; the rest absorbs jitter.
const USABLE_ROUND_SHARE: f64 = 0.9;

keywords! {
    /// Whether the nodes that `up` starts can be reached from other hosts.
    Network {
        /// The network is open for real detectors or a host's share of the cameras, and local
        /// otherwise.
        Auto = "auto",
        Local = "local",
        Open = "open",
    }
}

/// The rig's `round` section.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct RoundConfig {
    period: f64,
    /// The number of rounds in a run (T).
    pub horizon: u64,
}

impl Default for RoundConfig {
    fn default() -> Self {
        Self { period: 0.1, horizon: 2000 }
    }
}

/// A whole rig that has passed its checks. `load` and `parse` make one.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rig {
    version: u32,
    pub seed: u64,
    pub frame: String,
    pub network: Network,
    pub round: RoundConfig,
    pub objective: ObjectiveConfig,
    pub policy: PolicyConfig,
    pub links: LinksConfig,
    pub clock: ClockConfig,
    pub targets: TargetsConfig,
    pub map: MapConfig,
    /// The zones as they were written. `zones` has them in the form that is used.
    #[serde(rename = "zones")]
    zone_list: Vec<zones::ZoneConfig>,
    #[serde(skip)]
    pub zones: Zones,
    #[serde(skip)]
    pub cameras: Vec<CameraConfig>,
    #[serde(skip)]
    ids: HashMap<String, CameraId>,
    /// The links into each camera.
    #[serde(skip)]
    incoming: Vec<Vec<Link>>,
    /// The folder of the rig file. A built-in rig has none.
    #[serde(skip)]
    folder: Option<PathBuf>,
    /// The keys that came from `--set`, and not from the file.
    #[serde(skip)]
    keys_set: Vec<String>,
    #[serde(skip)]
    tracks: tracks::SharedTracks,
}

impl Default for Rig {
    fn default() -> Self {
        Self {
            version: 0,
            seed: 1,
            frame: "map".into(),
            network: Network::default(),
            round: RoundConfig::default(),
            objective: ObjectiveConfig::default(),
            policy: PolicyConfig::default(),
            links: LinksConfig::default(),
            clock: ClockConfig::default(),
            targets: TargetsConfig::default(),
            map: MapConfig::default(),
            zone_list: Vec::new(),
            zones: Zones::default(),
            cameras: Vec::new(),
            ids: HashMap::new(),
            incoming: Vec::new(),
            folder: None,
            keys_set: Vec::new(),
            tracks: tracks::SharedTracks::default(),
        }
    }
}

impl Index<CameraId> for Rig {
    type Output = CameraConfig;
    fn index(&self, id: CameraId) -> &CameraConfig {
        &self.cameras[id.0]
    }
}

impl Rig {
    pub fn ids(&self) -> impl Iterator<Item = CameraId> + Clone + use<> {
        (0..self.cameras.len()).map(CameraId)
    }

    pub fn id_of(&self, name: &str) -> Option<CameraId> {
        self.ids.get(name).copied()
    }

    /// Finds a camera by a name that a user typed. The error suggests the nearest name.
    pub fn find(&self, name: &str) -> Result<CameraId, String> {
        self.id_of(name).ok_or_else(|| {
            let names: Vec<&str> = self.cameras.iter().map(|camera| camera.name.as_str()).collect();
            format!("the rig has no camera `{name}`; {}", suggest(name, &names))
        })
    }

    pub fn period(&self) -> Period {
        Period::new(self.round.period)
    }

    pub fn schedule(&self, camera: CameraId) -> Schedule {
        let draws = Stream::Skew(camera).by_round(self.seed);
        Schedule { draws, skew: self.clock.skew, period: self.period() }
    }

    /// A camera as it really is, with the walls that hide things from it. For a camera on a robot,
    /// this model, `viewpoints` and `known_model` are in the frame of its base, until
    /// `CameraModel::on` places that base.
    pub fn model(&self, camera: CameraId) -> CameraModel {
        let stated = self[camera].model(self.targets.body(), Walls(self.map().cloned()));
        CameraModel { mount: self.true_mount(camera), ..stated }
    }

    /// The true viewpoint of each of a camera's actions.
    pub fn viewpoints(&self, camera: CameraId) -> Vec<Viewpoint> {
        let model = self.model(camera);
        self[camera].aims().into_iter().map(|aim| model.viewpoint(aim)).collect()
    }

    /// A camera as the cameras themselves know it, which may be without the walls.
    pub fn known_model(&self, camera: CameraId) -> CameraModel {
        self[camera]
            .model(self.targets.body(), Walls(self.map().filter(|_| self.map.known).cloned()))
    }

    /// The links over which `camera` hears its neighbours.
    pub fn links_into(&self, camera: CameraId) -> &[Link] {
        &self.incoming[camera.0]
    }

    pub fn all_links(&self) -> impl Iterator<Item = &Link> {
        self.incoming.iter().flatten()
    }

    /// A camera's learning rate (η).
    pub fn learning_rate(&self, camera: CameraId) -> f64 {
        self.policy.learning_rate(self[camera].actions(), self.links.max_delay, self.round.horizon)
    }

    /// How long a head may turn in a round and still settle and give a frame before the next.
    pub fn turn_time(&self, camera: CameraId) -> f64 {
        let CameraConfig { head, detector, .. } = &self[camera];
        let shortest_round = self.round.period * (1.0 - self.clock.skew);
        (shortest_round * USABLE_ROUND_SHARE - head.settling_time - detector.frame_interval)
            .max(0.0)
    }

    /// The lower left and upper right corners of all that the cameras can reach. Where only TF can
    /// tell where one goes, it is taken to stay on the map, or else near the origin.
    pub fn extent(&self) -> [Point; 2] {
        let nothing = [f64::INFINITY, f64::NEG_INFINITY].map(Point::repeat);
        self.ids().fold(nothing, |[low, high], id| {
            let around = |model: &CameraModel| {
                [-1.0, 1.0].map(|way| model.mount.position.add_scalar(way * model.longest_range))
            };
            let mut corners: Vec<Point> =
                self.models_along_route(id).iter().flat_map(around).collect();
            if corners.is_empty() {
                corners.extend(self.map().map_or(around(&self.model(id)), |map| map.extent()));
            }
            corners.iter().fold([low, high], |[low, high], at| [low.inf(at), high.sup(at)])
        })
    }

    /// The seconds that DDS is given to connect the rig, during which no node counts as absent.
    /// Discovery takes longer in a larger rig, and is slow on one busy host.
    pub fn start_up(&self) -> f64 {
        (self.cameras.len() as f64 / 2.0).clamp(10.0, 60.0)
    }

    /// How many seconds ahead of its arrival a frame's stamp can be.
    pub fn frame_lead(&self) -> f64 {
        (0.02 * self.round.period).max(0.02)
    }

    /// Whether the detections come from hardware, so that there is no ground truth.
    pub fn is_real(&self) -> bool {
        self.targets.kind == TargetsKind::External
    }
}
