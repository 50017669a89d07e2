//! When a camera's picture was usable, worked out from its reports and how fast its head moves.

use crate::camera::Report;
use crate::geometry::{Aim, Viewpoint};
use crate::rig::{Axes, CameraId, Rig, Round, Schedule, Stamp};
use crate::world::SimulatedHead;

/// What a camera shows from when its head settles until its next round starts.
pub(super) struct SettledView {
    pub viewpoint: Viewpoint,
    usable_from: Stamp,
}

/// Follows one head through its reports.
pub(super) struct HeadReplay {
    head: SimulatedHead,
    schedule: Schedule,
    aims: Vec<Aim>,
    /// When the camera's current round began. It is `None` until the head's position is known.
    start: Option<Stamp>,
    /// The view of the current round. A round with no frame has none.
    pub current: Option<SettledView>,
    previous: Option<SettledView>,
}

impl HeadReplay {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        Self {
            head: SimulatedHead::new(rig, camera),
            schedule: rig.schedule(camera),
            aims: rig[camera].aims(),
            start: None,
            current: None,
            previous: None,
        }
    }

    /// Forgets where the head was, because time has jumped.
    pub fn restart(&mut self) {
        (self.start, self.current) = (None, None);
    }

    /// Takes in the next round, and returns whether the head started to move in it.
    pub fn advance(
        &mut self,
        round: Round,
        report: Option<&Report>,
        viewpoint: Option<&Viewpoint>,
    ) -> bool {
        self.previous = self.current.take();
        let Some(Report { played, measured, .. }) = report else { return false };
        let (period, own_start) = (self.schedule.period, self.schedule.start(round));
        // The frame's stamp says where the round lies on the clock that the ground truth has.
        let (start, goal) = match &played.observation {
            Some(frame) => (
                measured.plus((period.phase(round, own_start) - frame.phase) * period.seconds()),
                played.aim,
            ),
            None => (own_start, self.aims[played.action]),
        };
        let commands = self.head.commands_for(goal);
        let is_known = self.start.replace(start).is_some();
        let settled = self.head.command(if is_known { start } else { Stamp(i64::MIN) }, commands);
        self.current = viewpoint.map(|viewpoint| SettledView {
            viewpoint: viewpoint.clone(),
            usable_from: settled.max(start),
        });
        is_known && commands != Axes::default()
    }

    pub fn viewpoint_at(&self, at: Stamp) -> Option<&Viewpoint> {
        let view =
            if self.start.is_some_and(|start| at < start) { &self.previous } else { &self.current };
        view.as_ref().filter(|view| at >= view.usable_from).map(|view| &view.viewpoint)
    }

    /// The share of the current round for which the head was settled.
    pub fn usable_share(&self) -> f64 {
        let blind = self
            .current
            .as_ref()
            .zip(self.start)
            .map(|(view, start)| view.usable_from.since(start));
        blind.map_or(0.0, |seconds| (1.0 - seconds / self.schedule.period.seconds()).max(0.0))
    }
}
