//! Positions that the camera cannot have seen, and the unit or frame in which it could have.

use nalgebra::{Point3, Vector3};

use super::{EVIDENCE_LIFE, Shot};
use crate::camera::{Detection, Fault, Place};
use crate::geometry::{from_optical, to_optical, wrap};
use crate::rig::{CameraConfig, DetectorConfig, DetectorFrame, MAX_COORDINATE, Stamp};

/// No target is seen from further away than this many times the camera's range.
const MAX_RANGES: f64 = 5.0;
/// No target is seen at a greater angle than this beyond the edge of the view.
const VIEW_MARGIN: f64 = 25f64.to_radians();
/// A position that is beyond this tolerance is off the ground. It allows for a roughly measured
/// mount.
const OFF_GROUND: HeightTolerance = HeightTolerance { metres: 0.5, share_of_distance: 0.1 };
/// A position that is beyond this tolerance is further off the ground than any error of the mount
/// explains.
const FAR_OFF_GROUND: HeightTolerance = HeightTolerance { metres: 1.0, share_of_distance: 0.5 };
/// Each frame with a position in it leaves this share of the evidence before it.
const FORGETTING_FACTOR: f64 = 0.97;

/// How far a position may be above a target's height, or below the ground.
#[derive(Clone, Copy)]
struct HeightTolerance {
    metres: f64,
    share_of_distance: f64,
}

impl HeightTolerance {
    fn at(self, distance: f64) -> f64 {
        self.metres + self.share_of_distance * distance
    }
}

/// Another way to read the detector's numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Interpretation {
    Centimetres,
    Millimetres,
    /// The numbers are on optical axes where the camera's were expected, or the reverse.
    OtherAxes,
    /// The numbers are on optical axes, but with y up.
    YUp,
    /// The numbers are in the rig's frame, which does not turn with the head.
    Map,
}

const INTERPRETATIONS: [Interpretation; 5] = [
    Interpretation::Centimetres,
    Interpretation::Millimetres,
    Interpretation::OtherAxes,
    Interpretation::YUp,
    Interpretation::Map,
];

/// How well a position fits what the camera can see.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fit {
    Good,
    /// The position is in the picture, but not where a target stands.
    OffGround,
    /// The position is on the map, beside the view. The detector may use other sensors than this
    /// camera.
    Beside,
    Impossible,
}

/// Fading counts of frames. A frame counts by the share of its positions that a thing is true of.
#[derive(Default)]
struct Evidence {
    since: Option<Stamp>,
    frames: f64,
    off_ground: f64,
    beside: f64,
    impossible: f64,
    /// For each of `INTERPRETATIONS`, the count of the positions that it explains.
    explained: [f64; INTERPRETATIONS.len()],
    /// The last position that was not good.
    example: Option<Place>,
    /// When there was last enough evidence.
    found: Option<Stamp>,
}

pub(super) struct PositionCheck {
    is_optical: bool,
    noise: f64,
    evidence: Evidence,
}

impl PositionCheck {
    pub fn new(config: &DetectorConfig) -> Self {
        let is_optical = config.frame == DetectorFrame::Optical;
        Self { is_optical, noise: config.noise, evidence: Evidence::default() }
    }

    pub fn forget(&mut self) {
        self.evidence = Evidence::default();
    }

    pub fn is_possible(&self, detection: &Detection, shot: &Shot) -> bool {
        fit(detection.place, self.noise_margin(detection), shot) != Fit::Impossible
    }

