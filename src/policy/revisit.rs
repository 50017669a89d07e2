//! Makes any policy look around: ground that nobody has seen for too long comes before all else.

use std::rc::Rc;

use super::ground::Ground;
use super::learnt::{LastLook, MAX_AMOUNT};
use super::{Learnt, Neighbourhood, Play, Policy, Situation};
use crate::rig::{CameraId, Round};
use crate::tracking::Observation;

/// The rounds beyond its journey that an aim is given to show its ground. A jammed head or a dead
/// detector must not hold the camera for ever.
const SPARE_ROUNDS: i64 = 3;

/// A camera begins by looking at all of its ground, if that takes no more than this many rounds.
const MAX_FIRST_TOUR: f64 = 40.0;
/// However eager its policy is, a camera leaves this many tours' time between two.
const MIN_TOURS_BETWEEN: f64 = 5.0;

/// One region of the camera's reach that must be seen regularly. Times are in rounds.
struct RevisitRule {
    region: usize,
    /// The longest time between two looks.
    limit: f64,
    /// How long before that limit the camera must set out.
    lead_time: f64,
}

/// An aim that the camera is on its way to.
#[derive(Clone, Copy)]
struct Visit {
    action: usize,
    /// The region that the visit is for.
    region: usize,
    /// When that region had last been seen, as the camera set out.
    last_seen: f64,
    /// The round in which the visit is abandoned.
    give_up_round: Round,
}

/// Wraps a policy, and overrides its choice whenever some ground is due to be seen again.
pub(super) struct RevisitScheduler {
    policy: Box<dyn Policy>,
    ground: Rc<Ground>,
    period: f64,
    frame_interval: f64,
    /// The longest time between two looks at any ground in reach, in seconds.
    revisit: Option<f64>,
    rules: Vec<RevisitRule>,
    /// For each region, when any teammate last saw it. It is empty before the first round.
    last_seen: Vec<f64>,
    starts_with_tour: bool,
    visit: Option<Visit>,
    /// For each action, whether a jam keeps the head from it.
    blocked: Vec<bool>,
    /// The regions that one frame shows. The list is kept only to save allocations.
    shown: Vec<usize>,
}

impl RevisitScheduler {
    /// `revisit` is the longest time between looks at any of the camera's reach, in seconds. Zones
    /// may ask for less.
    pub fn new(
        policy: Box<dyn Policy>,
        known: &Neighbourhood,
        ground: Rc<Ground>,
        revisit: Option<f64>,
    ) -> Self {
        let mut scheduler = Self {
            policy,
            period: known.period,
            frame_interval: known.own.detector.frame_interval,
            revisit,
            rules: Vec::new(),
            last_seen: Vec::new(),
            starts_with_tour: false,
            visit: None,
            blocked: Vec::new(),
            shown: Vec::new(),
            ground,
        };
        scheduler.list_rules();
        scheduler
    }

    /// Finds the regions in the camera's reach that must be seen regularly.
    fn list_rules(&mut self) {
        let ground = &*self.ground;
        let limits = ground.cover.reach_of(ground.own).filter_map(|index| {
            let region = &ground.regions[index];
            let general = self.revisit.filter(|_| region.weight > 0.0);
            Some((index, region.revisit.into_iter().chain(general).reduce(f64::min)? / self.period))
        });
        let mut rules: Vec<RevisitRule> =
            limits.map(|(region, limit)| RevisitRule { region, limit, lead_time: 0.0 }).collect();
        rules.sort_by(|a, b| a.limit.total_cmp(&b.limit));

        // A region may have to wait for a tour of all the ground that is as urgent as itself.
        let (mut urgent, mut longest_tour) = (Vec::new(), 0.0);
        for equals in rules.chunk_by_mut(|a, b| a.limit == b.limit) {
            urgent.extend(equals.iter().map(|rule| rule.region));
            longest_tour = self.tour_rounds(&urgent);
            equals.iter_mut().for_each(|rule| rule.lead_time = longest_tour);
        }
        (self.rules, self.starts_with_tour) = (rules, longest_tour <= MAX_FIRST_TOUR);
    }

