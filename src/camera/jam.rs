//! Stops a joint from pushing against what it cannot move. It tries again, ever more rarely.

use super::feedback::DISTINCT_TOLERANCES;
use crate::rig::Stamp;

/// A joint is jammed once it has stalled at one place for this many seconds, and two rounds.
const PUSHING_TIME: f64 = 2.0;
/// The first wait between two tries, in seconds. Each later wait is twice the one before.
const FIRST_BACKOFF: f64 = 10.0;
/// The longest wait between two tries, in seconds.
const MAX_BACKOFF: f64 = 600.0;

/// A joint at rest away from where it was sent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stall {
    pub position: f64,
    pub target: f64,
}

/// A place at which the joint has stalled.
#[derive(Clone, Copy)]
struct Obstacle {
    stall: Stall,
    /// Whether the joint stalled well short of its target. One that stalls just short may only be
    /// inexact, and can still go further.
    is_definite: bool,
    /// The number of rounds that have ended against the obstacle since the last backoff.
    rounds: u32,
    /// The length of the next backoff, in seconds.
    next_backoff: f64,
    /// The end of the current backoff. Until then, the joint is not sent past the obstacle.
    avoided_until: Option<Stamp>,
}

impl Obstacle {
    fn is_avoided(&self) -> bool {
        self.avoided_until.is_some()
    }
}

pub(super) struct Jam {
    tolerance: f64,
    period: f64,
    /// The obstacle that keeps the joint from going lower.
    below: Option<Obstacle>,
    /// The obstacle that keeps the joint from going higher.
    above: Option<Obstacle>,
}

impl Jam {
    pub fn new(tolerance: f64, period: f64) -> Self {
        Self { tolerance, period, below: None, above: None }
    }

    /// Takes in how a round has ended: where the joint is by its feedback, and whether it stalled.
    pub fn end_round(&mut self, now: Stamp, position: f64, stall: Option<Stall>) {
        let margin = DISTINCT_TOLERANCES * self.tolerance;
        self.below.take_if(|it| it.stall.position - position > margin);
        self.above.take_if(|it| position - it.stall.position > margin);
        for obstacle in self.below.iter_mut().chain(&mut self.above) {
            obstacle.avoided_until.take_if(|until| now >= *until);
        }
        if let Some(stall) = stall {
            self.record_stall(now, stall);
        }
    }

    /// Counts a round that ended in a stall, and starts a backoff once there have been enough.
    fn record_stall(&mut self, now: Stamp, stall: Stall) {
        let margin = DISTINCT_TOLERANCES * self.tolerance;
        let is_definite = (stall.target - stall.position).abs() > margin;
        let side = if stall.target > stall.position { &mut self.above } else { &mut self.below };
        if side.is_some_and(|it| it.is_avoided() && (it.is_definite || !is_definite)) {
            return;
        }
        side.take_if(|it| {
            (it.stall.position - stall.position).abs() > margin || (is_definite && !it.is_definite)
        });
        let obstacle = side.get_or_insert(Obstacle {
            stall,
            is_definite,
            rounds: 0,
            next_backoff: FIRST_BACKOFF,
            avoided_until: None,
        });
        (obstacle.stall, obstacle.is_definite) = (stall, is_definite);
        obstacle.rounds += 1;
        if obstacle.rounds >= 2 && f64::from(obstacle.rounds) * self.period >= PUSHING_TIME {
            obstacle.avoided_until = Some(now.plus(obstacle.next_backoff));
            (obstacle.rounds, obstacle.next_backoff) =
                (0, (2.0 * obstacle.next_backoff).min(MAX_BACKOFF));
        }
    }

    /// The stall that the joint is being kept from, if there is one.
    pub fn stall(&self) -> Option<Stall> {
        self.above.into_iter().chain(self.below).find(Obstacle::is_avoided).map(|it| it.stall)
    }

    /// The nearest position to `goal` that the joint can get to.
    pub fn limit(&self, goal: f64) -> f64 {
        let stop = |side: Option<Obstacle>| {
            let applies =
                |it: &Obstacle| it.is_definite || (goal - it.stall.target).abs() <= self.tolerance;
            side.filter(Obstacle::is_avoided).filter(applies).map(|it| it.stall.position)
        };
        let goal = stop(self.below).map_or(goal, |lowest| goal.max(lowest));
        stop(self.above).map_or(goal, |highest| goal.min(highest))
    }

    /// Whether the joint cannot even get near to `goal`.
    pub fn blocks(&self, goal: f64) -> bool {
        (self.limit(goal) - goal).abs() > DISTINCT_TOLERANCES * self.tolerance
    }

    /// Whether `goal` is past a place where the joint has stalled, and has not got by since.
    pub fn is_past_stall(&self, goal: f64) -> bool {
        self.below.is_some_and(|it| it.stall.position - goal > self.tolerance)
            || self.above.is_some_and(|it| goal - it.stall.position > self.tolerance)
    }
}
