//! `dog-iu up`.

use clap::Args;

use super::plan::Plan;
use crate::launch;

#[derive(Args)]
pub struct Up {
    #[command(flatten)]
    plan: Plan,
}

impl Up {
    pub fn run(self) -> anyhow::Result<()> {
        launch::supervise(&self.plan.make()?)
    }
}
