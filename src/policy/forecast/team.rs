//! Where the cameras nearby are likely to point in this round, and what that leaves to this one.
//!
//! Their messages are old by now, so each is taken to reason as this camera does: in the rig's
//! order, each in turn moves to its best heading given the others'. Cameras that have much the same
//! tracks reach much the same plan, and so do not all make for one crowd, or all leave it.

use super::best;
use super::look::Witness;
use super::sector::Bearing;
use super::track::Blur;
use super::tracker::MARGIN;
use crate::geometry::wrap;
use crate::rig::{CameraId, Rig};

/// The probability that a camera which has just been heard does as expected, and the rounds of
/// silence in which that falls by a factor of e.
const TRUST: f64 = 0.9;
const TRUST_LIFETIME: f64 = 40.0;
/// Likewise, that it keeps its last heading whatever the plan.
const INERTIA: f64 = 0.35;
const INERTIA_LIFETIME: f64 = 5.0;
/// What a radian of turn takes off a heading's value; it may have reasons that we cannot see.
const TURN_COST: f64 = 0.2;

/// A tracked target in the round about to be played.
pub(super) struct Prospect {
    pub blur: Blur,
    pub credence: f64,
    /// The probability that no other camera covers it.
    pub unclaimed: f64,
}

/// A prospect in one member's range.
struct Claim {
    prospect: usize,
    bearing: Bearing,
    /// This member's factor in `unclaimed`. Never 0.
    left: f64,
}

pub(super) struct Member {
    camera: CameraId,
    pub witness: Witness,
    /// The time and yaw of its newest frame.
    pub last: Option<(f64, f64)>,
    yaws: Vec<f64>,
    claims: Vec<Claim>,
}

impl Member {
    /// Lays claim to what its last heading covers.
    fn hold(&mut self, now: f64, prospects: &mut [Prospect]) {
        self.claims.clear();
        let Some((time, held)) = self.last else { return };
        let in_range =
            prospects.iter().enumerate().filter_map(|(prospect, Prospect { blur, .. })| {
                Some(Claim {
                    prospect,
                    bearing: Bearing::of(&self.witness.view, *blur)?,
                    left: 1.0,
                })
            });
        self.claims.extend(in_range);
        self.claim(now - time, prospects, |bearing| bearing.in_view(held));
    }

    /// Moves its claim to the heading that is best, given the other members' claims.
    fn respond(&mut self, now: f64, prospects: &mut [Prospect]) {
        let Some((time, held)) = self.last else { return };
        self.release(prospects);
        let value = |&yaw: &f64| {
            let worth = |claim: &Claim| {
                let Prospect { credence, unclaimed, .. } = prospects[claim.prospect];
                credence * unclaimed * claim.bearing.in_view(yaw)
            };
            self.claims.iter().map(worth).sum::<f64>() / (1.0 + TURN_COST * wrap(yaw - held).abs())
        };
        let wanted = self.yaws[best(self.yaws.iter().map(value))];
        let stays = INERTIA * fading(now - time, INERTIA_LIFETIME);
        self.claim(now - time, prospects, |bearing| {
            stays * bearing.in_view(held) + (1.0 - stays) * bearing.in_view(wanted)
        });
    }

    fn claim(&mut self, age: f64, prospects: &mut [Prospect], covers: impl Fn(&Bearing) -> f64) {
        let trust = TRUST * fading(age, TRUST_LIFETIME);
        for claim in &mut self.claims {
            claim.left = 1.0 - trust * covers(&claim.bearing);
            prospects[claim.prospect].unclaimed *= claim.left;
        }
    }

    fn release(&self, prospects: &mut [Prospect]) {
        self.claims.iter().for_each(|claim| prospects[claim.prospect].unclaimed /= claim.left);
    }
}

/// One camera, and those of its neighbours that can see what it tracks.
pub(super) struct Team {
    /// In the rig's order.
    members: Vec<Member>,
    own: usize,
}

impl Team {
    pub fn new(rig: &Rig, own: CameraId) -> Self {
        let view = rig[own].view();
        let is_near = |&camera: &CameraId| {
            let other = rig[camera].view();
            (other.position - view.position).norm() < other.range + MARGIN * view.range
        };
        let neighbours = rig.links_into(own).iter().map(|link| link.from);
        let mut cameras: Vec<CameraId> = neighbours.filter(is_near).chain([own]).collect();
        cameras.sort_unstable();
        let member = |&camera: &CameraId| Member {
            camera,
            witness: Witness::new(&rig[camera]),
            last: None,
            yaws: rig[camera].yaws(),
            claims: Vec::new(),
        };
        Self {
            members: cameras.iter().map(member).collect(),
            own: cameras.partition_point(|&camera| camera < own),
        }
    }

    pub fn member(&mut self, camera: CameraId) -> Option<&mut Member> {
        let index = self.members.binary_search_by_key(&camera, |member| member.camera).ok()?;
        Some(&mut self.members[index])
    }

    /// Works out each prospect's `unclaimed`, which starts as 1.
    pub fn share_out(&mut self, now: f64, prospects: &mut [Prospect]) {
        if self.members.len() > 1 {
            self.members.iter_mut().for_each(|member| member.hold(now, prospects));
            self.members.iter_mut().for_each(|member| member.respond(now, prospects));
            self.members[self.own].release(prospects);
        }
    }

    pub fn restart(&mut self) {
        self.members.iter_mut().for_each(|member| member.last = None);
    }
}

/// The newest that a frame can be is a round old.
fn fading(age: f64, lifetime: f64) -> f64 {
    (-(age - 1.0).max(0.0) / lifetime).exp()
}
