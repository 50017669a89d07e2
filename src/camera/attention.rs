//! Points on the ground that somebody wants looked at, and which camera goes to each.
//!
//! Every camera hears every point and has the same rig, so each works out the same answer alone.
//! Robots are ranked afresh in every round, from where they are thought to be.

use crate::geometry::{Aim, Base, CameraModel, Point, wrap};
use crate::rig::{CameraId, Rig, Stamp};

/// A point this near to an earlier one, in metres, replaces it. So a stream of points that follows
/// somebody takes one camera, and not one each.
const MERGE_DISTANCE: f64 = 2.0;
/// No more points than this are attended to. The oldest gives way.
const MAX_POINTS: usize = 8;

/// How one camera can show a point.
#[derive(Clone, Copy)]
struct Candidate {
    camera: CameraId,
    action: usize,
    /// The point's distance, as a share of the range of that action. The least is the best placed.
    relative_distance: f64,
}

impl Candidate {
    /// Picks, of the actions that show `point`, the one that comes nearest to centring it, and
    /// among equals the longest zoom.
    fn new(camera: CameraId, model: &CameraModel, aims: &[Aim], point: Point) -> Option<Self> {
        if !model.can_reach(point) {
            return None;
        }
        let offset = point - model.mount.position;
        let (bearing, distance) = (offset.y.atan2(offset.x), offset.norm());
        let tilt = (model.mount.height - model.body.height / 2.0).atan2(distance);
        let viewpoints = aims.iter().map(|&aim| model.viewpoint(aim));
        let showing = viewpoints.enumerate().filter(|(_, viewpoint)| viewpoint.frames(point));
        let ranked = showing.map(|(action, viewpoint)| {
            let error = wrap(viewpoint.yaw() - bearing).hypot(viewpoint.aim.tilt - tilt);
            (error, Self { camera, action, relative_distance: distance / viewpoint.range })
        });
        let best = ranked.min_by(|(a_error, a), (b_error, b)| {
            a_error.total_cmp(b_error).then(a.relative_distance.total_cmp(&b.relative_distance))
        });
        best.map(|(_, candidate)| candidate)
    }
}

struct Request {
    point: Point,
    until: Stamp,
    /// The cameras that can turn to it, the best placed first.
    candidates: Vec<Candidate>,
}

/// A camera with a head on a robot.
struct Robot {
    camera: CameraId,
    /// The camera, in the frame of the base.
    model: CameraModel,
    aims: Vec<Aim>,
    /// The camera in the rig's frame, if it is known where the base is.
    placed: Option<CameraModel>,
}

impl Robot {
    fn candidate(&self, point: Point) -> Option<Candidate> {
        Candidate::new(self.camera, self.placed.as_ref()?, &self.aims, point)
    }
}

pub(super) struct Attention {
    robots: Vec<Robot>,
    /// The points that are wanted, the newest first.
    requests: Vec<Request>,
    /// The point that this camera is on, in the round being played.
    pub attending: Option<Point>,
}

impl Attention {
    pub fn new(rig: &Rig) -> Self {
        let robots = rig.ids().filter(|&id| rig[id].has_base() && !rig[id].is_fixed());
        let robot = |camera| Robot {
            camera,
            model: rig.known_model(camera),
            aims: rig[camera].aims(),
            placed: None,
        };
        Self { robots: robots.map(robot).collect(), requests: Vec::new(), attending: None }
    }

    /// Forgets every point, because time has jumped.
    pub fn clear(&mut self) {
        self.requests.clear();
        self.attending = None;
    }

    #[inline]
    pub fn has_requests(&self) -> bool {
        !self.requests.is_empty()
    }

    /// Takes on a point. Returns false if no camera can turn to it.
    pub fn request(&mut self, rig: &Rig, now: Stamp, point: Point) -> bool {
        let with_heads = rig.ids().filter(|&id| !rig[id].is_fixed() && !rig[id].has_base());
        let mut candidates: Vec<Candidate> = with_heads
            .filter_map(|id| Candidate::new(id, &rig.known_model(id), &rig[id].aims(), point))
            .chain(self.robots.iter().filter_map(|robot| robot.candidate(point)))
            .collect();
        if candidates.is_empty() {
            return false;
        }
        candidates.sort_by(|a, b| a.relative_distance.total_cmp(&b.relative_distance));
        let until = now.plus(rig.policy.attention_time);
        self.requests.retain(|earlier| (earlier.point - point).norm() > MERGE_DISTANCE);
        self.requests.insert(0, Request { point, until, candidates });
        self.requests.truncate(MAX_POINTS);
        true
    }

    /// Ranks the robots again. `base_of` says where the base of one of them will be.
    pub fn rank_robots(&mut self, base_of: impl Fn(CameraId, &CameraModel) -> Option<Base>) {
        let Self { robots, requests, .. } = self;
        for Robot { camera, model, placed, .. } in robots.iter_mut() {
            *placed = base_of(*camera, model).map(|base| model.on(base));
        }
        for Request { point, candidates, .. } in requests {
            candidates.retain(|one| robots.iter().all(|robot| robot.camera != one.camera));
            candidates.extend(robots.iter().filter_map(|robot| robot.candidate(*point)));
            candidates.sort_by(|a, b| a.relative_distance.total_cmp(&b.relative_distance));
        }
    }

    /// The action that the camera `own` is to take in a round that starts `now`, if any. The newest
    /// point gets its best camera that `is_able`, the next the best of the rest, and so on.
    #[inline]
    pub fn direct(
        &mut self,
        now: Stamp,
        own: CameraId,
        is_able: impl Fn(CameraId) -> bool,
    ) -> Option<usize> {
        self.attending = None;
        self.requests.retain(|request| now < request.until);
        let mut taken = Vec::new();
        for Request { point, candidates, .. } in &self.requests {
            let is_free = |one: &&Candidate| is_able(one.camera) && !taken.contains(&one.camera);
            let Some(chosen) = candidates.iter().find(is_free) else { continue };
            if chosen.camera == own {
                self.attending = Some(*point);
                return Some(chosen.action);
            }
            taken.push(chosen.camera);
        }
        None
    }
}
