//! The short summary of an analysis that `dog-iu analyze` prints.

use std::fmt;

use super::analysis::{Analysis, LinkQuality};
use super::format::{percent, rewards, seconds};
use crate::score::Interval;

/// At most this many of the cameras that missed rounds are named.
const MAX_NAMED: usize = 4;

impl fmt::Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (policy, count, rounds) = (self.policy, self.cameras.len(), self.summary.rounds);
        writeln!(f, "{policy} on {count} cameras, {rounds} rounds ({})", seconds(self.duration()))?;
        writeln!(f, "watch    {}", self.summary.watching)?;
        writeln!(f, "bolted   {}", self.verdict_on_moving())?;
        self.write_reward(f)?;
        self.write_regret(f)?;
        self.write_links(f)?;
        self.write_clocks(f)?;
        self.write_missing_cameras(f)
    }
}

impl Analysis {
    fn write_reward(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "reward   mean F(D_t) {:.2} {}", self.summary.mean_reward, self.unit)?;
        match self.theory.as_ref().filter(|_| !self.regret_is_estimate) {
            Some(theory) => {
                // Greedy would have used up the uncertainty that this run left.
                let basis = if self.unit == "nats" { " on this run's priors" } else { "" };
                writeln!(f, "; clairvoyant {:.2}{basis}", theory.clairvoyant_reward)
            }
            None => writeln!(f, ", from detections"),
        }
    }

    fn write_regret(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(worst) = self.worst_camera() else { return Ok(()) };
        let Interval { value, low, high } = self.regret_of(worst);
        let [mean, value, low, high] = [self.mean_regret(), value, low, high].map(rewards);
        let (kind, interval) = match self.regret_is_estimate {
            true => ("estimate", format!("95% interval {low} to {high}; ")),
            false => ("exact", String::new()),
        };
        writeln!(
            f,
            "regret   {kind}: mean {mean} rewards, most {value} at {} ({interval}bound {:.0})",
            worst.name, worst.regret_bound
        )
    }

    fn write_links(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.links.is_empty() {
            return Ok(());
        }
        let LinkQuality { delay, late, lost } = LinkQuality::of(&self.links);
        let delay = delay.map_or("unknown".into(), seconds);
        let (late, lost) = (percent(late), percent(lost));
        writeln!(f, "links    mean delay {delay}; {late} of headings late, {lost} lost")
    }

    fn write_clocks(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Some(spread) = self.clocks.max_frame_spread.map(seconds) else { return Ok(()) };
        let offset = self.clocks.max_offset.map_or("unknown".into(), seconds);
        writeln!(f, "clocks   greatest offset {offset}; a round's frames up to {spread} apart")
    }

    fn write_missing_cameras(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let troubled = self.troubled_cameras();
        if troubled.is_empty() {
            return write!(f, "cameras  none missing or late");
        }
        let named: Vec<String> = (troubled.iter().take(MAX_NAMED))
            .map(|(_, camera)| format!("{} {}", camera.name, camera.rounds_missing()))
            .collect();
        write!(f, "cameras  rounds missing: {}", named.join(", "))?;
        match troubled.len() - named.len() {
            0 => Ok(()),
            more => write!(f, ", and {more} more"),
        }
    }
}
