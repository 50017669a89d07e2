//! What is wrong with a camera, why, and what to do about it.

use serde::Serialize;

use super::Camera;
use super::neighbour::Neighbour;
use crate::rig::{Period, Rig, Stamp};

/// DDS discovery on a busy host can take this long, so until then nothing counts as absent.
const START_UP: f64 = 10.0;
/// For how long an event is reported.
const LINGER: f64 = 10.0;
/// The offset estimate is no finer than this.
const LEAST_OFFSET: f64 = 0.01;

#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// A fixed name, for programs and for the troubleshooting page.
    pub name: &'static str,
    /// The cause and the fix.
    pub message: String,
}

impl Fault {
    pub fn new(name: &'static str, message: impl Into<String>) -> Self {
        Self { name, message: message.into() }
    }

    pub fn duplicate_name(camera: &str) -> Self {
        let fix = "stop one, or give each host its own `cameras:=`";
        Self::new("duplicate_name", format!("two nodes publish as {camera}: {fix}"))
    }

    pub fn different_rig(camera: &str) -> Self {
        let fix = "give every host the same file and the same settings";
        Self::new("different_rig", format!("{camera} runs a different rig: {fix}"))
    }
}

/// Totals since the camera started.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Counters {
    pub rounds: u64,
    pub rounds_missed: u64,
    pub rounds_without_frame: u64,
    pub clock_steps: u64,
    pub frames: u64,
    /// Well-formed ones, whatever became of them.
    pub headings: u64,
    pub duplicates: u64,
    pub late: u64,
    pub expired: u64,
    pub malformed: u64,
    pub unknown_sender: u64,
    pub wild_round: u64,
    pub overflow: u64,
}

impl Counters {
    fn dropped(&self) -> u64 {
        self.malformed + self.unknown_sender + self.wild_round + self.overflow
    }
}

/// The recent past, from which faults are told.
#[derive(Default)]
pub(super) struct Health {
    /// Weight of one round in the running means below.
    weight: f64,
    since: Option<Stamp>,
    frameless: f64,
    missed: f64,
    astray: f64,
    /// When the last frame came, and how old it was.
    pub last_frame: Option<(Stamp, f64)>,
    /// When the clock last jumped, and by how much.
    last_step: Option<(Stamp, f64)>,
    dropped: u64,
    last_drop: Option<Stamp>,
}

impl Health {
    pub fn new(period: Period) -> Self {
        Self { weight: 1.0 / period.rounds_in(3.0).max(10) as f64, ..Self::default() }
    }

    pub fn round_started(&mut self, now: Stamp, missed: i64, astray: bool, counters: &Counters) {
        self.since.get_or_insert(now);
        // One long stall counts as two rounds: it is the habit of missing them that is a fault.
        for _ in 0..missed.min(2) {
            self.missed += self.weight * (1.0 - self.missed);
        }
        self.missed -= self.weight * self.missed;
        self.astray += self.weight * (f64::from(astray) - self.astray);
        if std::mem::replace(&mut self.dropped, counters.dropped()) != self.dropped {
            self.last_drop = Some(now);
        }
    }

    pub fn round_ended(&mut self, now: Stamp, framed: bool) {
        let excused = self.last_frame.is_none() && self.is_starting(now);
        self.frameless += self.weight * (f64::from(!framed && !excused) - self.frameless);
    }

    pub fn clock_stepped(&mut self, now: Stamp, by: f64) {
        let (weight, dropped) = (self.weight, self.dropped);
        *self = Self { weight, dropped, last_step: Some((now, by)), ..Self::default() };
    }

    fn is_starting(&self, now: Stamp) -> bool {
        self.since.is_none_or(|since| now.since(since) < START_UP)
    }
}

