//! `dog-iu analyze`.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Args;

use super::output::{fraction_bar, sanitise};
use super::recording;
use crate::exit::{BadInput, print};
use crate::report::{self, Analysis, Recording, html, tables};

const REPORT: &str = "report.html";
/// Roughly the share of the time that the first pass takes.
const SURVEY_TIME_SHARE: f64 = 0.1;

#[derive(Args)]
pub struct Analyze {
    /// A rosbag2 folder, or one .mcap or .db3 file
    bag: PathBuf,
    /// Write CSV files and report.html to this folder; those of an earlier analysis are replaced
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The namespace of the rig to analyse, where the bag holds several
    #[arg(long, value_name = "NAME")]
    namespace: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Analyze {
    pub fn run(self) -> anyhow::Result<()> {
        let analysis = self.analyse().map_err(|error| recording::name_refused(&self.bag, error))?;
        for warning in analysis.losses.iter().chain(&analysis.notes) {
            log::warn!("{}", sanitise(warning));
        }
        if self.json {
            return Ok(print(serde_json::to_string(&analysis)?)?);
        }
        print(&analysis)?;
        if let Some(out) = &self.out {
            print(format_args!("report   {}", out.join(REPORT).display()))?;
        }
        Ok(())
    }

    fn analyse(&self) -> anyhow::Result<Analysis> {
        let show = fraction_bar();
        let recording = recording::open(&self.bag, self.namespace.as_deref(), |done| {
            show(done * SURVEY_TIME_SHARE)
        })?;
        let on_progress = |done| show(SURVEY_TIME_SHARE + done * (1.0 - SURVEY_TIME_SHARE));
        match &self.out {
            Some(out) => self.analyse_into(out, &recording, on_progress),
            None => report::analyse(&recording, |_| Ok(()), on_progress),
        }
    }

    /// Analyses the bag, and writes the tables and the report to the folder `out`.
    fn analyse_into(
        &self,
        out: &Path,
        recording: &Recording,
        on_progress: impl FnMut(f64),
    ) -> anyhow::Result<Analysis> {
        let rig = &recording.rig;
        let cannot_write = |name: &str| format!("cannot write {}", out.join(name).display());
        // The draft has no name, so a refused bag or a Ctrl-C leaves the folder as it was.
        let mut draft = fs::create_dir_all(out)
            .and_then(|()| tempfile::tempfile_in(out))
            .map_err(|error| BadInput(format!("cannot write to {}: {error}", out.display())))?;
        let mut rounds = tables::Rounds::new(&draft)?;
        let analysis = report::analyse(
            recording,
            |scored| rounds.write(rig, scored).with_context(|| cannot_write(tables::ROUNDS)),
            on_progress,
        )?;
        rounds
            .finish()
            .and_then(|()| draft.rewind())
            .and_then(|()| io::copy(&mut draft, &mut File::create(out.join(tables::ROUNDS))?))
            .with_context(|| cannot_write(tables::ROUNDS))?;

        let page = html::page(&self.title(), rig, &analysis).into_bytes();
        for (name, content) in tables::files(rig, &analysis)?.into_iter().chain([(REPORT, page)]) {
            fs::write(out.join(name), content).with_context(|| cannot_write(name))?;
        }
        Ok(analysis)
    }

    /// The bag's name without its path, which is nobody's business once the report is sent on.
    fn title(&self) -> String {
        let path = self.bag.canonicalize().unwrap_or_else(|_| self.bag.clone());
        let name = path.iter().rfind(|&name| name != "metadata.yaml");
        name.unwrap_or_default().to_string_lossy().into()
    }
}
