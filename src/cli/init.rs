//! `dog-iu init`.

use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use clap::builder::PossibleValuesParser;

use super::output::write_new;
use crate::exit::{BadInput, print};
use crate::rig::{Rig, map, shipped};

#[derive(Args)]
pub struct Init {
    /// Which one
    #[arg(default_value = "coverage")]
    #[arg(value_parser = PossibleValuesParser::new(shipped::rig_names()))]
    name: String,
    /// Where to write it [default: NAME.yaml]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Init {
    pub fn run(self) -> anyhow::Result<()> {
        let text = shipped::rig(&self.name).context("no such built-in rig")?;
        let path = self.out.unwrap_or_else(|| format!("{}.yaml", self.name).into());
        let mut files = vec![(path.clone(), text)];
        let rig = Rig::parse(&self.name, text, &[])?;
        let image = rig.map.file.as_deref().and_then(map::built_in_image);
        for name in [rig.targets.file, rig.map.file, image].into_iter().flatten() {
            let beside = path.with_file_name(&name);
            let text = shipped::file(&name).with_context(|| format!("{name} is not built in"))?;
            if std::fs::read_to_string(&beside).ok().as_deref() != Some(text) {
                files.push((beside, text));
            }
        }
        if let Some((taken, _)) = files.iter().find(|(path, _)| path.exists()) {
            return Err(BadInput(format!(
                "{} exists already: name another with --out",
                taken.display()
            ))
            .into());
        }
        for (path, text) in files {
            write_new(&path, text.as_bytes())?;
            print(format_args!("wrote {}", path.display()))?;
        }
        Ok(())
    }
}