    pub fn observe(&mut self, shot: &Shot) {
        if shot.lens.is_some() || shot.detections.is_empty() {
            return;
        }
        let mut evidence = std::mem::take(&mut self.evidence);
        evidence.begin_frame();
        let share = 1.0 / shot.detections.len() as f64;
        for detection in shot.detections {
            let (place, noise_margin) = (detection.place, self.noise_margin(detection));
            let as_configured = fit(place, noise_margin, shot);
            match as_configured {
                Fit::Good => {}
                Fit::OffGround => evidence.off_ground += share,
                Fit::Beside => evidence.beside += share,
                Fit::Impossible => evidence.impossible += share,
            }
            if as_configured != Fit::Good {
                evidence.example = Some(place);
            }
            for (count, interpretation) in evidence.explained.iter_mut().zip(INTERPRETATIONS) {
                let is_good = |other| fit(other, noise_margin, shot) == Fit::Good;
                if self.reinterpret(place, interpretation).is_some_and(is_good) {
                    *count += share;
                }
            }
        }
        let time = shot.taken.since(*evidence.since.get_or_insert(shot.taken));
        evidence.found = evidence.is_conclusive(time).then_some(shot.taken);
        self.evidence = evidence;
    }

    pub fn is_found(&self, now: Stamp) -> bool {
        self.evidence.found.is_some_and(|last| now.since(last) < EVIDENCE_LIFE)
    }

    pub fn fault(&self, camera: &CameraConfig, now: Stamp) -> Option<Fault> {
        let example = match self.evidence.example.filter(|_| self.is_found(now))? {
            Place::Camera(point) => {
                let given = self.as_given(point);
                format!("({:.1}, {:.1}, {:.1})", given.x, given.y, given.z)
            }
            Place::Map(position) => format!("({:.1}, {:.1})", position.x, position.y),
            Place::Picture(_) | Place::Unresolved(_) => return None,
        };
        let (config, cause) = (&camera.detector, self.likely_cause(&camera.detector));
        let message = format!(
            "positions such as {example}, read as metres in the `{}` frame, are far outside the \
             view or off the ground: {cause}",
            config.frame,
        );
        Some(Fault::new("impossible_positions", message))
    }

    /// Says how the positions should be read, if any interpretation fits, and what to change.
    fn likely_cause(&self, config: &DetectorConfig) -> String {
        let scale = |factors: [f64; 3]| {
            let product = [0, 1, 2].map(|axis| config.position_scale[axis] * factors[axis]);
            format!("make detector.position_scale {product:?}")
        };
        match self.evidence.likeliest() {
            Some(Interpretation::Centimetres) => {
                format!("they fit if their unit is centimetres, so {}", scale([0.01; 3]))
            }
            Some(Interpretation::Millimetres) => {
                format!("they fit if their unit is millimetres, so {}", scale([0.001; 3]))
            }
            Some(Interpretation::OtherAxes) => {
                let (axis, frame) =
                    if self.is_optical { ("x", "camera") } else { ("z", "optical") };
                format!("they fit a frame with {axis} forward, so make detector.frame `{frame}`")
            }
            Some(Interpretation::YUp) => {
                format!(
                    "they fit if y points up, so {}, or check tilt_deg",
                    scale([1.0, -1.0, 1.0])
                )
            }
            Some(Interpretation::Map) => {
                "they fit a frame that does not turn with the head, so make detector.frame `map`"
                    .into()
            }
            None => {
                "check the detector's frame and unit, that its topic is this camera's and is not \
                 frozen, and the camera's position and head.offset_deg"
                    .into()
            }
        }
    }

    /// How far noise may have moved a position.
    fn noise_margin(&self, detection: &Detection) -> f64 {
        4.0 * detection.variance.map_or(0.0, f64::sqrt).max(self.noise)
    }

    fn as_given(&self, point: Vector3<f64>) -> Vector3<f64> {
        if self.is_optical { to_optical(point) } else { point }
    }

