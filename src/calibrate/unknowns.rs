//! The unknowns of the bundle adjustment, and their order in its vector.
//!
//! The vector starts with the `BoxModel`, which all cameras share. Each camera's unknowns follow.

use std::ops::{Index, IndexMut};

/// What is fitted for each camera. Each is a difference from the rig file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknown {
    Pan,
    Tilt,
    Roll,
    /// The rotation of the pan axis about the rig's +x.
    LeanX,
    /// The rotation of the pan axis about the rig's +y.
    LeanY,
    X,
    Y,
    Height,
    /// The seconds of lag beyond those in the camera's `Timing`.
    Lag,
    /// The log of how much taller people look to this detector than to the others. For one that
    /// gives points, it is their height above the ground.
    Size,
    /// How `Size` grows with the log of the distance. It keeps a detector's bias, or a few tall
    /// people on one side, from passing for a tilt.
    SizeSlope,
}

impl Unknown {
    pub const COUNT: usize = 11;
    const ALL: [Self; Self::COUNT] = {
        use Unknown::*;
        [Pan, Tilt, Roll, LeanX, LeanY, X, Y, Height, Lag, Size, SizeSlope]
    };
    /// The unknowns that describe the mount.
    pub const MOUNT: [Self; 8] = {
        use Unknown::*;
        [Pan, Tilt, Roll, LeanX, LeanY, X, Y, Height]
    };
}

/// A value for each of one camera's unknowns.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PerUnknown<T>([T; Unknown::COUNT]);

impl<T> PerUnknown<T> {
    pub fn from_fn(value: impl FnMut(Unknown) -> T) -> Self {
        Self(Unknown::ALL.map(value))
    }

    pub fn values(&self) -> &[T; Unknown::COUNT] {
        &self.0
    }

    pub fn values_mut(&mut self) -> &mut [T; Unknown::COUNT] {
        &mut self.0
    }
}

impl<T> Index<Unknown> for PerUnknown<T> {
    type Output = T;
    fn index(&self, unknown: Unknown) -> &T {
        &self.0[unknown as usize]
    }
}

impl<T> IndexMut<Unknown> for PerUnknown<T> {
    fn index_mut(&mut self, unknown: Unknown) -> &mut T {
        &mut self.0[unknown as usize]
    }
}

/// How a detector draws a box round a person. The bottom edge is taken to be where they stand, as
/// a camera takes it, so that the mounts make up for any bias there.
#[derive(Clone, Copy, Debug, Default)]
pub struct BoxModel {
    /// The log of people's mean height over the rig file's.
    pub stature: f64,
    /// How far the top edge is behind someone who is seen from above, in metres.
    pub top_depth: f64,
    /// For someone who leans in the picture, the share of the way from their feet to their head at
    /// which the middle of the box is.
    pub middle: f64,
}

impl BoxModel {
    pub const COUNT: usize = 3;

    pub fn values(self) -> [f64; Self::COUNT] {
        [self.stature, self.top_depth, self.middle]
    }

    pub fn values_mut(&mut self) -> [&mut f64; Self::COUNT] {
        [&mut self.stature, &mut self.top_depth, &mut self.middle]
    }
}

/// The length of the vector for this many cameras.
pub fn vector_length(cameras: usize) -> usize {
    BoxModel::COUNT + cameras * Unknown::COUNT
}

/// Where a camera's unknowns start in the vector.
pub fn first_index(camera: usize) -> usize {
    vector_length(camera)
}

/// Where one of a camera's unknowns is in the vector.
pub fn index_of(camera: usize, unknown: Unknown) -> usize {
    first_index(camera) + unknown as usize
}
