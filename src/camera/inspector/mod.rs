//! Checks a detector's frames against what is possible, so that impossible ones are reported and
//! not learnt from.
//!
//! `outside` and `positions` judge each detection by itself. `still`, `mounting` and `lag` compare
//! the picture with the head's turns, and may ask `test_turn` for turns to settle a suspicion.

mod lag;
mod mounting;
mod outside;
mod positions;
mod search;
mod still;
mod test_turn;

use nalgebra::{Isometry3, UnitQuaternion, Vector3};

use super::{Detection, Fault, PixelBox, Place};
use crate::geometry::{Aim, CameraModel, Lens};
use crate::rig::{CameraConfig, CameraId, DetectorFrame, DetectorKind, Rig, Stamp};
use lag::LagCheck;
use mounting::MountingCheck;
use outside::OutsideCheck;
use positions::PositionCheck;
use search::Search;
use still::StillCheck;
use test_turn::{TestTurns, Urgency};

/// Pictures are compared by no more than this many of their detections.
const MAX_COMPARED: usize = 32;
/// A fault that rests on detections ends this many seconds after the last that showed it.
const EVIDENCE_LIFE: f64 = 60.0;
/// A robot is at rest while it stays within this many metres of one pose.
const REST_DISTANCE: f64 = 0.03;
/// A robot at rest also stays within this many radians of that pose.
const REST_ANGLE: f64 = 0.005;
/// A robot makes test turns only when it has been at rest for this many seconds.
const MIN_REST_TIME: f64 = 5.0;

/// A frame, and how the camera stood for it.
pub(super) struct Shot<'a> {
    /// When it was exposed, going by the rig file's lag.
    pub taken: Stamp,
    pub detections: &'a [Detection],
    /// The lens at the zoom of `aim`.
    pub lens: Option<&'a Lens>,
    pub model: &'a CameraModel,
    /// Where the head pointed. If it had not settled, this is a guess.
    pub aim: Aim,
    pub is_settled: bool,
}

/// What the camera is to do with a frame.
pub(super) enum Verdict {
    Accept,
    /// Only these detections are possible.
    AcceptOnly(Vec<Detection>),
    Reject,
}

/// Where the head is sent, in place of the policy's choice, while the frames are suspect.
pub(super) enum Detour {
    /// The head goes to this aim, which is an action's or a little beside it.
    TestTurn { action: usize, aim: Aim },
    /// The head goes to each action in turn. With its frames refused, a policy might never move
    /// again.
    Scan { action: usize },
}

/// The pose at which a robot's base has been resting.
#[derive(Clone, Copy)]
struct BaseRest {
    pose: Isometry3<f64>,
    since: Stamp,
}

pub(super) struct Inspector {
    outside: OutsideCheck,
    positions: PositionCheck,
    still: StillCheck,
    mounting: MountingCheck,
    pub lag: LagCheck,
    /// The test turns. A simulated head is not sent on any, and nor is one that the rig file never
    /// pans.
    test_turns: Option<TestTurns>,
    search: Search,
    roll: f64,
    /// Where the camera's base has been resting. Only a camera on a robot has one.
    rest: Option<BaseRest>,
}

impl Inspector {
    /// Returns `None` for a simulated detector that gives true places on the map.
    pub fn new(rig: &Rig, id: CameraId) -> Option<Self> {
        let (camera, detector) = (&rig[id], &rig[id].detector);
        let in_map =
            detector.kind != DetectorKind::Detection2d && detector.frame == DetectorFrame::Map;
        let pans = camera.aims().windows(2).any(|pair| pair[0].pan != pair[1].pan);
        (rig.is_real() || !in_map).then(|| Self {
            outside: OutsideCheck::default(),
            positions: PositionCheck::new(detector),
            still: StillCheck::default(),
            mounting: MountingCheck::new(camera),
            lag: LagCheck::new(camera),
            test_turns: (rig.is_real() && pans).then(|| TestTurns::new(rig, id)),
            search: Search::default(),
            roll: camera.mount().roll,
            rest: None,
        })
    }

    pub fn inspect(&mut self, shot: &Shot) -> Verdict {
        self.outside.observe(shot);
        let is_possible = |detection: &&Detection| {
            !outside::is_outside(detection, shot.lens)
                && self.positions.is_possible(detection, shot)
        };
        let possible: Vec<Detection> =
            shot.detections.iter().filter(is_possible).copied().collect();
        if shot.is_settled {
            self.positions.observe(shot);
        }

        self.compare_with_turns(shot, &possible[..possible.len().min(MAX_COMPARED)]);

        if shot.detections.is_empty() {
            Verdict::Accept
        } else if possible.is_empty() || self.still.refuses() || self.misreads(shot.taken) {
            Verdict::Reject
        } else if possible.len() < shot.detections.len() {
            Verdict::AcceptOnly(possible)
        } else {
            Verdict::Accept
        }
    }

