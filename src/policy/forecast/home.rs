//! The team's home aims: the joint action that sees most in the long run.
//!
//! Best replies alone can leave a team stuck where only several cameras moving together would gain.
//! Every camera learns much the same density from the same frames, so each finds the same move by
//! itself, and makes its own part. A camera that stays elsewhere is taken to be at home there.

use std::borrow::Cow;

use super::density::Density;
use super::team::Team;
use crate::policy::ground::Ground;

/// Up to this many joint actions, every one is tried.
const SEARCH_BUDGET: usize = 4096;
/// Each camera that is to change its home must add this share of an even part of all the targets.
const SWITCHING_COST: f64 = 0.09;
/// This is added to `SWITCHING_COST` at first. It falls with the square root of the time spent
/// learning.
const EARLY_SWITCHING_COST: f64 = 0.45;
/// If a change of home would add this share by the last few looks alone, the scene has changed.
const SUDDEN_GAIN: f64 = 0.35;
/// In what home is worth, the last few looks have this weight, and the long run the rest.
const RECENT_WEIGHT: f64 = 0.8;
/// A camera's bias towards home is the share of the targets that home sees, to this power.
const HOME_BIAS_POWER: f64 = 4.5;
/// A camera whose bias towards home is below this begins to pursue its tracks.
const PURSUIT_THRESHOLD: f64 = 0.22;
/// At the full bias towards home, the time beyond the horizon counts as this many horizons.
const TERMINAL_HORIZONS: f64 = 1.8;
/// Beyond the horizon, no other aim is worth more than this share of home, however the estimates
/// stand.
const AWAY_SHARE: f64 = 0.92;

pub(super) struct Home {
    /// The camera's own part of the home aims.
    pub own_action: usize,
    /// For each of the camera's own actions, what it sees in the long run with the others at home.
    pub rates: Vec<f64>,
    /// The share of all the targets in the team's reach that the home aims see.
    pub coverage: f64,
}

impl Home {
    pub fn new(ground: &Ground) -> Self {
        Self {
            own_action: 0,
            rates: vec![0.0; ground.team[ground.own].viewpoints.len()],
            coverage: 0.0,
        }
    }

    /// What it is worth to end the horizon at an action, for each round of that horizon.
    pub fn terminal_value(&self, action: usize) -> f64 {
        let at_home = self.rates[self.own_action];
        let rate = if action == self.own_action {
            at_home
        } else {
            AWAY_SHARE * self.rates[action].min(at_home)
        };
        self.bias() * TERMINAL_HORIZONS * rate
    }

    /// How strongly the camera prefers its home aim, from 0 to 1.
    ///
    /// Where home sees nearly everybody there is little to gain by leaving it, and much to lose by
    /// a wrong guess. Where it sees only a few, the tracks are the better guide.
    pub fn bias(&self) -> f64 {
        self.coverage.powf(HOME_BIAS_POWER)
    }

    /// How far the camera goes by its tracks, and not by the density, from 0 to 1.
    pub fn pursuit(&self) -> f64 {
        (1.0 - self.bias() / PURSUIT_THRESHOLD).max(0.0)
    }

    /// Drops the bias towards home, for a camera whose robot is driving. It returns when a search
    /// finds the robot parked.
    pub fn leave(&mut self) {
        self.coverage = 0.0;
    }

    /// Looks for better home aims, starting from those of the teammates that are alive.
    pub fn search(&mut self, ground: &Ground, density: &mut Density, team: &mut Team, now: f64) {
        // No aim of a robot that is driving goes on showing the same ground.
        let held: Vec<_> = (team.members.iter().zip(&ground.team))
            .map(|(member, mate)| member.home(now).filter(|_| !mate.is_driving()))
            .collect();
        let better = |worth: &[f64], switching_cost: f64| {
            let share = worth.iter().sum::<f64>() / held.iter().flatten().count().max(1) as f64;
            let mut joint = held.clone();
            improve(ground, team, worth, &mut joint, switching_cost * share);
            Some(joint).filter(|joint| *joint != held)
        };
        let sudden = better(&density.lately, SUDDEN_GAIN);
        if sudden.is_some() {
            density.reset_long_run();
        }
        // Covering for a stuck teammate is undone afterwards, so it need not wait for more
        // evidence.
        let early = if team.has_stuck_member() { 0.0 } else { EARLY_SWITCHING_COST };
        let switching_cost = SWITCHING_COST + early / density.evidence().sqrt().max(1.0);
        let joint = sudden
            .or_else(|| better(&density.usual, switching_cost))
            .unwrap_or_else(|| held.clone());
        for ((member, new), old) in team.members.iter_mut().zip(&joint).zip(&held) {
            new.filter(|_| new != old).into_iter().for_each(|action| member.expect_at(action));
        }

        self.adopt(ground, density, &joint);
    }

    /// Takes `joint` as the home aims, and works out what they see and what each own action would.
    fn adopt(&mut self, ground: &Ground, density: &Density, joint: &[Option<usize>]) {
        let mut unwatched: Vec<f64> = density
            .usual
            .iter()
            .zip(&density.lately)
            .map(|(usual, lately)| usual + RECENT_WEIGHT * (lately - usual))
            .collect();
        self.coverage =
            ground.cover.value(&unwatched, joint) / unwatched.iter().sum::<f64>().max(1e-9);
        for (camera, action) in joint.iter().enumerate().filter(|&(camera, _)| camera != ground.own)
        {
            action
                .iter()
                .flat_map(|&action| ground.cover.shown_by(camera, action))
                .for_each(|region| unwatched[region] = 0.0);
        }
        for (action, rate) in self.rates.iter_mut().enumerate() {
            *rate = ground.cover.shown_by(ground.own, action).map(|region| unwatched[region]).sum();
        }
        self.own_action = joint[ground.own].unwrap_or(self.own_action);
    }
}

/// Improves `joint`, in which a camera that is stuck keeps its action.
fn improve(
    ground: &Ground,
    team: &Team,
    worth: &[f64],
    joint: &mut [Option<usize>],
    switching_cost: f64,
) {
    let stuck = (0..joint.len()).filter(|&camera| team.members[camera].is_stuck);
    let stuck: Vec<_> = stuck.filter_map(|camera| Some((camera, joint[camera].take()?))).collect();
    let mut unwatched = Cow::Borrowed(worth);
    for &(camera, action) in &stuck {
        ground.cover.shown_by(camera, action).for_each(|region| unwatched.to_mut()[region] = 0.0);
    }
    ground.cover.improve(&unwatched, joint, switching_cost, SEARCH_BUDGET);
    stuck.into_iter().for_each(|(camera, action)| joint[camera] = Some(action));
}
