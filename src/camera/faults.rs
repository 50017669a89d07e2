//! What is wrong with a camera, why, and what to do about it.

use super::health::Counters;
use super::neighbour::Neighbour;
use super::{Camera, Fault};
use crate::rig::{Rig, Stamp};

/// An event is reported for this many seconds.
const FAULT_HOLD_TIME: f64 = 10.0;
/// The estimate of a neighbour's clock offset is no finer than this many seconds.
const OFFSET_RESOLUTION: f64 = 0.01;

impl Camera {
    /// The faults that the camera has now. A healthy rig has none.
    pub fn faults(&self, rig: &Rig, now: Stamp) -> Vec<Fault> {
        let hold_time = FAULT_HOLD_TIME.max(2.0 * rig.period().seconds());
        let recent = |stamp: Stamp| now.since(stamp) < hold_time;
        let own = [
            self.rounds_missed(),
            self.health
                .last_step
                .filter(|step| recent(step.at))
                .map(|step| clock_step(step.seconds)),
            self.health.last_drop.is_some_and(recent).then(|| messages_dropped(&self.counters)),
        ];
        let of_links = self.links.neighbours.iter().flat_map(|neighbour| {
            let name = &rig[neighbour.link.from].name;
            let foreign = neighbour.sender.runs_another_rig(self.origin.rig_digest);
            let twin = neighbour.last_twin.is_some_and(|twin| now.since(twin) < self.links.silence);
            // The queues of discovery would pass for delay and for skew.
            let settled = !self.health.is_starting(now);
            let late = late_neighbour(rig, neighbour).filter(|_| settled);
            [
                self.silent_neighbour(name, now, neighbour).or(late),
                clock_skew(rig, neighbour).filter(|_| settled),
                foreign.then(|| Fault::different_rig(name)),
                twin.then(|| Fault::duplicate_name(name)),
            ]
        });
        let others = own.into_iter().chain(of_links).flatten();
        self.driver_faults(rig, now, hold_time).into_iter().chain(others).collect()
    }

    fn rounds_missed(&self) -> Option<Fault> {
        let percent = Some(100.0 * self.health.missed).filter(|&percent| percent > 25.0)?;
        let message = format!(
            "{percent:.0}% or more of rounds pass without this node running: free the CPU, \
             lengthen round.period, or publish /clock more often"
        );
        Some(Fault::new("rounds_missed", message))
    }

    fn silent_neighbour(&self, name: &str, now: Stamp, neighbour: &Neighbour) -> Option<Fault> {
        let quiet = now.since(neighbour.last_heard.or(self.health.since)?);
        let excused = neighbour.last_heard.is_none() && self.health.is_starting(now);
        let fix = if neighbour.last_expired.is_some_and(|at| now.since(at) < self.links.silence) {
            "its headings come older than links.qos.lifespan, so raise that"
        } else {
            Fault::UNHEARD_FIX
        };
        (quiet > self.links.silence && !excused).then(|| {
            let message = format!("nothing usable from {name} for {quiet:.0} s: {fix}");
            Fault::new("silent_neighbour", message)
        })
    }
}

fn clock_step(by: f64) -> Fault {
    let message = format!(
        "the clock jumped by {by:+.2} s (NTP, a reset, a looping bag or a stall) and open rounds \
         were closed: if this recurs, have NTP slew the clock and not step it"
    );
    Fault::new("clock_step", message)
}

fn messages_dropped(counters: &Counters) -> Fault {
    let Counters { malformed, unknown_sender, wild_round, overflow, .. } = counters;
    let message = format!(
        "dropped so far: {malformed} malformed, {unknown_sender} from an unknown sender, \
         {wild_round} with a wild round number, {overflow} in a flood: check the clocks, and who \
         else publishes on this camera's topics"
    );
    Fault::new("messages_dropped", message)
}

fn late_neighbour(rig: &Rig, neighbour: &Neighbour) -> Option<Fault> {
    let percent = Some(100.0 * neighbour.lateness).filter(|&percent| percent > 30.0)?;
    let message = format!(
        "headings from {} take {:.1} rounds, and {percent:.0}% come past links.max_delay ({}): \
         raise it, or lengthen round.period",
        rig[neighbour.link.from].name,
        neighbour.delay / rig.period().seconds(),
        rig.links.max_delay,
    );
    Some(Fault::new("late_neighbour", message))
}

fn clock_skew(rig: &Rig, neighbour: &Neighbour) -> Option<Fault> {
    // On a one-way link only a message from the future proves an offset.
    let offset = neighbour.clock_offset().unwrap_or((-neighbour.least_transit()?).max(0.0));
    let allowed = (rig.clock.max_skew() * rig.period().seconds()).max(OFFSET_RESOLUTION);
    (offset.abs() > allowed && neighbour.is_measured()).then(|| {
        let message = format!(
            "the clock of {} is {offset:+.3} s from ours, past the {allowed:.3} s allowed: \
             synchronise the hosts (chrony, PTP), or raise clock.max_skew",
            rig[neighbour.link.from].name,
        );
        Fault::new("clock_skew", message)
    })
}
