//! Gives each frame its base, and puts its positions in a frame that the camera knows.

use std::collections::{BTreeMap, HashSet, VecDeque};

use nalgebra::{Isometry3, Point3, Vector3};

use super::faults::{self, quoted};
use super::frame_names::{is_robots_frame, likely_axes};
use super::history::LinkError;
use super::tree::{LookupError, Transform, TransformTree};
use crate::camera::{Fault, Frame, Place};
use crate::geometry::{Base, from_optical};
use crate::rig::{CameraConfig, CameraId, DetectorFrame, DetectorKind, Rig, Stamp};

/// A frame waits for its transform for half a round and this many seconds, up to `MAX_WAIT`.
const EXTRA_WAIT: f64 = 0.25;
const MAX_WAIT: f64 = 1.0;
/// With more frames than this waiting, the oldest is given up on.
const MAX_WAITING: usize = 256;
/// A frame that could not be placed is reported for this many seconds.
const FAULT_HOLD_TIME: f64 = 5.0;

/// A frame whose transform may be on its way.
struct Waiting {
    frame: Frame,
    frame_id: String,
    /// When its light came, in ROS time as TF is.
    taken: Stamp,
    deadline: Stamp,
}

/// How the positions of one message are to be read.
enum Conversion {
    /// They go through this pose, from TF, into the frame of the rig.
    Through(Isometry3<f64>),
    /// They are taken to be in this kind of frame.
    As(DetectorFrame),
}

/// Why a frame cannot be placed.
struct Refusal {
    fault: Fault,
    /// Whether a transform that is yet to come would mend it.
    can_wait: bool,
}

/// Call `handle_frame` and `handle_transform` as messages come, and then, and whenever `next_wake`
/// has come, `poll_frame` until it gives `None`. Transforms are needed only once `needs_tf` is
/// true. Times are ROS time.
pub struct Locator {
    tree: TransformTree,
    camera: CameraConfig,
    base_frame: Option<String>,
    rig_frame: String,
    /// The frames that the scorer publishes. They come of our own reports, so they prove nothing.
    scorer_frames: HashSet<String>,
    /// The seconds for which a frame waits for its transform.
    timeout: f64,
    needs_tf: bool,
    /// Whether TF has been listened to for so long that a frame which it lacks is not on its way.
    pub has_heard_tf: bool,
    /// Whether any frame has been placed yet.
    has_placed: bool,
    dropped: u32,
    waiting: VecDeque<Waiting>,
    /// The last fault of each name, and when it was met.
    faults: BTreeMap<&'static str, (Stamp, Fault)>,
    /// The fault of the last frame, if it was not taken at its word.
    wrong_frame: Option<Fault>,
    /// The child of the last transform that was no rigid motion.
    malformed: Option<String>,
}

impl Locator {
    pub fn new(rig: &Rig, id: CameraId) -> Self {
        let bases: HashSet<_> = rig.cameras.iter().filter_map(CameraConfig::base_frame).collect();
        let names = rig.cameras.iter().map(|camera| camera.name.clone());
        Self {
            tree: TransformTree::default(),
            camera: rig[id].clone(),
            base_frame: rig[id].base_frame(),
            rig_frame: rig.frame.trim_start_matches('/').into(),
            scorer_frames: names.filter(|name| !bases.contains(name)).collect(),
            timeout: (rig.period().seconds() / 2.0 + EXTRA_WAIT).min(MAX_WAIT),
            needs_tf: rig[id].has_base(),
            has_heard_tf: false,
            has_placed: false,
            dropped: 0,
            waiting: VecDeque::new(),
            faults: BTreeMap::new(),
            wrong_frame: None,
            malformed: None,
        }
    }

    /// Whether the camera has a base, or its detector has named a frame that only TF can explain.
    pub fn needs_tf(&self) -> bool {
        self.needs_tf
    }

