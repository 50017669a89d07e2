//! Who decides where the head goes in a round.
//!
//! An operator's hold comes first, then a point of attention, then a detour that checks the drivers,
//! and then the policy. Private zones restrict the last three.

use super::Camera;
use crate::geometry::Aim;
use crate::policy::Situation;
use crate::rig::{Round, Stamp};

pub(super) struct Choice {
    /// The probability with which each action is to be drawn.
    pub probabilities: Vec<f64>,
    /// The aim to which the head goes in place of the action's, if it is on a detour.
    pub detour: Option<Aim>,
    /// Whether the camera itself points the head, and so can learn from the round.
    pub is_own: bool,
}

impl Camera {
    /// The policy is always asked, so that it keeps track of the rounds.
    pub(super) fn choose(&mut self, now: Stamp, round: Round) -> Choice {
        let mut probabilities = vec![0.0; self.aims.len()];
        self.policy.distribution(&Situation { round, held: self.aim(now) }, &mut probabilities);
        self.hold.take_if(|hold| hold.is_released);
        let attended = self.attended_action(now);
        let mut detour = None;
        if let Some(action) = self.directed.take().or(attended) {
            probabilities.fill(0.0);
            probabilities[action] = 1.0;
        } else if self.hold.is_none() {
            detour = self.steer(now, &mut probabilities);
        }
        let is_own = self.hold.is_none() && attended.is_none() && detour.is_none();
        if let (Some(guard), Some((taken, base))) = (&self.privacy, &self.base) {
            let age = now.since(*taken);
            detour.take_if(|aim| !guard.allows(base, age, *aim));
            guard.restrict(base, age, &self.aims, &mut probabilities);
        }
        Choice { probabilities, detour, is_own }
    }

    /// The action that shows a point of attention, if this is the camera to look at one.
    fn attended_action(&mut self, now: Stamp) -> Option<usize> {
        if self.attention.has_requests() {
            self.rank_robots(now);
        }
        self.attention.direct(now, self.id, |camera| self.links.is_able(now, camera))
    }
}
