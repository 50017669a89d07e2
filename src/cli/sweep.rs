//! `dog-iu sweep`.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use serde_json::json;

use super::output::progress_bar;
use super::{RigArgs, runs_parser};
use crate::exit::{BadInput, print};
use crate::report;
use crate::rig::{Rig, Setting};
use crate::sim::{self, Axis, Row};

#[derive(Args)]
pub struct Sweep {
    #[command(flatten)]
    rig: RigArgs,
    /// A key and its values; may be repeated. The first with numbers is the plots' x axis
    #[arg(long, value_name = "KEY=A,B,…", required = true)]
    vary: Vec<Axis>,
    /// One more line in the plots: the first, with this setting; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    also: Vec<Setting>,
    /// Runs of each combination, with the rig's seed and those after it
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = runs_parser())]
    runs: u64,
    /// The folder for the CSV files and plots; those of an earlier sweep are replaced
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Sweep {
    pub fn run(self) -> anyhow::Result<()> {
        let sweep = sim::Sweep::new(self.vary, &self.also).map_err(BadInput)?;
        let load = |varied: Vec<Setting>| {
            Rig::load(&self.rig.rig, &[self.rig.settings.clone(), varied].concat())
        };
        let mut rigs: Vec<Rig> =
            sweep.combinations().into_iter().map(load).collect::<Result<_, _>>()?;
        Rig::share_tracks(&mut rigs);
        let warnings: BTreeSet<String> = rigs.iter().flat_map(Rig::warnings).collect();
        warnings.iter().for_each(|warning| log::warn!("{warning}"));
        fs::create_dir_all(&self.out)
            .map_err(|error| BadInput(format!("cannot create {}: {error}", self.out.display())))?;

        let progress =
            progress_bar(self.runs * rigs.iter().map(|rig| rig.round.horizon).sum::<u64>());
        let rows = sweep.run(&rigs, self.runs, &|rounds| progress.inc(rounds))?;
        progress.finish_and_clear();

        let mixed = rigs.iter().any(|rig| rig.objective.kind != rigs[0].objective.kind);
        let unit = if mixed { "targets or nats" } else { rigs[0].objective.kind.unit() };
        for (name, content) in report::sweep::files(&rows, sweep.x_key(), unit)? {
            let path = self.out.join(name);
            fs::write(&path, content)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        if self.json {
            let results: Vec<_> = rows.iter().map(as_json).collect();
            return Ok(print(json!({ "runs": self.runs, "unit": unit, "results": results }))?);
        }
        print(as_table(&rows, unit))?;
        let runs = match self.runs {
            1 => "1 run each".into(),
            runs => format!("{runs} runs each, with 95% intervals"),
        };
        Ok(print(format_args!("\n{runs}; CSV and plots are in {}", self.out.display()))?)
    }
}

fn as_json(row: &Row) -> serde_json::Value {
    let settings: serde_json::Map<_, _> =
        row.settings.iter().map(|s| (s.key.clone(), json!(s.value))).collect();
    let mut object = json!({
        "settings": settings,
        "rounds": row.outcomes.iter().map(|outcome| outcome.summary.rounds).min(),
        "mean_reward": row.reward.mean,
        "ci95": row.reward.ci95,
        "difference": row.difference.mean,
        "difference_ci95": row.difference.ci95,
        "change": row.change.mean,
        "change_ci95": row.change.ci95,
        "watched_ci95": row.watched.ci95,
        "watched_difference": row.watched_difference.mean,
        "watched_difference_ci95": row.watched_difference.ci95,
    });
    if let (Some(object), serde_json::Value::Object(watching)) =
        (object.as_object_mut(), json!(row.watching))
    {
        object.extend(watching);
    }
    object
}

fn as_table(rows: &[Row], unit: &str) -> String {
    let names: Vec<String> =
        rows.iter().map(|row| row.settings.iter().map(|s| format!("{s}  ")).collect()).collect();
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    let several_lines = rows.iter().any(|row| row.line > 0);
    let baseline =
        if several_lines { format!("less {}", rows[0].label) } else { "less the first".into() };
    let header = format!(
        "{:width$}{unit:>15}  {baseline:>15}  {:>15}  detected  moves an hour",
        "", "watched"
    );
    let line = |(row, name): (&Row, &String)| {
        format!(
            "\n{name:width$}{:>15}  {:>15}  {:>15}  {:>8.2}  {:>13.0}",
            row.reward,
            if several_lines { row.difference } else { row.change },
            row.watched,
            row.watching.detected,
            row.watching.moves_per_hour
        )
    };
    header + &rows.iter().zip(&names).map(line).collect::<String>()
}