    /// Gives a camera on a robot the rules of wherever it is now. `policy.revisit` counts only the
    /// time for which ground is in reach, and a zone's own limit counts all of the time.
    fn follow_base(&mut self, now: f64) {
        let last_seen = &mut self.last_seen;
        let forget =
            |region: usize| last_seen.get_mut(region).into_iter().for_each(|time| *time = now);
        Rc::make_mut(&mut self.ground).move_robots(now + 0.5, forget);
        self.list_rules();
        let ground = &*self.ground;
        let shows = |region: usize| ground.cover.actions_showing(ground.own, region);
        for (region, last_seen) in self.last_seen.iter_mut().enumerate() {
            if shows(region).next().is_none() && ground.regions[region].revisit.is_none() {
                // Ground that the first tour has not come to is no longer due.
                *last_seen = if *last_seen == f64::MIN { now } else { (*last_seen + 1.0).min(now) };
            }
        }
        self.visit.take_if(|visit| shows(visit.region).all(|action| action != visit.action));
    }

    /// The visit to the most urgent region, if any region is due.
    fn next_visit(&self, situation: &Situation) -> Option<Visit> {
        let (now, ground) = (situation.round.0 as f64, &self.ground);
        let share = self.policy.revisit_share();
        let age = |rule: &RevisitRule| now - self.last_seen[rule.region];
        // A zone's own limit is the user's word on how often it is worth a look.
        let limit = |rule: &RevisitRule| match ground.regions[rule.region].revisit {
            Some(_) => rule.limit,
            None => (rule.limit * share).max(MIN_TOURS_BETWEEN * rule.lead_time).min(rule.limit),
        };
        let due = self.rules.iter().filter(|rule| age(rule) + rule.lead_time >= limit(rule));
        let deadline = |rule: &&RevisitRule| self.last_seen[rule.region] + rule.limit;
        let earliest = due.clone().map(|rule| deadline(&rule)).reduce(f64::min)?;

        // Of the aims that show such a region, the best shows most stale ground for the time taken.
        let staleness = self.staleness(now);
        let (own, held) =
            (&ground.team[ground.own], ground.team[ground.own].travel.positions(situation.held));
        let journey = |action: usize| own.travel.journey(held, own.positions[action]);
        let mut options: Vec<(usize, usize)> = (due.filter(|rule| deadline(rule) == earliest))
            .flat_map(|rule| {
                ground
                    .cover
                    .actions_showing(ground.own, rule.region)
                    .map(|action| (action, rule.region))
            })
            .collect();
        options.sort_unstable();
        options.dedup_by_key(|&mut (action, _)| action);
        let merit = |&(action, _): &(usize, usize)| {
            let stale: f64 =
                ground.cover.shown_by(ground.own, action).map(|region| staleness[region]).sum();
            stale / (self.period + journey(action).duration)
        };
        let (action, region) = *options.get(super::best(options.iter().map(merit)))?;
        let give_up_round =
            situation.round + (journey(action).duration / self.period).ceil() as i64 + SPARE_ROUNDS;
        Some(Visit { action, region, last_seen: self.last_seen[region], give_up_round })
    }

    /// For each region, its area weighted by how nearly it is overdue.
    fn staleness(&self, now: f64) -> Vec<f64> {
        let mut staleness = vec![0.0; self.ground.regions.len()];
        for &RevisitRule { region, limit, .. } in &self.rules {
            let overdue = ((now - self.last_seen[region]) / limit).min(1.0);
            staleness[region] = overdue.powi(2) * self.ground.regions[region].area.max(1e-6);
        }
        staleness
    }

    /// About the most rounds that it takes to get to some `regions` and to have a frame of every
    /// one.
    fn tour_rounds(&self, regions: &[usize]) -> f64 {
        let ground = &*self.ground;
        let (own, interval) = (&ground.team[ground.own], self.frame_interval);
        let rounds = |seconds: f64| ((seconds + interval) / self.period).floor() + 1.0;
        let mut is_left = vec![false; ground.regions.len()];
        regions.iter().for_each(|&region| is_left[region] = true);
        let (mut total, mut at) = (rounds(own.travel.longest_journey()), None);
        for &region in regions {
            if !is_left[region] {
                continue;
            }
            let shown = |action: usize| ground.cover.shown_by(ground.own, action);
            let showing = ground.cover.actions_showing(ground.own, region);
            let Some(action) =
                showing.max_by_key(|&action| shown(action).filter(|&other| is_left[other]).count())
            else {
                continue;
            };
            shown(action).for_each(|other| is_left[other] = false);
            let from = at.replace(own.positions[action]);
            total += from.map_or(1.0, |from| {
                rounds(own.travel.journey(from, own.positions[action]).duration)
            });
        }
        total
    }
}

