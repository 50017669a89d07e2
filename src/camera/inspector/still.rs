//! A picture that stays the same while the head turns.

use nalgebra::Vector3;

use super::{Shot, Urgency, attitude, count_matches};
use crate::camera::Fault;
use crate::geometry::{Aim, wrap};
use crate::rig::{CameraConfig, Stamp};

/// Two rays are identical within this angle.
const IDENTICAL: f64 = 1e-9;
/// Two rays are alike within this angle.
const ALIKE: f64 = 1.2f64.to_radians();
/// Two aims are different if they move a ray by more than this.
const MIN_TURN: f64 = 3f64.to_radians();
/// Two people can stand so that two aims show the same. It takes this many aims to be sure.
const MIN_AIMS: usize = 3;
/// People who are evenly spaced can look alike from any number of headings, but not from either end
/// of a turn as small as this.
const SMALL_TURN: f64 = 14f64.to_radians();
/// No more aims than this are remembered.
const MAX_AIMS: usize = 64;
/// A stream that lags catches up within this many seconds.
const MAX_LAG: f64 = 3.5;
/// The head is turned to test a picture that has not changed at all for this many seconds, if the
/// detector's boxes used to move.
const SHORT_IDLE_TIME: f64 = 4.0;
/// If the detector's boxes have never moved, the head is turned after this many seconds.
const LONG_IDLE_TIME: f64 = 30.0;

/// A time for which the picture has been the same.
struct StillPeriod {
    rays: Vec<Vector3<f64>>,
    start: Stamp,
    last: Stamp,
    /// The different aims that have shown it.
    aims: Vec<Aim>,
    /// When a second aim first showed the picture.
    turned: Option<Stamp>,
    /// Whether any two of the aims are less than `SMALL_TURN` apart.
    has_small_turn: bool,
}

impl StillPeriod {
    /// Carries `period` on with a frame, or starts another.
    fn extend(
        period: &mut Option<Self>,
        shot: &Shot,
        rays: &[Vector3<f64>],
        roll: f64,
        within: f64,
    ) {
        period.take_if(|it| rays.is_empty() || count_matches(rays, &it.rays, within) < rays.len());
        if rays.is_empty() {
            return;
        }
        let (start, aim) = (shot.taken, shot.aim);
        let period = period.get_or_insert_with(|| Self {
            rays: rays.to_vec(),
            start,
            last: start,
            aims: vec![aim],
            turned: None,
            has_small_turn: false,
        });
        period.last = shot.taken;
        let differs = |other: &Aim| {
            let [from, to] = [*other, aim].map(|aim| attitude(aim, roll));
            rays.iter().any(|ray| (from * ray - to * ray).norm() > MIN_TURN)
        };
        if period.aims.len() < MAX_AIMS && period.aims.iter().all(differs) {
            let is_near = |other: &Aim| wrap(other.pan - aim.pan).abs() < SMALL_TURN;
            period.has_small_turn |= period.aims.iter().any(is_near);
            period.aims.push(aim);
            period.turned.get_or_insert(shot.taken);
        }
    }

    /// The seconds by which it has outlasted a turn.
    fn since_turn(&self) -> Option<f64> {
        self.turned.map(|turned| self.last.since(turned))
    }

    fn is_proved(&self) -> bool {
        self.aims.len() >= MIN_AIMS && self.since_turn().is_some_and(|time| time >= MAX_LAG)
    }
}

#[derive(Default)]
pub(super) struct StillCheck {
    identical: Option<StillPeriod>,
    alike: Option<StillPeriod>,
    /// Whether the picture has been seen to change while the head stood still.
    has_changed_at_rest: bool,
}

impl StillCheck {
    pub fn observe(&mut self, shot: &Shot, rays: &[Vector3<f64>], roll: f64) {
        self.has_changed_at_rest |= self.identical.as_ref().is_some_and(|period| {
            matches!(period.aims[..], [aim] if aim.is_same(shot.aim))
                && count_matches(rays, &period.rays, IDENTICAL) < rays.len()
        });
        StillPeriod::extend(&mut self.identical, shot, rays, roll, IDENTICAL);
        StillPeriod::extend(&mut self.alike, shot, rays, roll, ALIKE);
    }

    /// An identical picture that is unlikely to be chance is refused for as long as a proof takes.
    pub fn refuses(&self) -> bool {
        let is_significant =
            self.has_changed_at_rest || self.identical.as_ref().is_some_and(|it| it.has_small_turn);
        self.is_found() || (self.is_suspect() && is_significant)
    }

    pub fn is_found(&self) -> bool {
        self.proved().is_some()
    }

    pub fn urgency(&self) -> Urgency {
        let idle = self.identical.as_ref().map_or(0.0, |period| period.last.since(period.start));
        let longest_idle = if self.has_changed_at_rest { SHORT_IDLE_TIME } else { LONG_IDLE_TIME };
        let has_outlasted_turn = |period: &Option<StillPeriod>| {
            period.as_ref().and_then(StillPeriod::since_turn).is_some()
        };
        if self.is_found() {
            Urgency::Never
        } else if self.is_suspect() {
            Urgency::Now
        } else if has_outlasted_turn(&self.alike) || idle > longest_idle {
            Urgency::Soon
        } else {
            Urgency::Never
        }
    }

    pub fn fault(&self, camera: &CameraConfig, has_feedback: bool) -> Option<Fault> {
        let period = self.proved()?;
        let is_identical = self.identical.as_ref().is_some_and(StillPeriod::is_proved);
        let cause = match (is_identical, has_feedback) {
            (true, true) => "the stream has frozen, so restart the camera or its driver",
            (true, false) if self.has_changed_at_rest => {
                "the stream has frozen, so restart the camera or its driver; or the head is stuck"
            }
            (false, true) => {
                "detector.topic may be another camera's, the feedback may only repeat the \
                 commands, or something is on the lens"
            }
            (_, false) => {
                "the head does not obey, so check that its driver takes the commands, in radians; \
                 or the stream has frozen"
            }
        };
        let message = format!(
            "the detections on {} have stayed the same for {:.0} s while the head was sent to other \
             aims: {cause}",
            camera.topic(&camera.detector.topic),
            period.last.since(period.start),
        );
        Some(Fault::new("frozen_picture", message))
    }

    fn proved(&self) -> Option<&StillPeriod> {
        let alike = self.alike.iter().filter(|period| period.has_small_turn);
        self.identical.iter().chain(alike).find(|period| period.is_proved())
    }

    fn is_suspect(&self) -> bool {
        let since_turn = self.identical.as_ref().and_then(StillPeriod::since_turn);
        since_turn.is_some_and(|time| time < 4.0 * MAX_LAG)
    }
}
