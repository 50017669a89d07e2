//! Where the cameras nearby are likely to point in this round, and what that leaves to this one.
//!
//! Their messages are old by now, so each is taken to reason as this camera does: in the rig's
//! order, each in turn moves to its best aim given the others'. Cameras that have much the same
//! tracks reach much the same plan, and so do not all make for one crowd, or all leave it.

use super::detector_model::DetectorModel;
use super::{TRACKING_RADIUS, best};
use crate::geometry::{CameraModel, PositionEstimate, Sightline, Viewpoint, wrap};
use crate::policy::{CameraProfile, Neighbourhood};
use crate::rig::CameraId;

/// The probability that a camera which has just been heard does as expected.
const TRUST: f64 = 0.9;
/// The rounds of silence in which that falls by a factor of e.
const TRUST_LIFETIME: f64 = 40.0;
/// The probability that a camera which has just been heard keeps its aim, whatever the plan.
const INERTIA: f64 = 0.35;
/// The rounds of silence in which that falls by a factor of e.
const INERTIA_LIFETIME: f64 = 5.0;
/// What a radian of turn takes off an aim's value. The camera may have reasons that we cannot see.
const TURN_COST: f64 = 0.2;

/// A tracked target in the round about to be played.
pub(super) struct PredictedTarget {
    pub estimate: PositionEstimate,
    pub existence_probability: f64,
    /// The probability that no other camera covers it.
    pub unclaimed: f64,
}

/// One camera's frame, without what it showed.
#[derive(Clone)]
pub(super) struct Exposure {
    /// When it was taken, in rounds.
    pub time: f64,
    pub viewpoint: Viewpoint,
}

/// A target in one member's range.
struct Claim {
    target: usize,
    sightline: Sightline,
    /// This member's factor in the target's `unclaimed`. It is never 0.
    left: f64,
}

pub(super) struct Member {
    camera: CameraId,
    pub model: CameraModel,
    pub detector: DetectorModel,
    pub newest: Option<Exposure>,
    /// The viewpoint of each action.
    pub viewpoints: Vec<Viewpoint>,
    claims: Vec<Claim>,
}

impl Member {
    fn new(camera: &CameraProfile) -> Self {
        Self {
            camera: camera.id,
            model: camera.model.clone(),
            detector: DetectorModel::new(camera.detector),
            newest: None,
            viewpoints: camera.aims.iter().map(|&aim| camera.model.viewpoint(aim)).collect(),
            claims: Vec::new(),
        }
    }

    /// Lays claim to what its last aim covers.
    fn hold(&mut self, now: f64, targets: &mut [PredictedTarget]) {
        self.claims.clear();
        let Some(Exposure { time, viewpoint }) = &self.newest else { return };
        let in_range = targets.iter().enumerate().filter_map(|(target, predicted)| {
            Some(Claim { target, sightline: self.model.sightline(predicted.estimate)?, left: 1.0 })
        });
        self.claims.extend(in_range);
        claim(&mut self.claims, now - time, targets, |line| viewpoint.probability_along(line));
    }

    /// Moves its claim to the aim that is best, given the other members' claims.
    fn respond(&mut self, now: f64, targets: &mut [PredictedTarget]) {
        let Some(Exposure { time, viewpoint: held }) = &self.newest else { return };
        self.release(targets);
        let value = |viewpoint: &Viewpoint| {
            let worth = |claim: &Claim| {
                let PredictedTarget { existence_probability, unclaimed, .. } =
                    targets[claim.target];
                existence_probability * unclaimed * viewpoint.probability_along(&claim.sightline)
            };
            let turn = wrap(viewpoint.aim.pan - held.aim.pan).abs();
            self.claims.iter().map(worth).sum::<f64>() / (1.0 + TURN_COST * turn)
        };
        let wanted = &self.viewpoints[best(self.viewpoints.iter().map(value))];
        let stays = INERTIA * fading(now - time, INERTIA_LIFETIME);
        claim(&mut self.claims, now - time, targets, |line| {
            stays * held.probability_along(line) + (1.0 - stays) * wanted.probability_along(line)
        });
    }

    fn release(&self, targets: &mut [PredictedTarget]) {
        self.claims.iter().for_each(|claim| targets[claim.target].unclaimed /= claim.left);
    }
}

fn claim(
    claims: &mut [Claim],
    age: f64,
    targets: &mut [PredictedTarget],
    covers: impl Fn(&Sightline) -> f64,
) {
    let trust = TRUST * fading(age, TRUST_LIFETIME);
    for claim in claims {
        claim.left = 1.0 - trust * covers(&claim.sightline);
        targets[claim.target].unclaimed *= claim.left;
    }
}

/// One camera, and those of its neighbours that can see what it tracks.
pub(super) struct Team {
    /// They are in the rig's order.
    members: Vec<Member>,
    own: usize,
}

impl Team {
    pub fn new(known: &Neighbourhood) -> Self {
        let own = &known.own;
        let is_near = |other: &&CameraProfile| {
            let distance = (other.model.mount.position - own.model.mount.position).norm();
            distance < other.model.longest_range + TRACKING_RADIUS * own.model.longest_range
        };
        let cameras = known.neighbours.iter().filter(is_near).chain([own]);
        let mut members: Vec<Member> = cameras.map(Member::new).collect();
        members.sort_unstable_by_key(|member| member.camera);
        Self { own: members.partition_point(|member| member.camera < own.id), members }
    }

    pub fn own(&self) -> &Member {
        &self.members[self.own]
    }

    pub fn member(&mut self, camera: CameraId) -> Option<&mut Member> {
        let index = self.members.binary_search_by_key(&camera, |member| member.camera).ok()?;
        Some(&mut self.members[index])
    }

    /// Works out each target's `unclaimed`, which starts as 1.
    pub fn share_out(&mut self, now: f64, targets: &mut [PredictedTarget]) {
        if self.members.len() > 1 {
            self.members.iter_mut().for_each(|member| member.hold(now, targets));
            self.members.iter_mut().for_each(|member| member.respond(now, targets));
            self.members[self.own].release(targets);
        }
    }

    pub fn restart(&mut self) {
        self.members.iter_mut().for_each(|member| member.newest = None);
    }
}

/// The newest that a frame can be is a round old.
fn fading(age: f64, lifetime: f64) -> f64 {
    (-(age - 1.0).max(0.0) / lifetime).exp()
}
