//! Plots, and the analysis of a bag with its report.
//!
//! A bag is read twice: [`Recording::survey`] finds the rig in it, and [`analyse`] replays it
//! through the scorer. [`html`] and [`tables`] show the resulting [`Analysis`].

mod analysis;
mod axis;
mod chart;
mod format;
mod history;
pub mod html;
pub mod plan_view;
mod raw_frames;
mod reach;
mod replay;
pub mod site_plot;
mod spreadsheet;
mod survey;
pub mod sweep;
pub mod tables;
mod tally;
#[cfg(test)]
mod tests;
mod text;
mod trail;

pub use analysis::Analysis;
pub use reach::{Reach, Site};
pub use replay::analyse;
pub use survey::{Recording, Refusal};
