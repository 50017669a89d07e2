//! How `analyze` and `calibrate` open a bag, and how they refuse one.

use std::fmt::Display;
use std::path::Path;

use super::output::sanitise;
use crate::bag::Bag;
use crate::exit::BadInput;
use crate::report::{Recording, Refusal};

/// Makes the first pass over a bag, which finds its rig.
pub fn open(
    bag: &Path,
    namespace: Option<&str>,
    on_progress: impl FnMut(f64),
) -> anyhow::Result<Recording> {
    Recording::survey(Bag::open(bag)?, namespace, on_progress)
}

/// The error for a bag that can be read, but is of no use for this reason.
pub fn refuse(bag: &Path, reason: impl Display) -> anyhow::Error {
    BadInput(sanitise(&format!("{}: {reason}", bag.display()))).into()
}

/// Turns a `Refusal` into bad input that names the bag. Any other error stays as it is.
pub fn name_refused(bag: &Path, error: anyhow::Error) -> anyhow::Error {
    match error.downcast::<Refusal>() {
        Ok(refusal) => refuse(bag, refusal),
        Err(other) => other,
    }
}
