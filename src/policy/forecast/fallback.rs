//! Checks that leaving the home aim has been paying, and keeps the camera there for a while if not.

/// The rounds for which the forecast is first set aside. Each further time is twice as long.
const FIRST_SUSPENSION: f64 = 50.0;
/// The most rounds of one suspension. A rig that runs for months must still be able to change its
/// mind.
const MAX_SUSPENSION: f64 = 20_000.0;
/// The number of rounds away from home over which their outcomes are summed.
const MEMORY: f64 = 200.0;
/// The standard errors by which the outcomes must fall short, or excel, to be acted on.
const CONFIDENCE: f64 = 3.0;
/// A camera that follows targets looks at ground mostly while somebody is on it, so the density
/// promises too much. Home is credited with this share of the promise.
const HOME_SHARE: f64 = 0.4;

pub(super) struct Fallback {
    /// The fading sum of what the camera saw away from home, less what it would have seen there.
    advantage: f64,
    /// The fading sum of the squares of each round's advantage.
    squares: f64,
    next_suspension: f64,
    /// The rounds of the current suspension that are left.
    suspended: f64,
}

impl Fallback {
    pub fn new() -> Self {
        Self { advantage: 0.0, squares: 0.0, next_suspension: FIRST_SUSPENSION, suspended: 0.0 }
    }

    /// Counts off one round, and returns whether the camera is to stay at home in it.
    pub fn advance(&mut self) -> bool {
        self.suspended = (self.suspended - 1.0).max(0.0);
        self.suspended > 0.0
    }

    /// Takes in what a round away from home saw, and what home would have by the density.
    pub fn record(&mut self, seen: f64, at_home: f64) {
        let advantage = seen - HOME_SHARE * at_home;
        let kept = 1.0 - 1.0 / MEMORY;
        (self.advantage, self.squares) =
            (self.advantage * kept + advantage, self.squares * kept + advantage * advantage);
        let margin = CONFIDENCE * self.squares.sqrt();
        if self.advantage < -margin {
            let next_suspension = (2.0 * self.next_suspension).min(MAX_SUSPENSION);
            *self = Self { suspended: self.next_suspension, next_suspension, ..Self::new() };
        } else if self.advantage > margin {
            self.next_suspension = FIRST_SUSPENSION;
        }
    }
}
