//! The baseline that most installed cameras run: each aim in turn, with a dwell at every one.

use super::{Neighbourhood, Policy, Situation};
use crate::rig::Round;

/// One aim of the tour.
struct Stop {
    action: usize,
    /// The rounds that it takes to get there from the stop before, and to dwell.
    rounds: i64,
    is_blocked: bool,
}

pub(super) struct Tour {
    stops: Vec<Stop>,
    current: usize,
    /// The round in which the head leaves the current stop. It is `None` before the first round.
    departure: Option<Round>,
}

impl Tour {
    pub fn new(known: &Neighbourhood) -> Self {
        let camera = &known.own;
        // An installer lists presets in the order in which they are to be shown.
        let order =
            if camera.has_presets { (0..camera.aims.len()).collect() } else { camera.patrol() };
        let positions = |action: usize| camera.travel.positions(camera.aims[action]);
        let before = order.iter().cycle().skip(order.len() - 1);
        let stops = order.iter().zip(before).map(|(&action, &before)| {
            let journey = camera.travel.journey(positions(before), positions(action));
            let rounds = ((journey.duration + known.policy.dwell) / known.period).round() as i64;
            Stop { action, rounds: rounds.max(journey.legs.into()).max(1), is_blocked: false }
        });
        Self { stops: stops.collect(), current: 0, departure: None }
    }
}

impl Policy for Tour {
    fn distribution(&mut self, situation: &Situation, probabilities: &mut [f64]) {
        if self.departure.take_if(|departure| situation.round >= *departure).is_some() {
            self.current = (self.current + 1) % self.stops.len();
        }
        while self.stops[self.current].is_blocked {
            (self.current, self.departure) = ((self.current + 1) % self.stops.len(), None);
        }
        let stop = &self.stops[self.current];
        self.departure.get_or_insert(situation.round + stop.rounds);
        probabilities.fill(0.0);
        probabilities[stop.action] = 1.0;
    }

    fn set_blocked(&mut self, blocked: &[bool]) {
        self.stops
            .iter_mut()
            .for_each(|stop| stop.is_blocked = blocked.get(stop.action) == Some(&true));
    }

    fn restart(&mut self) {
        self.departure = None;
    }
}