    fn reinterpret(&self, place: Place, interpretation: Interpretation) -> Option<Place> {
        Some(match (place, interpretation) {
            (Place::Map(position), Interpretation::Centimetres) => Place::Map(position / 100.0),
            (Place::Map(position), Interpretation::Millimetres) => Place::Map(position / 1000.0),
            (Place::Camera(point), Interpretation::Centimetres) => Place::Camera(point / 100.0),
            (Place::Camera(point), Interpretation::Millimetres) => Place::Camera(point / 1000.0),
            (Place::Camera(point), Interpretation::OtherAxes) => {
                Place::Camera(if self.is_optical { to_optical(point) } else { from_optical(point) })
            }
            (Place::Camera(point), Interpretation::YUp) if self.is_optical => {
                Place::Camera(Vector3::new(point.x, point.y, -point.z))
            }
            (Place::Camera(point), Interpretation::Map) => Place::Map(self.as_given(point).xy()),
            _ => return None,
        })
    }
}

impl Evidence {
    /// Fades the counts, and counts one more frame.
    fn begin_frame(&mut self) {
        let Self { frames, off_ground, beside, impossible, explained, .. } = self;
        let counts = [frames, off_ground, beside, impossible].into_iter().chain(explained);
        counts.for_each(|count| *count *= FORGETTING_FACTOR);
        self.frames += 1.0;
    }

    /// Whether the counts, which were gathered over `time` seconds, show a fault.
    fn is_conclusive(&self, time: f64) -> bool {
        let Self { frames, off_ground, beside, impossible, .. } = *self;
        let is_obvious = frames > 4.0 && time >= 1.0 && impossible > 0.8 * frames;
        let is_explained = self.likeliest().is_some() && off_ground + impossible > 0.4 * frames;
        let is_lasting = frames > 15.0 && time >= 5.0;
        is_obvious || (is_lasting && (is_explained || beside + impossible > 0.95 * frames))
    }

    /// The first interpretation that explains nearly every position.
    fn likeliest(&self) -> Option<Interpretation> {
        let mut interpretations = INTERPRETATIONS.into_iter().zip(self.explained);
        interpretations
            .find(|(_, count)| *count > 0.95 * self.frames)
            .map(|(interpretation, _)| interpretation)
    }
}

/// Judges one position. One that is no coordinate at all is called good, and is counted as
/// malformed later.
fn fit(place: Place, noise_margin: f64, shot: &Shot) -> Fit {
    let (model, mount) = (shot.model, &shot.model.mount);
    let pose = mount.pose(shot.aim);
    let (in_map, distance) = match place {
        Place::Map(position) => (position.push(0.0), (position - mount.position).norm()),
        Place::Camera(point) => ((pose * Point3::from(point)).coords, point.norm()),
        Place::Picture(_) | Place::Unresolved(_) => return Fit::Good,
    };
    if !in_map.iter().all(|coordinate| coordinate.abs() <= MAX_COORDINATE) {
        return Fit::Good;
    }
    if distance > MAX_RANGES * (model.longest_range + mount.height) + noise_margin {
        return Fit::Impossible;
    }
    let offset = in_map - pose.translation.vector;
    let half_view =
        model.half_width.radians.max(model.half_height.map_or(0.0, |half| half.radians));
    let is_beyond =
        |angle: f64, away: f64| angle > half_view + VIEW_MARGIN + 2.0 * noise_margin / away;
    // A sector holds all the ground along its bearings, however steeply below the lens.
    let forward = pose * Vector3::x();
    let bearing = wrap(offset.y.atan2(offset.x) - forward.y.atan2(forward.x)).abs();
    let is_off_bearing = is_beyond(bearing, offset.xy().norm());
    let is_off_axis = is_beyond(offset.angle(&forward), offset.norm());
    if matches!(place, Place::Map(_)) {
        return if is_off_bearing && is_off_axis { Fit::Beside } else { Fit::Good };
    }
    let clearance = (in_map.z - model.body.height).max(-in_map.z);
    let is_off = clearance > OFF_GROUND.at(distance);
    let is_far_off = clearance > FAR_OFF_GROUND.at(distance);
    if is_off_axis && (is_off_bearing || is_far_off) {
        Fit::Impossible
    } else if is_off && mount.height > 0.0 {
        Fit::OffGround
    } else {
        Fit::Good
    }
}
