//! `dog-iu simulate`.

use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::ProgressBar;
use serde_json::json;

use super::output::progress_bar;
use super::{RigArgs, runs_parser};
use crate::bag::{self, Writer};
use crate::exit::{BadInput, print};
use crate::msg::{self, Form, topic};
use crate::rig::{Rig, Stamp};
use crate::score::{Mean, Summary};
use crate::sim::{self, Outcome, Traffic};
use crate::world::Targets;

#[derive(Args)]
pub struct Simulate {
    #[command(flatten)]
    rig: RigArgs,
    /// How many runs, with the rig's seed and those after it
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = runs_parser())]
    runs: u64,
    /// Write the run to a new rosbag2 folder
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    /// Also work out regret and the paper's bounds (slower)
    #[arg(long)]
    theory: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Simulate {
    pub fn run(self) -> anyhow::Result<()> {
        let rig = self.rig.load()?;
        let progress = progress_bar(self.runs * rig.round.horizon);
        let outcomes = match &self.record {
            Some(_) if self.runs > 1 => {
                return Err(BadInput(
                    "a bag holds one run: drop --runs, and choose it with --set seed=N".into(),
                )
                .into());
            }
            Some(dir) => vec![record(&rig, self.theory, dir, &progress)?],
            None => sim::repeat(&rig, self.runs, self.theory, &|rounds| progress.inc(rounds))?,
        };
        progress.finish_and_clear();
        Ok(if self.json {
            print(as_json(&rig, &outcomes))
        } else {
            print(as_text(&rig, &outcomes))
        }?)
    }
}

/// Simulates one run, and writes all its messages to a new bag.
fn record(rig: &Rig, theory: bool, dir: &Path, progress: &ProgressBar) -> anyhow::Result<Outcome> {
    // Bad targets are refused before there is a bag.
    Targets::new(rig)?;
    let mut bag = Writer::create(dir)?;
    bag.write(&topic::rig(), 0, &msg::encode_rig(rig, Some(rig.round.horizon)))?;
    if let Some(map) = rig.map() {
        bag.write(&topic::site_map(), 0, &msg::encode_site_map(map))?;
    }
    let outcome = sim::run::<anyhow::Error>(rig, theory, |now, traffic| {
        if let Traffic::Scored(_) = traffic {
            progress.inc(1);
        }
        Ok(write_traffic(&mut bag, rig, now, traffic)?)
    })?;
    bag.finish()?;
    Ok(outcome)
}

/// Writes one event of a run as the messages that the nodes would send for it.
fn write_traffic(
    bag: &mut Writer,
    rig: &Rig,
    now: Stamp,
    traffic: &Traffic,
) -> Result<(), bag::Error> {
    let mut write = |topic: topic::Topic, cdr: Vec<u8>| bag.write(&topic, now.0, &cdr);
    match traffic {
        Traffic::Truth(scene) => write(topic::ground_truth(), msg::encode_truth(rig, scene)),
        Traffic::Heading(heading) => {
            let camera = &rig[heading.played.camera];
            Form::sent_by(camera).iter().try_for_each(|&form| {
                write(topic::heading(&camera.name, form), msg::encode_heading(rig, heading, form))
            })
        }
        Traffic::Report(report) => {
            let camera = &rig[report.played.camera];
            Form::sent_by(camera).iter().try_for_each(|&form| {
                write(topic::report(&camera.name, form), msg::encode_report(rig, report, form))
            })
        }
        Traffic::RawFrame(frame) => {
            write(topic::raw_frame(&rig[frame.camera].name), msg::encode_raw_frame(rig, frame))
        }
        Traffic::Scored(scored) => write(topic::score(), msg::encode_score(rig, &scored.score)),
    }
}

fn mean(outcomes: &[Outcome], of: fn(&Summary) -> f64) -> Mean {
    Mean::of(outcomes.iter().map(|outcome| of(&outcome.summary)))
}

fn fewest(outcomes: &[Outcome], of: fn(&Summary) -> u64) -> u64 {
    outcomes.iter().map(|outcome| of(&outcome.summary)).min().unwrap_or(0)
}

fn as_json(rig: &Rig, outcomes: &[Outcome]) -> serde_json::Value {
    let reward = mean(outcomes, |summary| summary.mean_reward);
    let mut object = json!(Summary {
        rounds: fewest(outcomes, |summary| summary.rounds),
        mean_reward: reward.mean,
        mean_synchronous_reward: mean(outcomes, |summary| summary.mean_synchronous_reward).mean,
        complete_rounds: fewest(outcomes, |summary| summary.complete_rounds),
        clip_rate: mean(outcomes, |summary| summary.clip_rate).mean,
        watching: sim::mean_watching(outcomes),
    });
    if let Some(ci95) = reward.ci95 {
        object["ci95"] = json!(ci95);
        object["watched_ci95"] = json!(mean(outcomes, |summary| summary.watching.watched).ci95);
    }
    object["unit"] = json!(rig.objective.kind.unit());
    object["runs"] = json!(outcomes.len());
    object["rewards"] = outcomes.iter().map(|outcome| outcome.summary.mean_reward).collect();
    if outcomes.iter().any(|outcome| outcome.findings.is_some()) {
        object["theory"] = outcomes.iter().map(|outcome| json!(outcome.findings)).collect();
    }
    object
}

fn as_text(rig: &Rig, outcomes: &[Outcome]) -> String {
    let mut text = format!(
        "{}: mean F(D_t) {} {} over {} rounds{}; synchronous {:.2}; {:.1}% of rewards clipped",
        rig.policy.kind,
        mean(outcomes, |summary| summary.mean_reward),
        rig.objective.kind.unit(),
        fewest(outcomes, |summary| summary.rounds),
        if outcomes.len() > 1 {
            format!(" ({} runs, 95% interval)", outcomes.len())
        } else {
            String::new()
        },
        mean(outcomes, |summary| summary.mean_synchronous_reward).mean,
        100.0 * mean(outcomes, |summary| summary.clip_rate).mean,
    );
    text += &format!("\n{}", sim::mean_watching(outcomes));
    for Outcome { seed, findings, .. } in outcomes {
        text.extend(
            findings
                .iter()
                .map(|findings| format!("\n\nseed {seed}\n{}", findings.to_string().trim_end())),
        );
    }
    text
}
