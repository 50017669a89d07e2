//! The `dog-iu` command. Each subcommand has a file, and they share `output` and `recording`.

mod analyze;
mod calibrate;
mod check;
mod init;
mod output;
mod plan;
mod probe;
mod recording;
mod simulate;
mod sweep;
mod up;
mod world;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::exit;
use crate::rig::{Rig, RigError, Setting};

/// Points a rig of pan cameras at moving targets, with no coordinator.
#[derive(Parser)]
#[command(name = "dog-iu", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write out a built-in rig to edit
    Init(init::Init),
    /// Validate a rig, and print its cameras, links and learning rates
    Check(check::Check),
    /// Print what an ONVIF camera can do, and a `head:` block for it
    Probe(probe::Probe),
    /// Run a rig on ROS 2, with the processes that `ros2 launch` would start
    Up(up::Up),
    /// Run a rig in virtual time, with no ROS
    Simulate(simulate::Simulate),
    /// Simulate every combination of some settings on the same worlds, and write CSV and plots
    Sweep(sweep::Sweep),
    /// Print a Gazebo world with a rig's cameras and moving targets, as SDF
    World(world::World),
    /// Work out reward and regret from a bag, and write a report, with no ROS
    Analyze(analyze::Analyze),
    /// Correct a rig's mounts from a bag of people walking through it, with no ROS
    Calibrate(calibrate::Calibrate),
    /// Print the processes of a rig, for the launch files
    #[command(hide = true)]
    Plan(plan::Plan),
}

pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    exit::run(|| match command {
        Command::Init(init) => init.run(),
        Command::Check(check) => check.run(),
        Command::Probe(probe) => probe.run(),
        Command::Up(up) => up.run(),
        Command::Simulate(simulate) => simulate.run(),
        Command::Sweep(sweep) => sweep.run(),
        Command::World(world) => world.run(),
        Command::Analyze(analyze) => analyze.run(),
        Command::Calibrate(calibrate) => calibrate.run(),
        Command::Plan(plan) => plan.run(),
    })
}

#[derive(Args)]
struct RigArgs {
    /// A rig file, or the name of a built-in rig (see `init`)
    rig: PathBuf,
    /// Change a key of the rig, as in links.max_delay=20; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<Setting>,
}

impl RigArgs {
    /// Loads the rig, and logs its warnings.
    fn load(&self) -> Result<Rig, RigError> {
        let rig = Rig::load(&self.rig, &self.settings)?;
        rig.warnings().iter().for_each(|warning| log::warn!("{warning}"));
        Ok(rig)
    }
}

fn runs_parser() -> impl clap::builder::TypedValueParser<Value = u64> {
    clap::value_parser!(u64).range(1..=100_000)
}
