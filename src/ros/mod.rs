//! The nodes: thin loops around the cores. No other module imports r2r.

mod calibration;
mod camera;
mod clock;
mod console;
mod detector;
mod diagnostics;
mod gazebo;
mod head;
mod node;
mod onvif;
mod parameters;
mod people;
mod recorder;
mod roll_call;
mod rviz;
mod scorer;
mod simulated_detector;
mod stage;
mod target;
mod topics;

use std::process::ExitCode;

use crate::exit;

pub fn camera_node() -> ExitCode {
    exit::run(camera::run)
}

pub fn onvif_node() -> ExitCode {
    exit::run(onvif::run)
}

pub fn target_node() -> ExitCode {
    exit::run(target::run)
}

pub fn scorer_node() -> ExitCode {
    exit::run(scorer::run)
}
