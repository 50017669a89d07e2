//! Finds a target again, for a camera that lost the first before its turns could be tested.
//!
//! A stream that lags shows people at the aim after the one that they are at. The policy goes back
//! there, finds nobody, and might never see anybody by whom the lag could be measured.

use nalgebra::Vector3;

use super::{Shot, attitude};
use crate::geometry::Aim;
use crate::rig::Stamp;

/// A target is lost after this many seconds of empty pictures.
const LOST_TIME: f64 = 3.0;
/// A search lasts for no more seconds than this.
const MAX_SEARCH_TIME: f64 = 20.0;
/// A camera makes no more searches than this.
const MAX_SEARCHES: u32 = 2;
/// For this many seconds after a search has succeeded, its find is there to be tested on.
const FRESH_TIME: f64 = 4.0;

/// Where targets were seen.
#[derive(Clone, Copy)]
pub(super) struct Sight {
    pub aim: Aim,
    /// This is 1 if a greater pan would have brought them nearer to the middle, and -1 if not.
    pub side: f64,
}

#[derive(Default)]
pub(super) struct Search {
    /// When a settled frame last had something in it, and where.
    last_seen: Option<(Stamp, Sight)>,
    is_lost: bool,
    searches: u32,
    started: Option<Stamp>,
    succeeded: Option<Stamp>,
}

impl Search {
    pub fn observe(&mut self, shot: &Shot, rays: &[Vector3<f64>], roll: f64) {
        if !rays.is_empty() {
            let middle =
                attitude(Aim { pan: 0.0, ..shot.aim }, roll) * rays.iter().sum::<Vector3<f64>>();
            self.last_seen = Some((shot.taken, Sight { aim: shot.aim, side: middle.y.signum() }));
            self.succeeded = self.started.take().map(|_| shot.taken).or(self.succeeded);
        }
        self.is_lost = self.last_seen.is_some_and(|(seen, _)| shot.taken.since(seen) > LOST_TIME);
    }

    pub fn last_sight(&self) -> Option<Sight> {
        self.last_seen.map(|(_, sight)| sight)
    }

    /// Whether the head should be searching in a round that starts `now`.
    pub fn is_on(&mut self, now: Stamp, is_wanted: bool) -> bool {
        if is_wanted && self.is_lost && self.started.is_none() && self.searches < MAX_SEARCHES {
            (self.started, self.searches) = (Some(now), self.searches + 1);
        }
        self.started.is_some_and(|started| now.since(started) < MAX_SEARCH_TIME)
    }

    pub fn has_just_found(&self, now: Stamp) -> bool {
        self.succeeded.is_some_and(|succeeded| now.since(succeeded) < FRESH_TIME)
    }
}
