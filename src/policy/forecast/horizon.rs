//! The time that a camera looks ahead, and what a move to each aim would earn in it.

use crate::policy::{Neighbourhood, Teammate, best};
use crate::rig::{Axes, Axis};

/// The horizon is cut into at most this many slots, each about twice as long as the last.
const MAX_SLOTS: f64 = 6.0;
/// Nothing is known of a time that is more rounds off than this, however slow the head.
const MAX_HORIZON: f64 = 200.0;

/// On a way of this many legs, a camera is guessed to see half of what it does at the ends.
const LEGS_IN_SIGHT: f64 = 8.0;
/// The horizon is this many times what a move costs in seconds, so that a move can pay for itself.
const PAYBACK: f64 = 7.5;
/// The horizon is also at least this share of the head's longest journey.
const JOURNEY_SHARE: f64 = 0.4;

/// A stretch of the horizon, in rounds from the start of the round about to be played.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub start: f64,
    pub end: f64,
}

impl Slot {
    /// The number of rounds that the slot shares with the time from `start` to `end`.
    fn overlap(self, start: f64, end: f64) -> f64 {
        (self.end.min(end) - self.start.max(start)).max(0.0)
    }
}

/// What each of one camera's actions would see in a round, in each slot.
#[derive(Default)]
pub(super) struct Rates {
    actions: usize,
    values: Vec<f64>,
}

impl Rates {
    pub fn reset(&mut self, slots: usize, actions: usize) {
        self.actions = actions;
        self.values.clear();
        self.values.resize(slots * actions, 0.0);
    }

    #[inline]
    pub fn add(&mut self, slot: usize, action: usize, rate: f64) {
        self.values[slot * self.actions + action] += rate;
    }

    pub fn in_slot(&self, slot: usize) -> &[f64] {
        &self.values[slot * self.actions..][..self.actions]
    }
}

pub(super) struct Horizon {
    pub slots: Vec<Slot>,
    period: f64,
}

impl Horizon {
    /// Makes a horizon that is as long as it takes for a move to pay for itself. So a camera whose
    /// moves are free, as the paper's are, looks only at the current round.
    pub fn new(known: &Neighbourhood) -> Self {
        let own = &known.own;
        let cost = own.travel.typical_blind_time().max(known.policy.move_cost.unwrap_or(0.0));
        let seconds = (PAYBACK * cost).max(JOURNEY_SHARE * own.travel.longest_journey());
        let rounds = (seconds / known.period).clamp(1.0, MAX_HORIZON);
        let count = (rounds.log2() + 2.0).floor().min(rounds.round()).min(MAX_SLOTS);
        let end =
            |slot: f64| if slot < 0.0 { 0.0 } else { rounds.powf(slot / (count - 1.0).max(1.0)) };
        let slots = (0..count as u32)
            .map(f64::from)
            .map(|slot| Slot { start: end(slot - 1.0), end: end(slot) });
        Self { slots: slots.collect(), period: known.period }
    }

    pub fn is_one_round(&self) -> bool {
        self.slots.len() == 1
    }

    /// The horizon's length in rounds.
    pub fn length(&self) -> f64 {
        self.slots.last().map_or(1.0, |slot| slot.end)
    }

    /// Fills `plan` with what a camera would gain by setting out for each of its actions now, and
    /// moving on from there as is best. `terminal_value` gives what ending at an action is worth.
    pub fn evaluate(
        &self,
        request: &PlanRequest,
        terminal_value: impl Fn(usize) -> f64,
        plan: &mut Plan,
    ) {
        let (camera, slots) = (request.camera, self.slots.len());
        let actions = camera.positions.len();
        plan.value_to_go.reset(slots + 1, actions);
        (0..actions).for_each(|action| plan.value_to_go.add(slots, action, terminal_value(action)));
        for slot in (1..slots).rev() {
            self.back_up(request, slot, plan);
        }
        plan.values.clear();
        plan.values.extend(
            (0..actions).map(|goal| self.value(request, &plan.value_to_go, 0, request.from, goal)),
        );
    }

