//! A camera's incoming links: admits neighbours' messages, and delivers each when it is due.

use std::rc::Rc;

use super::compliance::Compliance;
use super::health::Counters;
use super::inbox::{Held, Inbox};
use super::neighbour::Neighbour;
use super::{Heading, LinkReport};
use crate::policy::{Arrival, Ledger, Policy};
use crate::rig::{CameraId, Period, Rig, Stamp};

pub(super) struct Links {
    pub neighbours: Vec<Neighbour>,
    /// Whether each neighbour's head goes where that neighbour wants it.
    compliance: Vec<Compliance>,
    inbox: Inbox,
    period: Period,
    /// How many rounds behind a message can be before its round number is wild.
    most_behind: i64,
    /// How many rounds ahead it can be.
    most_ahead: i64,
    /// How long a healthy link can be quiet.
    pub silence: f64,
    next_echo: usize,
}

impl Links {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let (links, period) = (rig.links_into(camera), rig.period());
        let max_delay = i64::from(rig.links.max_delay);
        let skew = rig.clock.max_skew().ceil() as i64;
        Self {
            neighbours: links.iter().copied().map(Neighbour::new).collect(),
            compliance: links.iter().map(|link| Compliance::new(rig[link.from].aims())).collect(),
            inbox: Inbox::new(rig.schedule(camera), rig.seed, links),
            period,
            most_behind: max_delay + skew + period.rounds_in(10.0).max(100),
            most_ahead: skew + period.rounds_in(2.0).max(8),
            silence: (max_delay + period.rounds_in(3.0).max(10)) as f64 * period.seconds(),
            next_echo: 0,
        }
    }

    pub fn admit(&mut self, now: Stamp, heading: Rc<Heading>, counters: &mut Counters) {
        counters.headings += 1;
        let sender = heading.played.camera;
        let Ok(link) = self.neighbours.binary_search_by_key(&sender, |n| n.link.from) else {
            return counters.unknown_sender += 1;
        };
        let neighbour = &mut self.neighbours[link];
        let Some(due) = self.inbox.due(link, &neighbour.link, heading.played.round, now) else {
            return;
        };
        // Even a wild message tells how far off its sender's clock is.
        neighbour.arrived(now, &heading);
        let ahead = heading.played.round - self.period.round_at(now);
        if !(-self.most_behind..=self.most_ahead).contains(&ahead) {
            counters.wild_round += 1;
        } else if !self.inbox.hold(Held { due, link, heading }) {
            counters.overflow += 1;
        }
    }

    /// Hands over what was due before `limit`.
    pub fn deliver(
        &mut self,
        limit: Stamp,
        ledger: &mut Ledger,
        policy: &mut dyn Policy,
        counters: &mut Counters,
    ) {
        while let Some(Held { due, link, heading }) = self.inbox.release(limit) {
            let (neighbour, played) = (&mut self.neighbours[link], &heading.played);
            let age = neighbour.age(played.sent, due);
            // DDS has one lifespan for all of a publisher's links, and knows no injected latency.
            if neighbour.link.qos.lifespan.is_some_and(|lifespan| age > lifespan) {
                counters.expired += 1;
                neighbour.last_expired = Some(due);
                continue;
            }
            let arrival = ledger.record_neighbour(link, played.round, played.observation.clone());
            neighbour.delivered(due, age, arrival);
            counters.duplicates += u64::from(arrival == Arrival::Duplicate);
            counters.late += u64::from(arrival == Arrival::Late);
            if self.compliance[link].note(due, played) {
                policy.set_stuck(played.camera, self.compliance[link].is_stuck());
            }
            if let Some(observation) =
                played.observation.as_ref().filter(|_| arrival != Arrival::Duplicate)
            {
                policy.observe(played.camera, played.round, observation);
            }
        }
    }

    /// Whether a camera can turn and see. One that is no neighbour has to be trusted to.
    pub fn is_able(&self, now: Stamp, camera: CameraId) -> bool {
        let link = self.neighbours.binary_search_by_key(&camera, |neighbour| neighbour.link.from);
        link.ok().map(|link| &self.compliance[link]).is_none_or(|neighbour| {
            !neighbour.is_stuck()
                && neighbour.last_frame.is_some_and(|at| now.since(at) <= self.silence)
        })
    }

    pub fn forget_silent(&self, now: Stamp, ledger: &mut Ledger) {
        for (link, neighbour) in self.neighbours.iter().enumerate() {
            if neighbour.last_heard.is_some_and(|heard| now.since(heard) > self.silence) {
                ledger.forget_neighbour(link);
            }
        }
    }

    /// One neighbour's least transit time, each in turn, so that a message does not grow with the
    /// rig.
    pub fn echo(&mut self) -> Option<(CameraId, f64)> {
        self.next_echo = (self.next_echo + 1).checked_rem(self.neighbours.len())?;
        let neighbour = &self.neighbours[self.next_echo];
        Some((neighbour.link.from, neighbour.least_transit()?))
    }

    pub fn take_reports(&mut self) -> Vec<LinkReport> {
        self.neighbours.iter_mut().map(Neighbour::take_report).collect()
    }

    /// Time has jumped, so every stamp held is void.
    pub fn restart(&mut self) {
        self.inbox.clear();
        self.compliance.iter_mut().for_each(Compliance::restart);
        self.neighbours
            .iter_mut()
            .for_each(|neighbour| *neighbour = Neighbour::new(neighbour.link));
    }
}
