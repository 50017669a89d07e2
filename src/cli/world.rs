//! `dog-iu world`.

use clap::Args;

use super::RigArgs;
use crate::exit::{BadInput, print};
use crate::world::gazebo;

#[derive(Args)]
pub struct World {
    #[command(flatten)]
    rig: RigArgs,
    /// Print ros_gz_bridge's file for Gazebo Harmonic instead
    #[arg(long)]
    bridge: bool,
}

impl World {
    pub fn run(self) -> anyhow::Result<()> {
        let rig = self.rig.load()?;
        let text = if self.bridge {
            gazebo::bridge_file(&rig).map_err(BadInput)?
        } else {
            gazebo::generated_world(&rig)
        };
        Ok(print(text.trim_end())?)
    }
}
