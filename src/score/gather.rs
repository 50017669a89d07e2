//! Collects the reports and the ground truth of each round. It has no clock: the reports' own round
//! numbers tell it when to stop waiting, so a bag replays exactly as the rig ran.

use std::collections::VecDeque;
use std::rc::Rc;

use super::consensus::Consensus;
use crate::camera::Report;
use crate::rig::{Period, Rig, Round, Stamp};
use crate::world::Scene;

/// The seconds for which a missing report is waited for, beyond the detector's latency.
const REPORT_TIMEOUT: f64 = 2.0;

pub(super) struct Gathered {
    pub round: Round,
    /// The report of each camera, if it came.
    pub reports: Vec<Option<Report>>,
    pub scene: Option<Rc<Scene>>,
    /// Whether the cameras' clocks jumped just before this round.
    pub after_jump: bool,
}

#[derive(Default)]
struct Pending {
    /// The report of each camera. The list is empty until the first one comes.
    reports: Vec<Option<Report>>,
    count: usize,
}

pub(super) struct Gather {
    cameras: usize,
    period: Period,
    /// The rounds for which a missing report is waited for.
    timeout: i64,
    expects_truth: bool,
    /// The round at the front of `pending`. It is `None` before the first report.
    next: Option<Round>,
    pending: VecDeque<Pending>,
    scenes: VecDeque<Rc<Scene>>,
    ready: VecDeque<Gathered>,
    consensus: Consensus,
    jumped: bool,
    /// The number of reports that were repeated, too late, or from a clock that disagrees with the
    /// others.
    pub ignored: u64,
}

impl Gather {
    pub fn new(rig: &Rig, expects_truth: bool) -> Self {
        let latency = rig.cameras.iter().map(|camera| camera.detector.latency).fold(0.0, f64::max);
        let timeout = rig.period().rounds_in(REPORT_TIMEOUT + 2.0 * latency).max(3);
        Self {
            cameras: rig.cameras.len(),
            period: rig.period(),
            timeout,
            expects_truth,
            next: None,
            pending: VecDeque::new(),
            scenes: VecDeque::new(),
            ready: VecDeque::new(),
            consensus: Consensus::new(rig.cameras.len(), timeout),
            jumped: false,
            ignored: 0,
        }
    }

    pub fn handle_report(&mut self, report: Report) {
        let (camera, round) = (report.played.camera, report.played.round);
        let next = *self.next.get_or_insert(round);
        let fits = (0..self.window()).contains(&(round - next));
        let stored = fits && self.store((round - next) as usize, report);
        self.ignored += u64::from(!stored);
        match self.consensus.vote(camera, round, fits, next) {
            Some(now) if (-1..self.window()).contains(&(now - next)) => {
                (self.timeout..=now - next).for_each(|_| self.release());
            }
            Some(now) => {
                self.flush();
                (self.next, self.jumped) = (Some(now + 1), true);
            }
            None => {}
        }
        self.advance();
    }

    pub fn handle_truth(&mut self, scene: Rc<Scene>) {
        if self.scenes.back().is_some_and(|newest| newest.start() >= scene.start()) {
            self.scenes.retain(|older| older.start() < scene.start());
        }
        if self.scenes.len() as i64 > self.window() {
            self.scenes.pop_front();
        }
        self.scenes.push_back(scene);
        self.advance();
    }

    /// Stops waiting. Rounds after the last whole one were cut short, and are left out.
    pub fn flush(&mut self) {
        let whole = (0..self.pending.len()).rfind(|&index| self.is_whole(index));
        whole.into_iter().flat_map(|last| 0..=last).for_each(|_| self.release());
        self.pending.clear();
    }

    pub fn poll(&mut self) -> Option<Gathered> {
        self.ready.pop_front()
    }

    /// How many rounds are gathered at once.
    fn window(&self) -> i64 {
        2 * self.timeout + 2
    }

    /// Keeps a report. Returns false if the camera has reported this round before.
    fn store(&mut self, index: usize, report: Report) -> bool {
        if index >= self.pending.len() {
            self.pending.resize_with(index + 1, Pending::default);
        }
        let pending = &mut self.pending[index];
        pending.reports.resize_with(self.cameras, || None);
        let slot = &mut pending.reports[report.played.camera.0];
        let vacant = slot.is_none();
        pending.count += usize::from(vacant);
        slot.get_or_insert(report);
        vacant
    }

    fn advance(&mut self) {
        while self.is_whole(0) {
            self.release();
        }
    }

    fn is_whole(&self, index: usize) -> bool {
        self.pending.get(index).is_some_and(|pending| {
            pending.count == self.cameras
                && self.measured(pending).is_none_or(|measured| {
                    !self.expects_truth
                        || self.scenes.back().is_some_and(|newest| measured < self.end_of(newest))
                })
        })
    }

    fn release(&mut self) {
        let Some(round) = self.next else { return };
        let mut pending = self.pending.pop_front().unwrap_or_default();
        self.next = Some(round + 1);
        // The scene is found by stamp and not by round, because a camera's clock need not be the
        // one that stamps frames.
        let instant = self.measured(&pending).unwrap_or(self.period.start(round));
        let scene = self.scenes.iter().rfind(|scene| scene.start() <= instant);
        let scene = scene.filter(|scene| instant < self.end_of(scene)).cloned();
        pending.reports.resize(self.cameras, None);
        let after_jump = std::mem::take(&mut self.jumped);
        self.ready.push_back(Gathered { round, reports: pending.reports, scene, after_jump });
    }

    /// The median stamp of a round's frames.
    fn measured(&self, pending: &Pending) -> Option<Stamp> {
        let framed =
            pending.reports.iter().flatten().filter(|report| report.played.observation.is_some());
        let mut stamps = Vec::with_capacity(pending.count);
        stamps.extend(framed.map(|report| report.measured));
        let middle = stamps.len().checked_sub(1)? / 2;
        Some(*stamps.select_nth_unstable(middle).1)
    }

    fn end_of(&self, scene: &Scene) -> Stamp {
        scene.start().plus(self.period.seconds())
    }
}
