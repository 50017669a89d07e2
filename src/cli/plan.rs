//! `dog-iu plan`, which the launch files call. Its output is not a public format.

use clap::Args;

use super::RigArgs;
use crate::exit::print;
use crate::launch::{self, Options};

#[derive(Args)]
pub struct Plan {
    #[command(flatten)]
    rig: RigArgs,
    #[command(flatten)]
    options: Options,
}

impl Plan {
    pub fn make(&self) -> anyhow::Result<launch::Plan> {
        launch::Plan::new(&self.rig.load()?, &self.rig.rig, &self.rig.settings, &self.options)
    }

    pub fn run(self) -> anyhow::Result<()> {
        let plan = self.make()?;
        print(serde_json::to_string(&plan)?)?;
        plan.scratch.keep();
        Ok(())
    }
}
