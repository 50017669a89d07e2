//! What an operator can do to a running camera: hold its head, draw its attention, keep what it has
//! learnt, and record its raw frames.

use super::head::Head;
use super::hold::Hold;
use super::{Camera, Frame, MAX_SIGHTINGS, Place, RawFrame};
use crate::geometry::Point;
use crate::policy::Learnt;
use crate::rig::{Axes, Axis, Rig, Stamp};

impl Camera {
    /// From now on the camera sends no command, and uses its frames from wherever the head rests.
    pub fn hold(&mut self, rig: &Rig, now: Stamp) {
        self.policy.set_held(true);
        if let Some(hold) = &mut self.hold {
            hold.is_released = false;
            return;
        }
        // What it knew of its own moves is void. It takes the head back as it first took it.
        let head = std::mem::replace(&mut self.head, Head::new(rig, self.id));
        let targets = head.targets().unwrap_or_default();
        self.hold = Some(Hold::new(rig, self.id, now, head.aim(now), targets).into());
        self.ledger.disown_awaited();
    }

    /// The camera takes its head back, as its next round starts.
    pub fn release(&mut self) {
        if let Some(hold) = &mut self.hold {
            hold.is_released = true;
            self.policy.set_held(false);
        }
    }

    pub fn is_held(&self) -> bool {
        self.hold.as_ref().is_some_and(|hold| !hold.is_released)
    }

    /// A command that whoever holds the head has sent to one of its joints.
    pub fn handle_holders_command(&mut self, now: Stamp, axis: Axis, position: f64) {
        if let Some(hold) = &mut self.hold {
            hold.handle_command(now, axis, position);
            self.raw.command(now, Some(Axes::from_fn(|each| (each == axis).then_some(position))));
        }
    }

    /// Asks for a point on the ground to be looked at. Returns false if no camera can turn to it.
    pub fn handle_attention(&mut self, rig: &Rig, now: Stamp, point: Point) -> bool {
        self.rank_robots(now);
        self.attention.request(rig, now, point)
    }

    /// Ranks the robots again, from where each will be in the middle of a round that starts `now`.
    pub(super) fn rank_robots(&mut self, now: Stamp) {
        let period = self.schedule.period;
        let middle = now.plus(period.seconds() / 2.0);
        let round = period.round_at(middle);
        self.attention.rank_robots(|camera, model| {
            match self.links.neighbours.iter().position(|one| one.link.from == camera) {
                Some(link) => {
                    self.ledger.base_of(link, round.0 as f64 + period.phase(round, middle))
                }
                None => (self.base.filter(|_| camera == self.id))
                    .map(|(taken, base)| base.guess(middle.since(taken), &model.walls)),
            }
        });
    }

    /// The point of attention that this camera has taken on.
    pub fn attending(&self) -> Option<Point> {
        self.attention.attending.filter(|_| !self.is_held())
    }

    pub fn learnt(&self, rig: &Rig, now: Stamp) -> Learnt {
        let mut learnt = Learnt::default();
        self.policy.save(rig.period().round_at(now), &mut learnt);
        learnt
    }

    /// Takes up what an earlier run had learnt. It is for a camera that has played no round yet.
    pub fn restore(&mut self, rig: &Rig, now: Stamp, learnt: &Learnt) {
        self.policy.restore(rig.period().round_at(now), learnt);
    }

    /// While raw frames are wanted, each frame that is handled gives one for `poll_raw_frame`.
    pub fn want_raw_frames(&mut self, is_wanted: bool) {
        self.raw.is_wanted = is_wanted;
        if !is_wanted {
            self.raw.joints.clear();
        }
    }

    pub fn poll_raw_frame(&mut self) -> Option<RawFrame> {
        self.raw.frames.pop_front()
    }

    pub(super) fn keep_raw_frame(&mut self, frame: &Frame) {
        // Calibration is for mounts that stay in one place.
        if !self.raw.is_wanted || frame.base.is_some() {
            return;
        }
        let detections = if self.raw.has_private_zones {
            // A turning head may sweep over a zone, so its frames are not kept at all.
            let Some(aim) = self.settled_aim_at(self.latest_exposure_time(frame)) else { return };
            self.projector.outside_private_zones(frame, aim)
        } else {
            frame.detections.iter().take(MAX_SIGHTINGS).copied().collect()
        };
        let places = detections.iter().map(|detection| detection.place);
        self.raw.frames.push_back(RawFrame {
            camera: self.id,
            taken: frame.taken,
            places: places.filter(|place| !matches!(place, Place::Map(_))).collect(),
            lens: frame.lens.clone(),
            joints: self.raw.joints.drain(..).collect(),
        });
    }
}