    pub fn handle_transform(&mut self, transform: &Transform) {
        let is_echo = transform.stamp.is_some()
            && transform.parent == self.rig_frame
            && self.scorer_frames.contains(transform.child);
        if !is_echo && !self.tree.insert(transform) {
            self.malformed = Some(quoted(transform.child));
        }
    }

    /// Takes a frame whose light came at `taken`, and whose message names `frame_id`.
    pub fn handle_frame(&mut self, now: Stamp, taken: Stamp, frame_id: &str, frame: Frame) {
        let is_positioned = self.camera.detector.kind != DetectorKind::Detection2d;
        let frame_id = if is_positioned { frame_id.trim_start_matches('/') } else { "" };
        self.needs_tf |= !self.is_as_configured(frame_id) && frame_id != self.rig_frame;
        let deadline = now.plus(self.timeout);
        self.waiting.push_back(Waiting { frame, frame_id: frame_id.into(), taken, deadline });
    }

    pub fn poll_frame(&mut self, now: Stamp) -> Option<Frame> {
        loop {
            let mut waiting = self.waiting.pop_front()?;
            // The deadline is further off than it was set only if time has gone back.
            let left = waiting.deadline.since(now);
            let has_time =
                left > 0.0 && left < 2.0 * self.timeout && self.waiting.len() < MAX_WAITING;
            match self.place(&mut waiting) {
                Ok(()) => {
                    // What failed before this was only DDS connecting.
                    if !std::mem::replace(&mut self.has_placed, true) {
                        self.faults.clear();
                    }
                    return Some(waiting.frame);
                }
                Err(Refusal { can_wait: true, .. }) if has_time => {
                    self.waiting.push_front(waiting);
                    return None;
                }
                Err(Refusal { fault, .. }) => {
                    self.dropped += 1;
                    self.faults.insert(fault.name, (now, fault));
                }
            }
        }
    }

    /// How many frames have been given up on since the last call.
    pub fn take_dropped(&mut self) -> u32 {
        std::mem::take(&mut self.dropped)
    }

    /// Where the camera's base is, if TF is up to date.
    pub fn base(&self, now: Stamp) -> Option<Base> {
        self.tree.latest_base(self.base_frame.as_ref()?, &self.rig_frame, now)
    }

    pub fn next_wake(&self) -> Option<Stamp> {
        self.waiting.front().map(|waiting| waiting.deadline)
    }

    /// Whether frames have lately been dropped, which explains why rounds have none.
    pub fn is_dropping(&self, now: Stamp) -> bool {
        self.faults.values().any(|(when, _)| now.since(*when).abs() < FAULT_HOLD_TIME)
    }

    /// While the node `is_starting`, a transform that has never come is not yet missing.
    pub fn faults(&self, now: Stamp, is_starting: bool) -> impl Iterator<Item = Fault> {
        let is_due = self.has_placed || !is_starting;
        let recent = self
            .faults
            .values()
            .filter(move |(when, _)| is_due && now.since(*when).abs() < FAULT_HOLD_TIME);
        recent.map(|(_, fault)| fault).chain(&self.wrong_frame).cloned()
    }

    fn place(
        &mut self,
        Waiting { frame, frame_id, taken, .. }: &mut Waiting,
    ) -> Result<(), Refusal> {
        if let Some(name) = &self.base_frame {
            let base = self.tree.base(name, &self.rig_frame, *taken);
            let base = base.map_err(|error| self.refusal(name, "camera.base_frame", error))?;
            let lens =
                base.pose * Point3::from(self.camera.mount().position.push(self.camera.height));
            if lens.z <= 0.0 && self.camera.needs_height() {
                let fault = faults::below_ground(name, lens.z, &self.rig_frame);
                return Err(Refusal { fault, can_wait: false });
            }
            frame.base = Some(base);
        }
        let conversion = self.conversion(frame_id, *taken)?;
        for detection in &mut frame.detections {
            if let Place::Unresolved(point) = detection.place {
                detection.place = conversion.place(point);
            }
        }
        Ok(())
    }