impl Policy for RevisitScheduler {
    fn distribution(&mut self, situation: &Situation, probabilities: &mut [f64]) {
        self.policy.distribution(situation, probabilities);
        if let Some(mobile_camera) = &self.ground.team[self.ground.own].mobile_camera {
            let now = situation.round.0 as f64;
            if mobile_camera.base_at(now).is_none() {
                return;
            }
            self.follow_base(now);
        }
        if self.last_seen.is_empty() {
            let since = if self.starts_with_tour { f64::MIN } else { situation.round.0 as f64 };
            self.last_seen = vec![since; self.ground.regions.len()];
        }
        self.visit.take_if(|visit| self.last_seen[visit.region] > visit.last_seen);
        let is_blocked = |visit: &Visit| self.blocked.get(visit.action) == Some(&true);
        let is_abandoned =
            |visit: &mut Visit| situation.round >= visit.give_up_round || is_blocked(visit);
        if let Some(visit) = self.visit.take_if(is_abandoned) {
            for region in self.ground.cover.shown_by(self.ground.own, visit.action) {
                self.last_seen[region] = situation.round.0 as f64;
            }
        }
        self.visit = self.visit.or_else(|| self.next_visit(situation));
        if let Some(visit) = self.visit.filter(|visit| !is_blocked(visit)) {
            probabilities.fill(0.0);
            probabilities[visit.action] = 1.0;
        }
    }

    fn log_weights(&self) -> &[f64] {
        self.policy.log_weights()
    }

    fn observe(&mut self, camera: CameraId, round: Round, observation: &Observation) {
        self.policy.observe(camera, round, observation);
        let Some(camera) = self.ground.index_of(camera) else { return };
        let time = round.0 as f64 + observation.phase.clamp(0.0, 1.0);
        if camera == self.ground.own && observation.viewpoint.base().is_some() {
            Rc::make_mut(&mut self.ground).observe_base(camera, time, &observation.viewpoint);
        }
        if self.last_seen.is_empty() {
            return;
        }
        self.ground.list_shown(camera, &observation.viewpoint, &mut self.shown);
        for &region in &self.shown {
            self.last_seen[region] = self.last_seen[region].max(time);
        }
    }

    fn uses_every_frame(&self) -> bool {
        self.policy.uses_every_frame()
    }

    fn observe_again(&mut self, round: Round, observation: &Observation) {
        self.policy.observe_again(round, observation);
    }

    fn learn(&mut self, play: &Play, previous: Option<f64>, reward: f64) {
        self.policy.learn(play, previous, reward);
    }

    fn set_blocked(&mut self, blocked: &[bool]) {
        self.policy.set_blocked(blocked);
        self.blocked = blocked.to_vec();
    }

    fn look_again(&mut self) {
        self.last_seen.clear();
        self.visit = None;
    }

    fn restart(&mut self) {
        self.policy.restart();
        if self.ground.has_rovers() {
            Rc::make_mut(&mut self.ground).restart();
        }
        self.look_again();
    }

    fn set_stuck(&mut self, camera: CameraId, is_stuck: bool) {
        self.policy.set_stuck(camera, is_stuck);
    }

    fn set_held(&mut self, is_held: bool) {
        self.policy.set_held(is_held);
    }

    fn save(&self, now: Round, learnt: &mut Learnt) {
        self.policy.save(now, learnt);
        let looks =
            self.ground.regions.iter().zip(&self.last_seen).map(|(region, seen)| LastLook {
                centre: region.centre.into(),
                age: ((now.0 as f64 - seen) * self.period).clamp(0.0, MAX_AMOUNT),
            });
        learnt.last_looks = looks.collect();
    }

    /// A camera that has had its first tour does not make another.
    fn restore(&mut self, now: Round, learnt: &Learnt) {
        self.policy.restore(now, learnt);
        if self.ground.has_rovers() {
            Rc::make_mut(&mut self.ground)
                .resume(learnt.last_looks.iter().map(|one| one.centre.into()));
        }
        for (index, look) in learnt.last_looks.iter().enumerate() {
            self.last_seen.resize(self.ground.regions.len(), now.0 as f64);
            if let Some(region) = self.ground.find_region(index, look.centre.into()) {
                self.last_seen[region] = now.0 as f64 - look.age / self.period;
            }
        }
    }
}
