//! A camera's detector in the rig file.

use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::Value;

use super::error::{Checked, require, within};
use super::keyword::keywords;

/// The standard deviation of a box's position on the ground, in metres, unless the rig file gives
/// one. The middle of a walking person's feet is about this far from the person.
const DEFAULT_GROUND_NOISE: f64 = 0.15;
/// The noise of a box's edges as a share of the picture's width, unless the rig file gives it.
const DEFAULT_EDGE_NOISE: f64 = 0.003;

keywords! {
    /// The message that a detector publishes.
    DetectorKind {
        Detection3d = "detection-3d",
        Detection2d = "detection-2d",
        PoseArray = "pose-array",
    }
}

keywords! {
    /// The frame of a detector's positions.
    DetectorFrame {
        Map = "map",
        /// The frame that turns with the camera, with x forward, y left and z up.
        Camera = "camera",
        /// The frame that turns with the camera, with z forward, x right and y down.
        Optical = "optical",
    }
}

keywords! {
    /// What a detection's `id` means.
    Identities {
        None = "none",
        /// An id holds only among one camera's frames.
        Local = "local",
        /// Every camera gives a target the same id.
        Shared = "shared",
    }
}

keywords! {
    /// The clock that stamps a detector's frames.
    SensorClock {
        Ros = "ros",
        Camera = "camera",
        /// The detector has a clock of its own, whose offset is measured from the frames' arrival.
        Device = "device",
    }
}

keywords! {
    /// How the picture is fitted into a network's input of another shape.
    BoxFit {
        Stretch = "stretch",
        /// The middle of the picture fills the input.
        Crop = "crop",
        /// The whole picture is in the middle of the input.
        Letterbox = "letterbox",
        /// The whole picture is in the top left corner of the input.
        Pad = "pad",
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct DetectorConfig {
    pub kind: DetectorKind,
    pub topic: String,
    pub info_topic: String,
    /// Whether pixels are those of the rectified image.
    pub rectified: bool,
    /// The width and height that boxes are measured in, if not the picture's.
    pub box_size: Option<[f64; 2]>,
    pub box_fit: BoxFit,
    pub frame: DetectorFrame,
    /// What a position's x, y and z are multiplied by to give metres.
    pub position_scale: [f64; 3],
    /// The classes to keep. An empty list keeps all.
    #[serde(deserialize_with = "words_or_numbers")]
    pub classes: Vec<String>,
    pub min_score: f64,
    /// Whether the detector sends nothing for a picture with nothing in it.
    pub silent_when_empty: bool,
    pub identities: Identities,
    pub clock: SensorClock,
    /// The time between frames, which a round must leave for one once the head has settled.
    pub frame_interval: f64,
    /// The time from a frame's stamp to its message. It is expected of a real detector, and
    /// injected into a simulated one.
    pub latency: f64,
    /// The time from a frame's exposure to its stamp, for a stream that is stamped on arrival.
    pub stream_lag: f64,
    /// The standard deviation of x and of y, which is expected or injected as the latency is.
    pub noise: f64,
    /// The standard deviation of a box's edges, in pixels.
    pub pixel_noise: Option<f64>,
    pub miss_rate: f64,
    /// The mean number of false alarms in a frame.
    pub false_alarms: f64,
}

impl Default for DetectorConfig {
    fn default() -> Self {
        Self {
            kind: DetectorKind::default(),
            topic: "{name}/detections".into(),
            info_topic: "{name}/camera_info".into(),
            rectified: false,
            box_size: None,
            box_fit: BoxFit::default(),
            frame: DetectorFrame::default(),
            position_scale: [1.0; 3],
            classes: Vec::new(),
            min_score: 0.0,
            silent_when_empty: false,
            identities: Identities::default(),
            clock: SensorClock::default(),
            frame_interval: 0.0,
            latency: 0.0,
            stream_lag: 0.0,
            noise: 0.0,
            pixel_noise: None,
            miss_rate: 0.0,
            false_alarms: 0.0,
        }
    }
}

impl DetectorConfig {
    /// The variance that a box's position has however sharp its pixels are. Feet are not a point,
    /// so there is some even where the rig file gives no noise.
    pub fn ground_variance(&self) -> f64 {
        if self.noise > 0.0 { self.noise.powi(2) } else { DEFAULT_GROUND_NOISE.powi(2) }
    }

    /// The standard deviation of a box's edges in a picture of this width, in pixels.
    pub fn edge_noise(&self, width: f64) -> f64 {
        self.pixel_noise.unwrap_or(DEFAULT_EDGE_NOISE * width)
    }

    /// Whether detections are relative to the camera, so that its mount decides where they land.
    pub fn is_relative(&self) -> bool {
        self.kind == DetectorKind::Detection2d
            || matches!(self.frame, DetectorFrame::Camera | DetectorFrame::Optical)
    }

    pub(super) fn validate(&self) -> Checked {
        within("classes", self.classes.len(), 0..=1000)?;
        for length in self.box_size.into_iter().flatten() {
            within("box_size", length, 1.0..=1e5)?;
        }
        let is_fitted = self.box_fit == BoxFit::Stretch || self.box_size.is_some();
        require(is_fitted, "box_fit", "needs box_size, the size of the network's input")?;
        for factor in self.position_scale {
            within("position_scale", factor.abs(), 1e-6..=1e6)?;
        }
        within("frame_interval", self.frame_interval, 0.0..=3600.0)?;
        within("latency", self.latency, 0.0..=60.0)?;
        within("stream_lag", self.stream_lag, 0.0..=60.0)?;
        within("noise", self.noise, 0.0..=1000.0)?;
        within("pixel_noise", self.pixel_noise.unwrap_or(0.0), 0.0..=1000.0)?;
        within("miss_rate", self.miss_rate, 0.0..=1.0)?;
        within("false_alarms", self.false_alarms, 0.0..=1000.0)
    }
}

/// Reads a list of classes. They are text, but a class's index may be written as a number.
fn words_or_numbers<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    let text = |class: Value| match class {
        Value::String(word) => Ok(word),
        Value::Number(index) => Ok(index.to_string()),
        _ => Err(de::Error::custom("each class must be a word or a number")),
    };
    Vec::deserialize(input)?.into_iter().map(text).collect()
}
