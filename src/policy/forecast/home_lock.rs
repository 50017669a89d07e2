//! Keeps the camera at its home aim while its tracks are no guide: after a restart, while its head
//! is held, and when it takes over ground from a teammate that is stuck, or gives that back.

/// A lock lasts for this many rounds at home, which gives the camera tracks of what is there.
const LOCK_ROUNDS: u32 = 5;
/// After a restart, the camera waits for up to this many seconds to hear its team. Alone, it would
/// make for the crowd that a neighbour already has.
const REJOIN_TIME: f64 = 5.0;

#[derive(Default)]
pub(super) struct HomeLock {
    /// The number of rounds that the camera has yet to spend at home.
    rounds_left: u32,
    /// Whether hearing the whole team ends the lock.
    awaits_team: bool,
    /// A held camera keeps its home, and chooses it in every round. So its neighbours see at once
    /// that it is stuck, and it goes back there when it is released.
    pub is_held: bool,
    /// The camera's home before it began to cover for a teammate.
    pub former_home: Option<usize>,
}

impl HomeLock {
    pub fn start(&mut self) {
        (self.rounds_left, self.awaits_team) = (LOCK_ROUNDS, false);
    }

    pub fn start_after_restart(&mut self, period: f64) {
        (self.rounds_left, self.awaits_team) =
            (LOCK_ROUNDS.max((REJOIN_TIME / period) as u32), true);
    }

    pub fn is_on(&self) -> bool {
        self.is_held || self.rounds_left > 0
    }

    /// Counts off a round if the head `is_home`, and returns whether that ends the lock.
    pub fn advance(&mut self, is_home: bool, has_heard_team: impl Fn() -> bool) -> bool {
        if !is_home || self.is_held || self.rounds_left == 0 {
            return false;
        }
        self.rounds_left =
            if self.awaits_team && has_heard_team() { 0 } else { self.rounds_left - 1 };
        self.rounds_left == 0
    }
}