impl Camera {
    /// None on a healthy rig.
    pub fn faults(&self, rig: &Rig, now: Stamp) -> Vec<Fault> {
        let (health, config) = (&self.health, &rig[self.id]);
        let linger = LINGER.max(2.0 * rig.period().seconds());
        let recent = |stamp: Stamp| now.since(stamp) < linger;
        let mut faults = Vec::new();

        if health.frameless > 0.5 {
            let topic = config.topic(&config.detector.topic);
            let cause = match health.last_frame.filter(|(came, _)| {
                now.since(*came) < self.frame_timeout + 2.0 * rig.period().seconds()
            }) {
                None => format!(
                    "nothing comes on {topic}: start the detector, or check detector.topic and detector.kind"
                ),
                Some((_, age)) if age < -rig.period().seconds() || age > self.frame_timeout => {
                    format!(
                        "frames on {topic} are stamped {age:.2} s before they arrive: synchronise the \
                     detector's clock, or set detector.latency or detector.clock"
                    )
                }
                Some(_) => "frames come, but none is taken once the head has settled: lengthen \
                            round.period, or set detector.frame_interval"
                    .into(),
            };
            faults.push(Fault::new("no_frames", cause));
        }
        if let Some(joint) = self.head.astray_at().filter(|_| health.astray > 0.3) {
            let (joint, target) = (joint.to_degrees(), self.head.target().to_degrees());
            faults.push(Fault::new(
                "head_not_arriving",
                format!(
                    "the pan joint was sent to {target:.1}° and is at {joint:.1}°: check for an \
                 obstruction, then head.topic, head.limits_deg and head.slew_rate_deg"
                ),
            ));
        }
        if let Some(topic) = &config.head.feedback_topic
            && !health.is_starting(now)
            && !self.head.last_feedback().is_some_and(recent)
        {
            let (topic, joint) = (config.topic(topic), &config.head.pan_joint);
            faults.push(Fault::new("no_feedback", format!(
                "{topic} gives no position for `{joint}`, so the slew rate alone is trusted: check \
                 head.feedback_topic and head.pan_joint"
            )));
        }
        if health.missed > 0.25 {
            faults.push(Fault::new("rounds_missed", format!(
                "{:.0}% or more of rounds pass without this node running: free the CPU, lengthen \
                 round.period, or publish /clock more often",
                100.0 * health.missed
            )));
        }
        if let Some((_, by)) = health.last_step.filter(|(when, _)| recent(*when)) {
            faults.push(Fault::new("clock_step", format!(
                "the clock jumped by {by:+.2} s (NTP, a reset, a looping bag or a stall) and open \
                 rounds were closed: if this recurs, have NTP slew the clock and not step it"
            )));
        }
        if health.last_drop.is_some_and(recent) {
            let Counters { malformed, unknown_sender, wild_round, overflow, .. } = self.counters;
            faults.push(Fault::new("messages_dropped", format!(
                "dropped so far: {malformed} malformed, {unknown_sender} from an unknown sender, \
                 {wild_round} with a wild round number, {overflow} in a flood: check the clocks, and \
                 who else publishes on this camera's topics"
            )));
        }
        for neighbour in &self.links.neighbours {
            self.link_faults(rig, now, neighbour, &mut faults);
        }
        faults
    }

    fn link_faults(&self, rig: &Rig, now: Stamp, neighbour: &Neighbour, faults: &mut Vec<Fault>) {
        let (name, period) = (&rig[neighbour.link.from].name, rig.period().seconds());
        let quiet =
            neighbour.last_heard.or(self.health.since).map_or(0.0, |heard| now.since(heard));
        let excused = neighbour.last_heard.is_none() && self.health.is_starting(now);
        if quiet > self.links.silence && !excused {
            faults.push(Fault::new("silent_neighbour", format!(
                "nothing usable from {name} for {quiet:.0} s: check that its node runs, and the \
                 network, the namespace and ROS_DOMAIN_ID"
            )));
        } else if neighbour.lateness > 0.3 {
            faults.push(Fault::new("late_neighbour", format!(
                "headings from {name} take {:.1} rounds, and {:.0}% come past links.max_delay ({}): \
                 raise it, or lengthen round.period",
                neighbour.delay / period,
                100.0 * neighbour.lateness,
                rig.links.max_delay
            )));
        }
        // On a one-way link only a message from the future proves an offset.
        let offset = neighbour
            .clock_offset()
            .or(neighbour.least_transit().map(|transit| (-transit).max(0.0)));
        let allowed = (rig.clock.max_skew() * period).max(LEAST_OFFSET);
        if let Some(offset) =
            offset.filter(|offset| offset.abs() > allowed && neighbour.is_measured())
        {
            faults.push(Fault::new("clock_skew", format!(
                "the clock of {name} is {offset:+.3} s from ours, past the {allowed:.3} s allowed: \
                 synchronise the hosts (chrony, PTP), or raise clock.max_skew"
            )));
        }
        if ![0, self.origin.rig_digest].contains(&neighbour.sender.origin.rig_digest) {
            faults.push(Fault::different_rig(name));
        }
        if neighbour.last_twin.is_some_and(|twin| now.since(twin) < self.links.silence) {
            faults.push(Fault::duplicate_name(name));
        }
    }
}
