//! A camera's counters, and running means of its recent past, from which its faults are told.

use serde::Serialize;

use super::Frame;
use crate::rig::{Rig, Stamp};

/// Totals since the camera started.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Counters {
    pub rounds: u64,
    pub rounds_missed: u64,
    pub rounds_without_frame: u64,
    pub clock_steps: u64,
    pub frames: u64,
    /// The frames that could not be read, or could not be true.
    pub frames_refused: u64,
    /// The number of well-formed headings, whatever became of them.
    pub headings: u64,
    pub duplicates: u64,
    pub late: u64,
    pub expired: u64,
    pub malformed: u64,
    pub unknown_sender: u64,
    pub wild_round: u64,
    pub overflow: u64,
}

impl Counters {
    fn dropped(&self) -> u64 {
        self.malformed + self.unknown_sender + self.wild_round + self.overflow
    }
}

#[derive(Clone, Copy)]
pub(super) struct LastFrame {
    pub came: Stamp,
    /// How old the frame was when it came, in seconds.
    pub age: f64,
    /// The sensor's own stamp.
    stamp: Stamp,
    /// When a frame with that stamp first came.
    pub stamp_first_came: Stamp,
}

/// A jump of the camera's clock.
#[derive(Clone, Copy)]
pub(super) struct ClockStep {
    pub at: Stamp,
    pub seconds: f64,
}

/// The recent past, from which faults are told.
#[derive(Default)]
pub(super) struct Health {
    /// The weight of one round in the running means below.
    weight: f64,
    /// About how far back the running means reach, in seconds.
    memory: f64,
    start_up: f64,
    pub since: Option<Stamp>,
    pub frameless: f64,
    pub missed: f64,
    pub off_course: f64,
    pub last_frame: Option<LastFrame>,
    /// When a frame was last refused. Another fault says why, so such rounds do not lack frames.
    pub last_refusal: Option<Stamp>,
    pub last_step: Option<ClockStep>,
    dropped: u64,
    pub last_drop: Option<Stamp>,
}

impl Health {
    pub fn new(rig: &Rig) -> Self {
        let (period, start_up) = (rig.period(), rig.start_up());
        let rounds = period.rounds_in(3.0).max(10) as f64;
        Self {
            weight: 1.0 / rounds,
            memory: rounds * period.seconds(),
            start_up,
            ..Self::default()
        }
    }

    pub fn round_started(
        &mut self,
        now: Stamp,
        missed: i64,
        off_course: bool,
        counters: &Counters,
    ) {
        self.since.get_or_insert(now);
        // One long stall counts as two rounds: it is the habit of missing them that is a fault.
        for _ in 0..missed.min(2) {
            self.missed += self.weight * (1.0 - self.missed);
        }
        self.missed -= self.weight * self.missed;
        self.off_course += self.weight * (f64::from(off_course) - self.off_course);
        if std::mem::replace(&mut self.dropped, counters.dropped()) != self.dropped {
            self.last_drop = Some(now);
        }
    }

    pub fn round_ended(&mut self, now: Stamp, framed: bool) {
        let excused = (self.last_frame.is_none() && self.is_starting(now)) || self.is_refusing(now);
        self.frameless += self.weight * (f64::from(!framed && !excused) - self.frameless);
    }

    pub fn clock_stepped(&mut self, now: Stamp, by: f64) {
        let Self { weight, memory, start_up, dropped, .. } = *self;
        *self = Self {
            weight,
            memory,
            start_up,
            dropped,
            last_step: Some(ClockStep { at: now, seconds: by }),
            ..Self::default()
        };
    }

    /// Whether no frame at all has come for a good many rounds.
    pub fn is_blind(&self, now: Stamp) -> bool {
        let last = self.last_frame.map(|frame| frame.came).or(self.since);
        last.is_some_and(|last| now.since(last) > self.memory)
    }

    pub fn frame_came(&mut self, now: Stamp, frame: &Frame) {
        if self.is_blind(now) {
            self.frameless = 0.0;
        }
        let same_stamp = self.last_frame.filter(|last| last.stamp == frame.stamp);
        self.last_frame = Some(LastFrame {
            came: now,
            age: now.since(frame.taken),
            stamp: frame.stamp,
            stamp_first_came: same_stamp.map_or(now, |last| last.stamp_first_came),
        });
    }

    pub fn is_refusing(&self, now: Stamp) -> bool {
        self.last_refusal.is_some_and(|last| now.since(last) < self.memory / 2.0)
    }

    pub fn is_starting(&self, now: Stamp) -> bool {
        self.since.is_none_or(|since| now.since(since) < self.start_up)
    }
}
