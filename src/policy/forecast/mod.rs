//! The forecast policy: turns to where the targets will be, and falls back on the fixed headings
//! when that does not pay. docs/forecast.md describes it.
//!
//! `tracker` and `unseen` say where targets are, `team` which of them other cameras will cover,
//! `worth` and `turns` what each heading would earn, and `hedge` how far to believe it all.

mod hedge;
mod look;
mod sector;
mod team;
#[cfg(test)]
mod tests;
mod track;
mod tracker;
mod turns;
mod unseen;
mod worth;

use hedge::Hedge;
use look::{Look, Witness};
use sector::Bearing;
use team::{Prospect, Team};
use tracker::Tracker;
use turns::Turns;
use unseen::Unseen;
use worth::Worth;

use super::{Play, Policy, Situation};
use crate::objective::{Observation, reward_scale};
use crate::rig::{CameraId, Rig, Round};

/// What a round's gain counts for, beside that of the round before, in weighing up a long turn.
const PATIENCE: f64 = 0.7;
/// A neighbour's frame that is more rounds than this behind its newest adds too little to be worth
/// the work, which would otherwise grow with d̄.
const OVERTAKEN: f64 = 3.5;
/// The frames over which their instant in the round is averaged.
const PHASE_MEMORY: f64 = 8.0;

pub(super) struct Forecast {
    camera: CameraId,
    witness: Witness,
    yaws: Vec<f64>,
    /// A neighbour's message with this many sightings may have left some out.
    max_sightings: usize,
    scale: f64,
    tracker: Tracker,
    unseen: Unseen,
    team: Team,
    worth: Worth,
    turns: Turns,
    hedge: Hedge,
    /// This camera's newest frame, and how far into a round it usually takes one.
    own: Option<Look>,
    phase: f64,
    prospects: Vec<Prospect>,
    /// The prospects in range, and what seeing each is worth.
    in_range: Vec<(Bearing, f64)>,
    /// By action, the marginal gain expected in this round.
    gains: Vec<f64>,
}

impl Forecast {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let witness = Witness::new(&rig[camera]);
        Self {
            camera,
            witness,
            yaws: rig[camera].yaws(),
            max_sightings: rig.links.max_sightings,
            scale: reward_scale(rig),
            tracker: Tracker::new(witness.view),
            unseen: Unseen::new(witness.view),
            team: Team::new(rig, camera),
            worth: Worth::new(rig, camera),
            turns: Turns::new(rig, camera),
            hedge: Hedge::new(rig, camera),
            own: None,
            phase: 0.0,
            prospects: Vec::new(),
            in_range: Vec::new(),
            gains: Vec::new(),
        }
    }

    /// Moves what is known on to the instant `now`.
    fn look_ahead(&mut self, now: f64) {
        self.tracker.advance(now);
        self.unseen.advance();
        let prospect = |(blur, credence)| Prospect { blur, credence, unclaimed: 1.0 };
        self.prospects.clear();
        self.prospects.extend(self.tracker.targets().map(prospect));
        self.team.share_out(now, &mut self.prospects);
        self.in_range.clear();
        self.in_range.extend(self.prospects.iter().filter_map(|prospect| {
            let Prospect { blur, credence, unclaimed } = *prospect;
            let bearing = Bearing::of(&self.witness.view, blur)?;
            Some((bearing, credence * self.worth.of_tracked(blur, unclaimed)))
        }));
    }

    /// Fills `gains`, and gives the action that earns most over this round and those after it.
    fn advise(&mut self, reach: &[f64]) -> usize {
        let unseen_worth = self.worth.of_unseen();
        let gain = |yaw: f64| {
            let tracked = self.in_range.iter().map(|(bearing, worth)| worth * bearing.in_view(yaw));
            self.witness.detects * (tracked.sum::<f64>() + unseen_worth * self.unseen.in_view(yaw))
        };
        self.gains.clear();
        self.gains.extend(reach.iter().copied().map(gain));
        best((0..self.yaws.len()).map(|action| {
            let (goal, now) = (self.yaws[action], self.gains[action]);
            let held = self.own.map_or(goal, |look| look.yaw);
            let wait = self.turns.rounds_before(held, reach[action], goal);
            if wait == 0.0 {
                return now;
            }
            let on_the_way = if self.turns.sees_on_the_way() { now } else { 0.0 };
            (1.0 - PATIENCE) * on_the_way + PATIENCE.powf(wait) * gain(goal)
        }))
    }
}

impl Policy for Forecast {
    fn distribution(&mut self, situation: &Situation, probabilities: &mut [f64]) {
        self.look_ahead(situation.round.0 as f64 + self.phase);
        let advice = self.advise(situation.reach);
        let rewards = self.gains.iter().map(|gain| (gain / self.scale).min(1.0));
        self.hedge.distribution(situation.round, advice, rewards, probabilities);
    }

    fn log_weights(&self) -> &[f64] {
        self.hedge.log_weights()
    }

    fn observe(&mut self, camera: CameraId, round: Round, observation: &Observation) {
        let Some(member) = self.team.member(camera) else { return };
        let Observation { facing, phase, sightings } = observation;
        let phase = phase.clamp(0.0, 1.0);
        let (time, yaw) = (round.0 as f64 + phase, facing.y.atan2(facing.x));
        match member.last {
            Some((newest, _)) if newest - time > OVERTAKEN => return,
            Some((newest, _)) if newest > time => {}
            _ => member.last = Some((time, yaw)),
        }
        let look = Look { witness: member.witness, time, yaw };
        if camera == self.camera {
            self.own = Some(look);
            self.phase += (phase - self.phase) / PHASE_MEMORY;
        }
        let whole = camera == self.camera || sightings.len() < self.max_sightings;
        let on_new = |position| self.unseen.found(position, look.witness.credence);
        self.tracker.fuse(look, sightings, whole, self.own, on_new);
        self.unseen.looked(look, self.tracker.age(time));
    }

    fn learn(&mut self, play: &Play, previous: Option<f64>, reward: f64) {
        self.hedge.learn(play, previous, reward);
    }

    fn restart(&mut self) {
        self.tracker.clear();
        self.team.restart();
        self.hedge.restart();
        self.own = None;
    }
}

/// The index of the greatest.
fn best(values: impl IntoIterator<Item = f64>) -> usize {
    values.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
}
