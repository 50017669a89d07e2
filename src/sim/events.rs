//! The simulator's queue of what is to happen next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use crate::rig::{CameraId, Stamp};

/// At one instant, frames come before the wake-up that would end their round.
#[derive(Clone, Copy)]
pub(super) enum EventKind {
    Drivers,
    Wake,
}

pub(super) struct Event {
    pub at: Stamp,
    pub kind: EventKind,
    pub camera: CameraId,
}

/// Gives events in the order of their instants, then of their kinds, then of their cameras.
///
/// Each is packed into one integer in that order, which the heap can compare without a branch.
#[derive(Default)]
pub(super) struct Events(BinaryHeap<Reverse<i128>>);

impl Events {
    #[inline]
    pub fn push(&mut self, Event { at, kind, camera }: Event) {
        self.0.push(Reverse(i128::from(at.0) << 64 | (kind as i128) << 32 | camera.0 as i128));
    }

    /// Takes the next event, if it comes before `end`.
    #[inline]
    pub fn pop_before(&mut self, end: Stamp) -> Option<Event> {
        let instant = |packed: i128| Stamp((packed >> 64) as i64);
        let Reverse(packed) = PeekMut::pop(self.0.peek_mut().filter(|next| instant(next.0) < end)?);
        let kind = if packed >> 32 & 1 == 0 { EventKind::Drivers } else { EventKind::Wake };
        Some(Event { at: instant(packed), kind, camera: CameraId(packed as u32 as usize) })
    }
}
