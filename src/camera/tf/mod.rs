//! TF with no I/O: the tree of transforms, and the frames that wait on it to be placed.

mod faults;
mod frame_names;
mod history;
mod locator;
#[cfg(test)]
mod tests;
mod tree;

pub use frame_names::likely_axes;
pub use locator::Locator;
pub use tree::{Transform, TransformTree};
