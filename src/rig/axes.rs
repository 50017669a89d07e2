//! The three axes of a head, and how the joint of each one moves.

use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Pan,
    Tilt,
    Zoom,
}

impl Axis {
    pub const ALL: [Self; 3] = [Self::Pan, Self::Tilt, Self::Zoom];

    pub fn name(self) -> &'static str {
        match self {
            Self::Pan => "pan",
            Self::Tilt => "tilt",
            Self::Zoom => "zoom",
        }
    }

    /// A position of this axis's joint, as a person would write it.
    pub fn describe(self, position: f64) -> String {
        match self {
            Self::Pan | Self::Tilt => format!("{:.1}°", position.to_degrees()),
            Self::Zoom => format!("{position:.2}×"),
        }
    }
}

/// One value for each axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Axes<T> {
    pub pan: T,
    pub tilt: T,
    pub zoom: T,
}

impl<T> Axes<T> {
    #[inline]
    pub fn from_fn(mut value: impl FnMut(Axis) -> T) -> Self {
        Self { pan: value(Axis::Pan), tilt: value(Axis::Tilt), zoom: value(Axis::Zoom) }
    }
}

impl<T> Axes<Option<T>> {
    /// The axes that have a value.
    #[inline]
    pub fn present(&self) -> impl Iterator<Item = (Axis, &T)> {
        Axis::ALL.into_iter().filter_map(|axis| Some((axis, self[axis].as_ref()?)))
    }
}

impl<T> Index<Axis> for Axes<T> {
    type Output = T;
    #[inline]
    fn index(&self, axis: Axis) -> &T {
        match axis {
            Axis::Pan => &self.pan,
            Axis::Tilt => &self.tilt,
            Axis::Zoom => &self.zoom,
        }
    }
}

impl<T> IndexMut<Axis> for Axes<T> {
    #[inline]
    fn index_mut(&mut self, axis: Axis) -> &mut T {
        match axis {
            Axis::Pan => &mut self.pan,
            Axis::Tilt => &mut self.tilt,
            Axis::Zoom => &mut self.zoom,
        }
    }
}

/// How one joint moves. Pan and tilt positions are radians, and a zoom's is its magnification.
#[derive(Clone, Copy, Debug)]
pub struct JointModel {
    /// The lowest and highest positions. The joint is never sent past them.
    pub limits: [f64; 2],
    /// Whether positions that are a whole turn apart are the same, as on a slip ring.
    pub continuous: bool,
    /// The joint's speed, in its own unit per second. It is infinite for a joint that is taken to
    /// move at once.
    pub rate: f64,
    /// The seconds from arrival to a sharp frame.
    pub settling_time: f64,
    /// How near the feedback must come for the joint to have arrived.
    pub tolerance: f64,
    /// The longest move that the joint may have to make.
    pub longest_move: f64,
}

impl JointModel {
    /// The seconds that the longest move takes, without settling.
    pub fn longest_time(&self) -> f64 {
        self.longest_move / self.rate
    }
}
