//! Small turns that a camera makes to see whether its picture follows them.

use super::Detour;
use super::search::Sight;
use crate::geometry::{Aim, CameraModel, wrap};
use crate::rig::{CameraId, HeadConfig, Rig, Stamp, Zones};

/// The legs of a test, in steps from the aim at which it began.
const LEGS: [f64; 7] = [1.0, -0.6, 0.6, -1.0, 1.0, -0.6, 0.6];
/// The legs of a test where there is room on one side only.
const LEGS_TO_ONE_SIDE: [f64; LEGS.len()] = [0.9, 1.7, 0.0, 0.9, 0.0, 1.7, 0.0];
/// A step is this share of the view's width, but no less than `MIN_STEP` and no more than
/// `MAX_STEP`.
const STEP_SHARE: f64 = 0.2;
const MIN_STEP: f64 = 6f64.to_radians();
const MAX_STEP: f64 = 12f64.to_radians();
/// The seconds for which the head rests after each leg, and at each aim of a scan.
const DWELL: f64 = 1.5;
/// The first pause between two tests, in seconds. Each later one is three times the one before.
const FIRST_PAUSE: f64 = 5.0;
/// The longest pause between two tests, in seconds.
const MAX_PAUSE: f64 = 3600.0;

/// How much a check wants the head turned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Urgency {
    /// No test is wanted.
    Never,
    /// The test can wait for the pause after the last one.
    Soon,
    /// The test cannot wait, because frames are being refused meanwhile.
    Now,
}

struct Test {
    action: usize,
    /// The sign of its first step, which is towards the targets so that they stay in view.
    side: f64,
    leg: usize,
    leg_ends: Stamp,
}

pub(super) struct TestTurns {
    aims: Vec<Aim>,
    head: HeadConfig,
    model: CameraModel,
    zones: Zones,
    /// The seconds that a leg takes, with its rest.
    leg_time: f64,
    /// The seconds that the longest move takes, with its rest.
    scan_time: f64,
    test: Option<Test>,
    paused_until: Stamp,
    next_pause: f64,
}

impl TestTurns {
    pub fn new(rig: &Rig, id: CameraId) -> Self {
        let (camera, head) = (&rig[id], &rig[id].head);
        let rest = head.settling_time + camera.detector.stream_lag + DWELL;
        Self {
            aims: camera.aims(),
            head: head.clone(),
            model: rig.known_model(id),
            zones: rig.zones.clone(),
            leg_time: 2.0 * MAX_STEP / head.slew_rate() + rest,
            scan_time: (camera.longest_move_time() + rest).max(rig.period().seconds()),
            test: None,
            paused_until: Stamp(i64::MIN),
            next_pause: FIRST_PAUSE,
        }
    }

    /// The aim for a round that starts `now`, if a test is on. One begins from the last `sight`.
    pub fn next(&mut self, now: Stamp, urgency: Urgency, sight: Sight) -> Option<Detour> {
        if let Some(test) = self.test.as_mut().filter(|test| now >= test.leg_ends) {
            (test.leg, test.leg_ends) = (test.leg + 1, now.plus(self.leg_time));
        }
        if self.test.take_if(|test| urgency == Urgency::Never || test.leg == LEGS.len()).is_some() {
            self.paused_until = now.plus(self.next_pause);
            self.next_pause = (3.0 * self.next_pause).min(MAX_PAUSE);
        }
        let is_due =
            urgency == Urgency::Now || (urgency == Urgency::Soon && now >= self.paused_until);
        if self.test.is_none() && is_due {
            let Sight { aim: near, side } = sight;
            let distance = |action: &usize| {
                let Aim { pan, tilt, zoom } = self.aims[*action];
                wrap(pan - near.pan).abs() + (tilt - near.tilt).abs() + (zoom - near.zoom).abs()
            };
            let action = (0..self.aims.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
            self.test = Some(Test { action, side, leg: 0, leg_ends: now.plus(self.leg_time) });
        }
        self.current_leg()
    }

    /// The aim of the test's current leg, unless the head may not go there.
    fn current_leg(&self) -> Option<Detour> {
        let &Test { action, side, leg, .. } = self.test.as_ref()?;
        let middle = self.aims[action];
        let width = 2.0 * self.model.half_width.radians / middle.zoom;
        let step = side * (STEP_SHARE * width).clamp(MIN_STEP, MAX_STEP);
        let beside = |steps: f64| Aim { pan: wrap(middle.pan + steps * step), ..middle };
        let has_room = |steps: f64| self.is_allowed(middle, beside(steps));
        let aim = beside(match (has_room(1.0), has_room(-1.0)) {
            (true, false) => LEGS_TO_ONE_SIDE[leg],
            (false, true) => -LEGS_TO_ONE_SIDE[leg],
            _ => LEGS[leg],
        });
        self.is_allowed(middle, aim).then_some(Detour::TestTurn { action, aim })
    }

    pub fn scan(&mut self, now: Stamp) -> Detour {
        self.test = None;
        let stop = (now.since(Stamp(0)) / self.scan_time).floor() as i64;
        Detour::Scan { action: stop.rem_euclid(self.aims.len() as i64) as usize }
    }

    /// Ends any test, because the camera's clock has jumped.
    pub fn restart(&mut self) {
        (self.test, self.paused_until) = (None, Stamp(i64::MIN));
    }

    /// Whether the head can make the short turn between two aims, and may look there.
    fn is_allowed(&self, from: Aim, to: Aim) -> bool {
        let start = self.head.joints_for(from, 0.0).pan;
        let end = self.head.pan_joint_for(to.pan, start);
        end.is_some_and(|end| (end - start).abs() < 3.0 * MAX_STEP)
            && self.zones.intruded_on(&self.model, to).is_none()
    }
}
