//! Where the cameras nearby are likely to point, and what that leaves to this one.
//!
//! Their messages are old by now, so each is taken to reason as this camera does: in the rig's
//! order, each in turn moves to its best aim given the others'. Cameras that have much the same
//! tracks reach much the same plan, and so do not all make for one crowd, or all leave it.

use super::horizon::{Horizon, Plan, Rates};
use super::member::{Direction, Member};
use super::prediction::Prediction;
use crate::policy::Neighbourhood;
use crate::policy::ground::Ground;

/// What is expected of each camera of the ground's team, in the same order.
pub(super) struct Team {
    pub members: Vec<Member>,
    /// The rates and the plan of one best reply are kept only to save allocations.
    rates: Rates,
    plan: Plan,
}

impl Team {
    pub fn new(known: &Neighbourhood) -> Self {
        let members = known
            .team()
            .into_iter()
            .enumerate()
            .map(|(team_index, camera)| Member::new(team_index, camera, known));
        Self { members: members.collect(), rates: Rates::default(), plan: Plan::default() }
    }

    pub fn has_stuck_member(&self) -> bool {
        self.members.iter().any(|member| member.is_stuck)
    }

    /// Works out how much of each target and region the other cameras will leave to this one.
    pub fn predict_claims(
        &mut self,
        now: f64,
        home_bias: f64,
        ground: &Ground,
        horizon: &Horizon,
        prediction: &mut Prediction,
    ) {
        self.members[ground.own].predict_views(ground, prediction);
        if self.members.len() == 1 {
            return;
        }
        for (index, member) in self.members.iter_mut().enumerate() {
            member.reset_claims(now, home_bias);
            if index != ground.own && member.newest.is_some() {
                member.predict_views(ground, prediction);
            }
        }
        let heard = |member: &&mut Member| member.newest.is_some();
        self.members
            .iter_mut()
            .filter(heard)
            .for_each(|member| member.apply_claims(ground, prediction, Direction::Claim));
        for member in self.members.iter_mut().filter(heard) {
            member.apply_claims(ground, prediction, Direction::Release);
            if let Some(wanted) =
                member.best_reply(ground, prediction, horizon, &mut self.rates, &mut self.plan)
            {
                member.shift_claim(now, wanted);
            }
            member.apply_claims(ground, prediction, Direction::Claim);
        }
        let own = Some(&self.members[ground.own]).filter(|own| own.newest.is_some());
        own.into_iter().for_each(|own| own.apply_claims(ground, prediction, Direction::Release));
    }
}
