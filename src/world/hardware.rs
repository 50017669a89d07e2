//! One camera's simulated head and detector together, and when each has something to say.

use std::collections::VecDeque;

use rand::Rng;

use super::detector::{Exposure, SimulatedDetector};
use super::{Scene, SimulatedHead};
use crate::geometry::{Aim, Base};
use crate::rig::{Axes, CameraId, Rig, Stamp, Stream};

/// No detector is simulated as giving more frames in a round than this.
const MAX_FRAMES: f64 = 100.0;
/// A head gives feedback this often, in seconds, or ten times a round if that is more often.
const FEEDBACK_INTERVAL: f64 = 0.1;
/// No more than this many frames wait for their instant. Further commands are a flood.
const MAX_TRIGGERS: usize = 1000;

/// What a driver publishes.
pub enum Reading {
    Feedback { stamp: Stamp, joints: Axes<Option<f64>> },
    Frame { stamp: Stamp, exposure: Exposure },
}

/// Something that happens at a steady rate, which has nothing to do with the rounds.
struct Ticker {
    interval: f64,
    /// How far into an interval it first happens, as a share of one.
    phase: f64,
    next: Stamp,
}

impl Ticker {
    fn tick(&mut self, now: Stamp) -> bool {
        let is_due = self.next == now;
        if is_due {
            self.next = now.plus(self.interval);
        }
        is_due
    }
}

/// The simulated drivers of one camera.
///
/// Call `start`, then `advance` whenever `next_event` has come, and `command` as commands arrive.
/// After each `advance`, call `poll_reading` until it gives `None`.
///
/// A detector with a `frame_interval` runs freely, whatever the head is doing. One without is the
/// paper's: it gives one frame for each command, as soon as the head has settled.
pub struct Hardware {
    head: SimulatedHead,
    detector: SimulatedDetector,
    frames: Option<Ticker>,
    has_feedback: bool,
    feedback: Option<Ticker>,
    /// The instants of the frames that commands have asked for, earliest first.
    triggers: VecDeque<Stamp>,
    stream_lag: f64,
    latency: f64,
    /// The readings that are on their way, each with when it is published, earliest first.
    readings: VecDeque<(Stamp, Reading)>,
}

impl Hardware {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let (config, period) = (&rig[camera], rig.period().seconds());
        let mut random = Stream::Drivers(camera).open(rig.seed);
        let mut ticker =
            |interval| Ticker { interval, phase: random.random(), next: Stamp(i64::MAX) };
        let (interval, has_feedback) =
            (config.detector.frame_interval, config.feedback_topic().is_some());
        Self {
            head: SimulatedHead::new(rig, camera),
            detector: SimulatedDetector::new(rig, camera),
            frames: (interval > 0.0).then(|| ticker(interval.max(period / MAX_FRAMES))),
            has_feedback,
            feedback: (interval > 0.0 && has_feedback)
                .then(|| ticker(FEEDBACK_INTERVAL.min(period / 10.0))),
            triggers: VecDeque::new(),
            stream_lag: config.true_lag(),
            latency: config.detector.latency,
            readings: VecDeque::new(),
        }
    }

    /// Starts the drivers, or starts them afresh when time has jumped.
    pub fn start(&mut self, now: Stamp) {
        for ticker in [&mut self.frames, &mut self.feedback].into_iter().flatten() {
            ticker.next = now.plus(ticker.phase * ticker.interval);
        }
        self.triggers.clear();
        self.readings.clear();
    }

    /// Passes a command to the head. One with no joints in it only asks for a frame, as a fixed
    /// camera's does.
    pub fn command(&mut self, at: Stamp, joints: Axes<Option<f64>>) {
        let settled = self.head.command(at, joints);
        if self.frames.is_none() && self.triggers.len() < MAX_TRIGGERS {
            self.triggers.insert(self.triggers.partition_point(|&other| other <= settled), settled);
        }
    }

    pub fn aim(&self, at: Stamp) -> Aim {
        self.head.aim(at)
    }

    /// The instant of the next event. It is the end of time if nothing is going to happen.
    #[inline]
    pub fn next_event(&self) -> Stamp {
        let tick = |ticker: &Option<Ticker>| ticker.as_ref().map(|ticker| ticker.next);
        let (trigger, reading) =
            (self.triggers.front().copied(), self.readings.front().map(|(due, _)| *due));
        let events = [tick(&self.frames), tick(&self.feedback), trigger, reading];
        events.into_iter().fold(Stamp(i64::MAX), |first, at| at.map_or(first, |at| at.min(first)))
    }

    /// Does what is due at `now`, which `next_event` gave. With no `scene` there is no frame. A
    /// camera on a robot takes it from `base`.
    pub fn advance(&mut self, now: Stamp, scene: Option<&Scene>, base: Option<Base>) {
        let triggered = self.triggers.pop_front_if(|trigger| *trigger == now).is_some();
        let [frame_due, feedback_due] = [&mut self.frames, &mut self.feedback]
            .map(|ticker| ticker.as_mut().is_some_and(|it| it.tick(now)));
        if feedback_due || (triggered && self.has_feedback) {
            self.readings
                .push_front((now, Reading::Feedback { stamp: now, joints: self.head.joints(now) }));
        }
        if let Some(scene) = scene.filter(|_| triggered || frame_due) {
            let (stamp, exposure) = (
                now.plus(self.stream_lag),
                self.detector.expose(scene, now, self.head.aim(now), base),
            );
            self.readings.push_back((stamp.plus(self.latency), Reading::Frame { stamp, exposure }));
        }
    }

    #[inline]
    pub fn poll_reading(&mut self, now: Stamp) -> Option<Reading> {
        self.readings.pop_front_if(|(due, _)| *due <= now).map(|(_, reading)| reading)
    }
}
