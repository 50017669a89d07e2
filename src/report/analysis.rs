//! What the analysis of a bag found. This is the object that `--json` prints.

use serde::Serialize;

use super::history::{Bin, Clocks, RunningStats};
use crate::bag::TopicInfo;
use crate::geometry::Viewpoint;
use crate::rig::PolicyKind;
use crate::score::{BestFixedAims, Findings, Interval, Summary};

/// Moving is said to pay when it watches at least this many times what bolted cameras would.
const WORTH_MOVING: f64 = 1.03;

/// The figures of one bag. Times are in seconds. docs/bags.md describes each field.
#[derive(Debug, Serialize)]
pub struct Analysis {
    #[serde(flatten)]
    pub summary: Summary,
    pub unit: &'static str,
    pub policy: PolicyKind,
    pub period: f64,
    pub namespace: String,
    pub ground_truth_rounds: u64,
    /// Whether most rounds have no ground truth, so that the estimate is the regret that is shown.
    pub regret_is_estimate: bool,
    /// What the same cameras would watch if they were bolted at their best aims. It is an estimate
    /// where `watched` is.
    pub best_fixed: BestFixedAims,
    pub cameras: Vec<CameraFigures>,
    pub links: Vec<LinkFigures>,
    pub clocks: Clocks,
    pub theory: Option<Findings>,
    pub topics: Vec<TopicInfo>,
    /// What the bag's storage has lost.
    pub losses: Vec<String>,
    /// What else the reader of the figures should know.
    pub notes: Vec<String>,
    #[serde(skip)]
    pub(super) history: Vec<Bin>,
}

/// The figures of one camera. Regret is static regret in rewards, summed over the rounds.
#[derive(Debug, Serialize)]
pub struct CameraFigures {
    pub name: String,
    /// The exact regret over the rounds with ground truth.
    pub regret: Option<f64>,
    /// The estimated regret over the rounds with no ground truth.
    pub regret_estimate: Option<Interval>,
    pub regret_bound: f64,
    pub rounds_without_report: u64,
    pub rounds_without_frame: u64,
    /// The number of reports that came after their round was scored.
    pub late_reports: u64,
    /// How far its clock is ahead of its neighbours'.
    pub clock_offset: Option<f64>,
    /// The share of the camera's rounds in which it played each action.
    pub heading_shares: Vec<f64>,
    /// For a camera on a robot, the viewpoints of frames that are spread evenly over the run.
    #[serde(skip)]
    pub(super) trail: Vec<Viewpoint>,
}

impl CameraFigures {
    pub(super) fn rounds_missing(&self) -> u64 {
        self.rounds_without_report + self.rounds_without_frame
    }
}

/// The figures of one link, which are also a row of `links.csv`. The counts are of headings.
#[derive(Debug, Serialize)]
pub struct LinkFigures {
    pub from: String,
    pub to: String,
    /// The number of headings that arrived, late ones included.
    pub received: u64,
    pub late: u64,
    pub lost: u64,
    pub mean_delay: Option<f64>,
    /// The sender's clock less the receiver's.
    pub clock_offset: Option<f64>,
}

/// The mean delay of some links, and the shares of their headings that were late and lost.
#[derive(Clone, Copy)]
pub(super) struct LinkQuality {
    pub delay: Option<f64>,
    pub late: f64,
    pub lost: f64,
}

impl LinkQuality {
    pub fn of<'a>(links: impl IntoIterator<Item = &'a LinkFigures>) -> Self {
        let (mut delay, mut late, mut lost, mut sent) = (RunningStats::default(), 0, 0, 0);
        for link in links {
            link.mean_delay.iter().for_each(|&mean| delay.add_weighted(mean, link.received as f64));
            (late, lost) = (late + link.late, lost + link.lost);
            sent += link.received + link.lost;
        }
        let share = |count: u64| count as f64 / sent.max(1) as f64;
        Self { delay: delay.mean(), late: share(late), lost: share(lost) }
    }
}

impl Analysis {
    /// A camera's regret of the kind that is shown. The exact one has an interval of no width.
    pub(super) fn regret_of(&self, camera: &CameraFigures) -> Interval {
        let estimate = camera.regret_estimate.filter(|_| self.regret_is_estimate);
        estimate.unwrap_or(Interval::exact(camera.regret.unwrap_or(0.0)))
    }

    /// The camera with the most regret.
    pub(super) fn worst_camera(&self) -> Option<&CameraFigures> {
        let regret = |camera| self.regret_of(camera).value;
        self.cameras.iter().max_by(|a, b| regret(a).total_cmp(&regret(b)))
    }

    pub(super) fn mean_regret(&self) -> f64 {
        let regrets = self.cameras.iter().map(|camera| self.regret_of(camera).value);
        regrets.sum::<f64>() / self.cameras.len() as f64
    }

    /// Whether moving the cameras was worth it, in plain words.
    pub(super) fn verdict_on_moving(&self) -> String {
        let (watched, bolted) = (self.summary.watching.watched, self.best_fixed.watched);
        let about = if self.regret_is_estimate { "about " } else { "" };
        let verdict = match watched / bolted {
            _ if bolted <= 0.0 => return "no target came within reach".into(),
            ratio @ WORTH_MOVING.. => format!("moving watches {:.0}% more", 100.0 * (ratio - 1.0)),
            _ => "bolted cameras are as good here".into(),
        };
        format!("the best fixed aims would watch {about}{bolted:.2}: {verdict}")
    }

    pub(super) fn duration(&self) -> f64 {
        self.summary.rounds as f64 * self.period
    }

    /// The cameras that were ever missing or late, the worst first.
    pub(super) fn troubled_cameras(&self) -> Vec<(usize, &CameraFigures)> {
        let is_troubled = |c: &CameraFigures| c.rounds_missing() + c.late_reports > 0;
        let mut cameras: Vec<_> =
            self.cameras.iter().enumerate().filter(|(_, camera)| is_troubled(camera)).collect();
        cameras.sort_by_key(|(_, camera)| std::cmp::Reverse(camera.rounds_missing()));
        cameras
    }
}
