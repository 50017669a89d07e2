//! The nodes: thin loops around the cores. No other module imports r2r.
//!
//! `nodes` has one file for each executable. Everything else is a part that they use.

mod arguments;
mod camera_monitor;
mod clock;
mod console;
mod detector;
mod diagnostics;
mod gazebo;
mod head;
mod locator;
mod node;
mod nodes;
mod operator;
mod parameter_services;
mod parameters;
mod people;
mod recorder;
mod rosout;
mod rviz;
mod service;
mod simulated_bases;
mod simulated_detector;
mod state_keeper;
mod target_source;
mod tf;
mod timeout;
mod topics;

pub use nodes::{camera_node, onvif_node, scorer_node, target_node};
