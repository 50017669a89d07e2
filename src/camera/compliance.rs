//! Whether a neighbour's head goes where that neighbour wants it.
//!
//! A held camera goes on choosing, and its headings give both the action that it chose and the aim
//! that its head really had. So no further message is needed to tell that it cannot move.

use super::PlayedRound;
use crate::geometry::Aim;
use crate::rig::{Round, Stamp};

/// A head is stuck once it has stood still, away from its action, for this many frames on end.
const STUCK_FRAMES: u32 = 3;

pub(super) struct Compliance {
    /// The aim of each of the neighbour's actions.
    aims: Vec<Aim>,
    /// The neighbour's newest round that had a frame, and the aim that its head held.
    newest: Option<(Round, Aim)>,
    /// When that round's message came.
    pub last_frame: Option<Stamp>,
    /// The number of frames on end in which the head stood still, away from its action.
    stuck_frames: u32,
}

impl Compliance {
    pub fn new(aims: Vec<Aim>) -> Self {
        Self { aims, newest: None, last_frame: None, stuck_frames: 0 }
    }

    /// Whether the head is stuck. It stays stuck until it is at the aim that it chose, however its
    /// holder moves it.
    pub fn is_stuck(&self) -> bool {
        self.stuck_frames >= STUCK_FRAMES
    }

    /// Takes in a round of the neighbour's, and returns whether that changes `is_stuck`.
    #[inline]
    pub fn note(&mut self, now: Stamp, played: &PlayedRound) -> bool {
        let is_news = self.newest.is_none_or(|(round, _)| played.round > round);
        if !is_news || played.observation.is_none() {
            return false;
        }
        self.last_frame = Some(now);
        let (before, was_stuck) =
            (self.newest.replace((played.round, played.aim)), self.is_stuck());
        let is_still = before.is_some_and(|(_, aim)| aim == played.aim);
        let has_arrived =
            || self.aims.get(played.action).is_none_or(|goal| goal.is_near(played.aim));
        self.stuck_frames = if (is_still || was_stuck) && !has_arrived() {
            (self.stuck_frames + 1).min(STUCK_FRAMES)
        } else {
            0
        };
        self.is_stuck() != was_stuck
    }

    /// Forgets the neighbour's frames, because time has jumped.
    pub fn restart(&mut self) {
        (self.newest, self.last_frame) = (None, None);
    }
}