    /// Gives some of a frame's detections to the checks that compare the picture with the head's
    /// turns.
    fn compare_with_turns(&mut self, shot: &Shot, compared: &[Detection]) {
        let rays: Vec<_> = compared.iter().filter_map(|one| ray(one.place, shot.lens)).collect();
        if self.has_base_moved(shot) {
            // The picture then changes for another reason than the head, so no two can be compared.
            self.forget_comparisons();
            self.lag.restart();
        } else if self.lag.observe(shot, &rays, self.roll) {
            // What the others have gathered was of pictures from other aims than they were told.
            self.forget_comparisons();
        } else if shot.is_settled {
            self.still.observe(shot, &rays, self.roll);
            self.mounting.observe(&Shot { detections: compared, ..*shot }, self.roll);
            self.search.observe(shot, &rays, self.roll);
        }
    }

    /// Where the head should go to settle a suspicion, if anywhere. Call it as each round starts.
    pub fn detour(&mut self, now: Stamp) -> Option<Detour> {
        let is_untested = !self.mounting.is_confirmed() && self.lag.measured() == 0.0;
        let misreads = self.misreads(now);
        if !misreads && self.rest.is_some_and(|rest| now.since(rest.since) < MIN_REST_TIME) {
            return None;
        }
        let turns = self.test_turns.as_mut()?;
        if misreads || self.search.is_on(now, is_untested) {
            return Some(turns.scan(now));
        }
        let wants_test = self.mounting.wants_turn()
            || self.lag.wants_turn()
            || (is_untested && self.search.has_just_found(now));
        let urgency =
            self.still.urgency().max(if wants_test { Urgency::Soon } else { Urgency::Never });
        turns.next(now, urgency, self.search.last_sight()?)
    }

    /// The faults that the frames show. `has_feedback` is whether feedback vouches for the head's
    /// turns.
    pub fn faults(&self, camera: &CameraConfig, now: Stamp, has_feedback: bool) -> Vec<Fault> {
        // Each of these can bring on the later ones.
        let first = (self.outside.fault(camera, now))
            .or_else(|| self.positions.fault(camera, now))
            .or_else(|| self.still.fault(camera, has_feedback))
            .or_else(|| self.mounting.fault(camera));
        first.into_iter().chain(self.lag.fault(camera, has_feedback)).collect()
    }

    /// The camera's clock has jumped, so the evidence is gathered again. A measured lag is kept.
    pub fn restart(&mut self) {
        self.outside = OutsideCheck::default();
        self.positions.forget();
        self.forget_comparisons();
        self.lag.restart();
        (self.search, self.rest) = (Search::default(), None);
        self.test_turns.iter_mut().for_each(TestTurns::restart);
    }

    pub fn has_finding(&self, now: Stamp) -> bool {
        self.misreads(now) || self.still.is_found()
    }

    fn forget_comparisons(&mut self) {
        self.still = StillCheck::default();
        self.mounting.forget();
    }

    /// Whether a robot has left the pose at which it rested. If so, a new rest begins at its
    /// present one.
    fn has_base_moved(&mut self, shot: &Shot) -> bool {
        let Some(base) = &shot.model.base else { return false };
        let has_moved = self.rest.is_none_or(|rest| {
            let change = rest.pose.inv_mul(&base.pose);
            change.translation.vector.norm() > REST_DISTANCE || change.rotation.angle() > REST_ANGLE
        });
        if has_moved {
            self.rest = Some(BaseRest { pose: base.pose, since: shot.taken });
        }
        has_moved
    }

    /// Whether even the detections that look possible are known to be read wrongly.
    fn misreads(&self, now: Stamp) -> bool {
        self.outside.is_found(now) || self.positions.is_found(now) || self.mounting.is_found()
    }
}

/// The unit vector towards a detection in the camera's frame. A place on the map has none.
fn ray(place: Place, lens: Option<&Lens>) -> Option<Vector3<f64>> {
    let towards = match place {
        Place::Map(_) | Place::Unresolved(_) => return None,
        Place::Camera(point) => point,
        Place::Picture(PixelBox { low, high }) => {
            lens?.ray([0, 1].map(|axis| low[axis].midpoint(high[axis])))
        }
    };
    Some(towards.normalize()).filter(|ray| ray.iter().all(|part| part.is_finite()))
}

/// The rotation from the camera's frame to that of the head's base.
fn attitude(aim: Aim, roll: f64) -> UnitQuaternion<f64> {
    UnitQuaternion::from_euler_angles(roll, aim.tilt, aim.pan)
}

/// How many of `these` unit vectors have one of `those` within `angle`.
fn count_matches(these: &[Vector3<f64>], those: &[Vector3<f64>], angle: f64) -> usize {
    these.iter().filter(|this| those.iter().any(|that| (*this - that).norm() <= angle)).count()
}
