//! The scores on the terminal.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use serde_json::json;

use crate::exit::print;
use crate::rig::Rig;
use crate::score::{Score, Summary};

/// The least time between two lines. Faster rounds are all on the topic, but a person cannot read
/// them.
const INTERVAL: Duration = Duration::from_millis(950);
const NAMES_SHOWN: usize = 6;

pub struct Console<'a> {
    rig: &'a Rig,
    /// Whether standard output is kept for one JSON object.
    json: bool,
    last_line: Option<Instant>,
}

impl<'a> Console<'a> {
    pub fn new(rig: &'a Rig, json: bool) -> Self {
        log::info!("scoring begins when all {} cameras have reported", rig.cameras.len());
        Self { rig, json, last_line: None }
    }

    pub fn score(&mut self, score: &Score) -> io::Result<()> {
        if self.last_line.is_some_and(|last| last.elapsed() < INTERVAL) {
            return Ok(());
        }
        self.last_line = Some(Instant::now());
        let Score { reward, synchronous_reward, missing, summary, .. } = score;
        let mut line = format!(
            "round {:>6}  F(D_t) {reward:>6.1}  mean {:>6.2}",
            summary.rounds, summary.mean_reward
        );
        if score.ground_truth {
            line += &format!(
                "  synchronous {synchronous_reward:>6.1}  mean {:>6.2}",
                summary.mean_synchronous_reward
            );
        }
        line += &format!("  {}", self.rig.objective.kind.unit());
        if !missing.is_empty() {
            let names: Vec<&str> =
                missing.iter().take(NAMES_SHOWN).map(|&id| self.rig[id].name.as_str()).collect();
            line += &format!(
                "  missing {}: {}{}",
                missing.len(),
                names.join(" "),
                if missing.len() > NAMES_SHOWN { " …" } else { "" }
            );
        }
        if self.json {
            // Progress that cannot be shown is no reason to stop the rig.
            let _ = writeln!(io::stderr(), "{line}");
            return Ok(());
        }
        print(line)
    }

    pub fn summary(&self, summary: &Summary) -> io::Result<()> {
        let unit = self.rig.objective.kind.unit();
        if self.json {
            let mut object = json!(summary);
            object["unit"] = unit.into();
            return print(object);
        }
        let Summary {
            rounds,
            mean_reward,
            mean_synchronous_reward,
            complete_rounds,
            clip_rate,
            watching,
        } = *summary;
        if rounds == 0 {
            return print(
                "summary: no round was scored, because the cameras had not all reported yet",
            );
        }
        print(format_args!(
            "summary: mean F(D_t) {mean_reward:.2} {unit} over {rounds} rounds; synchronous \
             {mean_synchronous_reward:.2}; {:.1}% of rounds had every camera; {:.1}% of \
             rewards clipped; {watching}",
            100.0 * complete_rounds as f64 / rounds as f64,
            100.0 * clip_rate,
        ))
    }
}