    fn conversion(&mut self, frame_id: &str, taken: Stamp) -> Result<Conversion, Refusal> {
        let configured = self.camera.detector.frame;
        self.wrong_frame = None;
        let is_expected = self.is_as_configured(frame_id);
        if frame_id.is_empty() || (is_expected && self.base_frame.is_none()) {
            return Ok(Conversion::As(configured));
        }
        // A fixed rig that says `camera` for a detector that says `map` is believed, and told.
        if frame_id != self.rig_frame || self.base_frame.is_some() {
            let error = match self.tree.pose(frame_id, &self.rig_frame, taken) {
                Ok(pose) => return Ok(Conversion::Through(pose)),
                Err(error) => error,
            };
            let is_unknown = matches!(error, LookupError::Unconnected { .. });
            let may_be_as_configured = self.has_heard_tf
                && !is_robots_frame(frame_id)
                && (configured != DetectorFrame::Map || self.base_frame.is_none());
            if !(is_unknown && (is_expected || may_be_as_configured)) {
                return Err(self.refusal(frame_id, "the detections' frame_id", error));
            }
        }
        let is_other_kind = frame_id == self.rig_frame
            || configured == DetectorFrame::Map
            || likely_axes(configured, frame_id) != configured;
        let fault =
            is_other_kind.then(|| faults::wrong_frame(frame_id, configured, &self.rig_frame));
        // A name can be wrong, but no driver calls the map optical.
        let is_certain = configured == DetectorFrame::Map
            && likely_axes(configured, frame_id) == DetectorFrame::Optical;
        match fault {
            Some(fault) if is_certain => return Err(Refusal { fault, can_wait: false }),
            fault => self.wrong_frame = fault,
        }
        Ok(Conversion::As(configured))
    }

    /// `role` says where the name of `frame` came from.
    fn refusal(&self, frame: &str, role: &str, error: LookupError) -> Refusal {
        match error {
            LookupError::Link { parent, child, error } => Refusal {
                fault: faults::bad_link(&parent, &child, error),
                can_wait: matches!(error, LinkError::Behind { .. }),
            },
            LookupError::Unconnected { root } => {
                Refusal { fault: self.no_transform(frame, role, root), can_wait: false }
            }
        }
    }

    fn no_transform(&self, frame: &str, role: &str, root: Option<String>) -> Fault {
        let (frame, topic) = (quoted(frame), self.camera.tf_topic());
        let found =
            root.map(|root| format!(" (it hangs from {})", quoted(&root))).unwrap_or_default();
        let malformed = self.malformed.as_ref().map(|child| {
            format!("; the transform to {child} is left out, as it is not finite or has no unit quaternion")
        });
        let message = format!(
            "frames are dropped because no transform on {topic} or {topic}_static joins the frame \
             {frame}{found} to `{}`: publish one, or check {role}, camera.tf_topic and the rig's \
             `frame`{}",
            self.rig_frame,
            malformed.unwrap_or_default(),
        );
        Fault::new("no_transform", message)
    }

    /// Whether a name bears out `detector.frame`, so that there is nothing to ask TF.
    fn is_as_configured(&self, frame_id: &str) -> bool {
        let last = frame_id.rsplit('/').next().unwrap_or_default();
        let is_cameras = last == self.camera.name || last.contains("cam") && !is_robots_frame(last);
        frame_id.is_empty()
            || match self.camera.detector.frame {
                DetectorFrame::Map => frame_id == self.rig_frame,
                DetectorFrame::Camera => is_cameras && !last.contains("optical"),
                DetectorFrame::Optical => is_cameras || last.contains("optical"),
            }
    }
}

impl Conversion {
    fn place(&self, point: Vector3<f64>) -> Place {
        match self {
            Self::Through(pose) => Place::Map((pose * Point3::from(point)).coords.xy()),
            Self::As(DetectorFrame::Map) => Place::Map(point.xy()),
            Self::As(DetectorFrame::Camera) => Place::Camera(point),
            Self::As(DetectorFrame::Optical) => Place::Camera(from_optical(point)),
        }
    }
}
