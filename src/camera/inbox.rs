//! Holds neighbours' messages until they are due: for injected latency, and because a message can
//! be for a round that this camera has not reached.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rand::Rng;

use super::Heading;
use crate::rig::{Delay, Link, Round, RoundStreams, Schedule, Stamp, Stream};

/// The most messages that wait on one link. Healthy traffic needs as many as the longest injected
/// latency has rounds.
const CAPACITY: usize = 4096;

pub(super) struct Held {
    pub due: Stamp,
    pub link: usize,
    pub heading: Rc<Heading>,
}

pub(super) struct Inbox {
    schedule: Schedule,
    held: BinaryHeap<Held>,
    links: Vec<LinkQueue>,
}

struct LinkQueue {
    /// The draws of the link's injected latency and loss.
    draws: RoundStreams,
    /// The number of the link's messages that are held.
    waiting: usize,
}

impl Inbox {
    pub fn new(schedule: Schedule, seed: u64, links: &[Link]) -> Self {
        let queue = |&Link { from, to, .. }: &Link| LinkQueue {
            draws: Stream::Link { from, to }.by_round(seed),
            waiting: 0,
        };
        Self { schedule, held: BinaryHeap::new(), links: links.iter().map(queue).collect() }
    }

    /// When a message for `round` that arrives `now`, on the link with this `index`, is to be
    /// delivered. It is `None` if injected loss takes the message.
    #[inline]
    pub fn due(&self, index: usize, link: &Link, round: Round, now: Stamp) -> Option<Stamp> {
        let mut random = self.links[index].draws.open(round);
        let due = match link.latency.sample(&mut random) {
            Delay::Rounds(rounds) => now.max(self.schedule.start(round + rounds)),
            Delay::Seconds(seconds) => now.plus(seconds).max(self.schedule.start(round)),
        };
        (link.loss == 0.0 || random.random::<f64>() >= link.loss).then_some(due)
    }

    /// Keeps a message until it is due. Returns false if the link has too much waiting already.
    #[inline]
    pub fn hold(&mut self, message: Held) -> bool {
        let waiting = &mut self.links[message.link].waiting;
        let room = *waiting < CAPACITY;
        if room {
            *waiting += 1;
            self.held.push(message);
        }
        room
    }

    /// The earliest message that was due before `limit`.
    #[inline]
    pub fn release(&mut self, limit: Stamp) -> Option<Held> {
        self.held.peek().filter(|next| next.due < limit)?;
        self.held.pop().inspect(|message| self.links[message.link].waiting -= 1)
    }

    pub fn clear(&mut self) {
        self.held.clear();
        self.links.iter_mut().for_each(|link| link.waiting = 0);
    }
}

/// The order is reversed, so that a max-heap gives the earliest first.
impl Ord for Held {
    fn cmp(&self, other: &Self) -> Ordering {
        other.due.cmp(&self.due)
    }
}

impl PartialOrd for Held {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    /// The heap asks only this, and the default would go through `Ordering`.
    #[inline]
    fn le(&self, other: &Self) -> bool {
        other.due <= self.due
    }
}

impl PartialEq for Held {
    fn eq(&self, other: &Self) -> bool {
        self.due == other.due
    }
}

impl Eq for Held {}
