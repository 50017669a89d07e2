//! What the traffic on one link says about it: delay, loss and the offset between the two clocks.

use super::windowed_min::WindowedMin;
use super::{Heading, LinkReport, Origin};
use crate::policy::Arrival;
use crate::rig::{Link, Stamp};

/// The least transit time is taken over the last one to two times this many messages.
const WINDOW: u32 = 16;

/// Tells two processes with one name from one that has restarted: only twins take turns.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sender {
    pub origin: Origin,
    previous_instance: u64,
}

impl Sender {
    /// Whether it has given a digest, and another than `own`.
    pub fn runs_another_rig(&self, own: u64) -> bool {
        ![0, own].contains(&self.origin.rig_digest)
    }

    /// Takes in a message's origin, and returns whether it is a process that seemed to have been
    /// replaced.
    pub fn is_twin(&mut self, origin: Origin) -> bool {
        let before = std::mem::replace(&mut self.origin, origin).instance;
        before != origin.instance
            && std::mem::replace(&mut self.previous_instance, before) == origin.instance
            && origin.instance != 0
    }
}

pub(super) struct Neighbour {
    pub link: Link,
    pub sender: Sender,
    pub last_heard: Option<Stamp>,
    pub last_twin: Option<Stamp>,
    pub last_expired: Option<Stamp>,
    /// The running mean of the share of messages that come too late to count.
    pub lateness: f64,
    /// The running mean of the messages' delay, in seconds.
    pub delay: f64,
    /// The least transit time lately. That is arrival on our clock, less sending on theirs.
    least_transit: WindowedMin,
    arrivals: u32,
    /// The neighbour's least transit time from us.
    echo: Option<f64>,
    report: LinkReport,
    delay_sum: f64,
}

impl Neighbour {
    pub fn new(link: Link) -> Self {
        let report = LinkReport {
            neighbour: link.from,
            received: 0,
            late: 0,
            missed: 0,
            delay: None,
            clock_offset: None,
        };
        Self {
            link,
            sender: Sender::default(),
            last_heard: None,
            last_twin: None,
            last_expired: None,
            lateness: 0.0,
            delay: 0.0,
            least_transit: WindowedMin::new(f64::INFINITY),
            arrivals: 0,
            echo: None,
            report,
            delay_sum: 0.0,
        }
    }

    /// A message has come off the network.
    #[inline]
    pub fn arrived(&mut self, now: Stamp, heading: &Heading) {
        if self.sender.is_twin(heading.played.origin) {
            self.last_twin = Some(now);
        }
        if self.arrivals == WINDOW {
            self.arrivals = 0;
            self.least_transit.roll();
        }
        self.arrivals += 1;
        self.least_transit.add(now.since(heading.played.sent));
        if let Some((_, transit)) = heading.echo.filter(|(camera, _)| *camera == self.link.to) {
            self.echo = Some(transit);
        }
    }

    /// The time from sending to `due`, corrected for the offset where that is known.
    #[inline]
    pub fn age(&self, sent: Stamp, due: Stamp) -> f64 {
        (due.since(sent) + self.clock_offset().unwrap_or(0.0)).max(0.0)
    }

    /// A message has been handed to the ledger.
    #[inline]
    pub fn delivered(&mut self, due: Stamp, age: f64, arrival: Arrival) {
        self.last_heard = Some(due);
        if arrival != Arrival::Duplicate {
            let late = arrival == Arrival::Late;
            self.report.received = self.report.received.saturating_add(1);
            self.report.late = self.report.late.saturating_add(late.into());
            self.delay_sum += age;
            self.lateness += (f64::from(late) - self.lateness) / 32.0;
            self.delay += (age - self.delay) / 8.0;
        }
    }

    pub fn missed(&mut self) {
        self.report.missed = self.report.missed.saturating_add(1);
    }

    #[inline]
    pub fn least_transit(&self) -> Option<f64> {
        Some(self.least_transit.get()).filter(|least| least.is_finite())
    }

    /// Whether enough has been heard for a queue at start-up not to pass for a clock offset.
    pub fn is_measured(&self) -> bool {
        self.least_transit.previous.is_finite()
    }

    /// How far the neighbour's clock is ahead. As in NTP, the fastest messages each way are taken
    /// to have been equally fast.
    #[inline]
    pub fn clock_offset(&self) -> Option<f64> {
        Some((self.echo? - self.least_transit()?) / 2.0)
    }

    #[inline]
    pub fn take_report(&mut self) -> LinkReport {
        let report = LinkReport {
            delay: (self.report.received > 0)
                .then(|| self.delay_sum / f64::from(self.report.received)),
            clock_offset: self.clock_offset(),
            ..self.report
        };
        self.report = LinkReport { received: 0, late: 0, missed: 0, ..report };
        self.delay_sum = 0.0;
        report
    }
}