    /// Works out the value to go from the start of `slot`, given that of the slots after it.
    fn back_up(&self, request: &PlanRequest, slot: usize, plan: &mut Plan) {
        let actions = request.camera.positions.len();
        let length = self.slots[slot].end - self.slots[slot].start;
        plan.values.clear();
        plan.values.extend(
            request
                .rates
                .in_slot(slot)
                .iter()
                .zip(plan.value_to_go.in_slot(slot + 1))
                .map(|(rate, rest)| rate * length + rest),
        );
        let first = best(plan.values.iter().copied());
        let second = best(
            plan.values
                .iter()
                .enumerate()
                .map(|(action, &value)| if action == first { f64::MIN } else { value }),
        );
        for action in 0..actions {
            // A later move is tried only to the two most promising aims, and to the next each
            // way.
            let goals = [first, second, (action + 1) % actions, (action + actions - 1) % actions];
            let promising = goals
                .into_iter()
                .filter(|&goal| plan.values[goal] > plan.values[action] + request.move_cost);
            let value = promising
                .map(|goal| {
                    self.value(request, &plan.value_to_go, slot, Origin::Action(action), goal)
                })
                .fold(plan.values[action], f64::max);
            plan.value_to_go.add(slot, action, value);
        }
    }

    /// What a camera would see from the start of the slot `first_slot` on, less the cost of its
    /// moves, by setting out then for `goal`.
    #[inline]
    fn value(
        &self,
        request: &PlanRequest,
        value_to_go: &Rates,
        first_slot: usize,
        origin: Origin,
        goal: usize,
    ) -> f64 {
        let PlanRequest { camera, rates, move_cost, .. } = *request;
        let from = match origin {
            Origin::Joints(positions) => positions,
            Origin::Action(action) => camera.positions[action],
        };
        let journey = camera.travel.journey(from, camera.positions[goal]);
        let departure = self.slots[first_slot].start;
        let arrival = departure + journey.duration / self.period;
        let last_leg = arrival - journey.last_blind / self.period;
        let mut value = -move_cost * f64::from(journey.legs);
        for (index, slot) in self.slots.iter().enumerate().skip(first_slot) {
            let (rates, travelling) = (rates.in_slot(index), slot.overlap(departure, last_leg));
            if travelling > 1e-9 {
                let passing = match origin {
                    // It is at the end of the leg that the middle of this time falls in.
                    Origin::Joints(_) => {
                        rates[camera.passing(
                            from,
                            goal,
                            slot.start - departure + travelling / 2.0 + 0.5,
                        )]
                    }
                    // The longer the way, the less of it shows what its two ends do.
                    Origin::Action(action) => {
                        rates[action].midpoint(rates[goal])
                            / (1.0 + f64::from(journey.legs) / LEGS_IN_SIGHT)
                    }
                };
                value += passing
                    * travelling
                    * (1.0 - camera.travel.blind_in_a_leg() / self.period).max(0.0);
            }
            if arrival < slot.end {
                return value
                    + rates[goal] * slot.overlap(arrival, f64::MAX)
                    + value_to_go.in_slot(index + 1)[goal];
            }
        }
        value + value_to_go.in_slot(self.slots.len())[goal]
    }
}

/// The outcome of `Horizon::evaluate`. It is kept from round to round only to save allocations.
#[derive(Default)]
pub(super) struct Plan {
    /// The value of setting out for each action.
    pub values: Vec<f64>,
    /// For each slot and action, the most that is still to be gained from starting that slot there.
    value_to_go: Rates,
}

/// Where a move begins.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// The move begins at these joint positions, and what the camera would see on the way is worked
    /// out.
    Joints(Axes<f64>),
    /// The move begins at this action, and what is seen on the way is only guessed. That is far
    /// quicker, and does for later moves and for neighbours.
    Action(usize),
}

/// The camera that a plan is to be made for, where its head is, and what it could earn.
#[derive(Clone, Copy)]
pub(super) struct PlanRequest<'a> {
    pub camera: &'a Teammate,
    pub from: Origin,
    pub rates: &'a Rates,
    /// What starting the motors costs, in targets seen for a round.
    pub move_cost: f64,
}

impl Teammate {
    /// The action whose joint positions are nearest to these.
    pub(super) fn nearest_to(&self, positions: Axes<f64>) -> usize {
        best(self.positions.iter().map(|&other| {
            -Axis::ALL.iter().map(|&axis| self.travel.gap(axis, positions, other)).sum::<f64>()
        }))
    }

    /// The action nearest to where the head is after some legs of the way to `goal`.
    fn passing(&self, from: Axes<f64>, goal: usize, legs: f64) -> usize {
        self.nearest_to(self.travel.after_legs(from, self.positions[goal], legs))
    }
}
