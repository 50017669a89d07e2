//! Plots, and the analysis of a bag with its report.

mod axis;
pub mod chart;
pub mod sweep;
