//! `dog-iu world`.

use clap::Args;

use super::RigArgs;
use crate::exit::{BadInput, print};
use crate::rig::TargetsKind;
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
        if matches!(rig.targets.kind, TargetsKind::Tracks | TargetsKind::External) {
            log::warn!(
                "the world has generated clusters in place of `{}` targets",
                rig.targets.kind
            );
        }
        let text = if self.bridge {
            gazebo::bridge_file(&rig).map_err(BadInput)?
        } else {
            gazebo::generated_world(&rig)?
        };
        Ok(print(text.trim_end())?)
    }
}
