//! The rounds whose reward is not final yet: lines 7, 8 and 12 of the paper's Algorithm 1.

use std::collections::VecDeque;
use std::rc::Rc;

use super::mobile_camera::MobileCamera;
use super::{Play, Policy};
use crate::geometry::Base;
use crate::objective::{self, Context, MarginalGain, reward_scale};
use crate::rig::{CameraId, PolicyKind, Rig, Round};
use crate::tracking::Observation;

/// A camera's frame, or `None` if it saw nothing that round.
type Seen = Option<Rc<Observation>>;

/// What is known of one camera in one round.
#[derive(Clone)]
enum News {
    Awaited,
    NoFrame,
    Frame(Rc<Observation>),
}

impl News {
    fn of(seen: Seen) -> Self {
        seen.map_or(Self::NoFrame, Self::Frame)
    }

    fn is_awaited(&self) -> bool {
        matches!(self, Self::Awaited)
    }

    fn frame(&self) -> Option<&Observation> {
        match self {
            Self::Frame(observation) => Some(observation),
            Self::Awaited | Self::NoFrame => None,
        }
    }
}

/// A neighbour's message with the highest round so far.
#[derive(Clone)]
struct LastKnown {
    round: Round,
    seen: Seen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EstimateState {
    /// Some neighbours are missing, and their last known headings stand in.
    Provisional,
    /// Every neighbour was heard.
    Resolved,
    /// The round was closed after d̄ rounds, and its last estimate is kept.
    Expired,
    /// The round was closed after d̄ rounds, and was never learnt from.
    Dropped,
}

/// An estimate of one round's reward (Z in the paper).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub round: Round,
    pub reward: f64,
    /// The marginal gain, before scaling and clipping.
    pub gain: f64,
    pub state: EstimateState,
}

/// What became of a neighbour's message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    InTime,
    Duplicate,
    /// Its round was closed.
    Late,
}

struct Entry {
    /// The action that was drawn. It is `None` for a round that the camera missed, or in which it
    /// was not its own master.
    play: Option<Play>,
    own: News,
    /// What has come over each link.
    heard: Vec<News>,
    /// The number of neighbours that are still awaited.
    missing: usize,
    estimate: Option<Estimate>,
}

/// One camera's open rounds.
///
/// In each round, call `correct` and `close`, draw an action, and call `open`. Then call
/// `record_own` once, and `record_neighbour` as messages come.
pub struct Ledger {
    objective: Box<dyn MarginalGain>,
    /// Whether it neither learns nor fuses until every neighbour is heard, as DOG does.
    waits: bool,
    scale: f64,
    max_delay: i64,
    /// An entry for each round from `first` on.
    entries: VecDeque<Entry>,
    first: Round,
    /// For each link, the message with the highest round so far.
    last_known: Vec<Option<LastKnown>>,
    /// The links that come from cameras on robots.
    mobile_cameras: Vec<(usize, MobileCamera)>,
    /// The rounds with news since the last batch (S_t).
    batch: Vec<Round>,
    estimates: Vec<Estimate>,
    /// The emptied list of the last round to close. The next round reuses it, to save an
    /// allocation.
    spare: Vec<News>,
}

impl Ledger {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let senders = rig.links_into(camera).iter().map(|link| link.from).enumerate();
        let mobile_camera =
            |(link, id)| (link, MobileCamera::new(rig.known_model(id), rig.period().seconds()));
        Self {
            objective: objective::of(rig).marginal_gain(),
            waits: rig.policy.kind == PolicyKind::Dog,
            scale: reward_scale(rig),
            max_delay: rig.links.max_delay.into(),
            entries: VecDeque::new(),
            first: Round(0),
            last_known: vec![None; rig.links_into(camera).len()],
            mobile_cameras: senders
                .filter(|&(_, id)| rig[id].has_base())
                .map(mobile_camera)
                .collect(),
            batch: Vec::new(),
            estimates: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// Opens the round of `play`, and any that were missed since the last, after `close`.
    pub fn open(&mut self, play: Play) {
        if self.entries.is_empty() {
            self.first = play.round;
        }
        while self.first + self.entries.len() as i64 <= play.round {
            let links = self.last_known.len();
            let mut heard = std::mem::take(&mut self.spare);
            heard.resize_with(links, || News::Awaited);
            let played = self.first + self.entries.len() as i64 == play.round;
            let (play, own) =
                if played { (Some(play), News::Awaited) } else { (None, News::NoFrame) };
            self.entries.push_back(Entry { play, own, heard, missing: links, estimate: None });
        }
    }

    /// Nothing is to be learnt from a round in which the policy's draw did not point the head.
    pub fn disown(&mut self, round: Round) {
        self.index(round).into_iter().for_each(|index| self.entries[index].play = None);
    }

    /// Nothing is to be learnt from any round whose frame has not come yet.
    pub fn disown_awaited(&mut self) {
        let awaited = self.entries.iter_mut().filter(|entry| entry.own.is_awaited());
        awaited.for_each(|entry| entry.play = None);
    }

    /// Takes the camera's own frame, and learns from the first estimate at once.
    pub fn record_own(&mut self, round: Round, seen: Seen, policy: &mut dyn Policy) {
        let Some(index) = self.index(round) else { return };
        if let (Some(observation), false) = (&seen, self.waits) {
            self.objective.fuse_own(round, observation);
        }
        self.entries[index].own = News::of(seen);
        self.batch.retain(|&pending| pending != round);
        self.estimate(round, policy);
    }

    /// Takes a neighbour's message for a round that has been opened. It counts from the next batch.
    pub fn record_neighbour(&mut self, link: usize, round: Round, seen: Seen) -> Arrival {
        if self.last_known[link].as_ref().is_none_or(|known| known.round < round) {
            self.last_known[link] = Some(LastKnown { round, seen: seen.clone() });
            if let Some((_, mobile_camera)) =
                self.mobile_cameras.iter_mut().find(|(from, _)| *from == link)
                && let Some(frame) = &seen
            {
                // A frame that does not say where it was taken must not be moved to an older place.
                mobile_camera.restart();
                mobile_camera.observe(round.0 as f64 + frame.phase, &frame.viewpoint);
            }
        }
        let Some(index) = self.index(round) else { return Arrival::Late };
        let entry = &mut self.entries[index];
        if !entry.heard[link].is_awaited() {
            return Arrival::Duplicate;
        }
        if let (Some(observation), false) = (&seen, self.waits) {
            self.objective.fuse_neighbour(round, observation);
        }
        entry.heard[link] = News::of(seen);
        entry.missing -= 1;
        self.batch.push(round);
        Arrival::InTime
    }

    /// Corrects every round for which something has arrived since the last call.
    pub fn correct(&mut self, policy: &mut dyn Policy) {
        let mut batch = std::mem::take(&mut self.batch);
        batch.sort_unstable();
        batch.dedup();
        batch.drain(..).for_each(|round| self.estimate(round, policy));
        self.batch = batch;
    }

    /// Closes the rounds that are more than d̄ before `now`, and tells which links they went
    /// without.
    pub fn close(&mut self, now: Round, mut on_missed: impl FnMut(usize)) {
        while now - self.first > self.max_delay {
            let Some(mut entry) = self.entries.pop_front_if(|entry| !entry.own.is_awaited()) else {
                break;
            };
            if entry.missing > 0 {
                (0..entry.heard.len())
                    .filter(|&link| entry.heard[link].is_awaited())
                    .for_each(&mut on_missed);
                let dropped = Estimate {
                    round: self.first,
                    reward: 0.0,
                    gain: 0.0,
                    state: EstimateState::Dropped,
                };
                let kept =
                    entry.estimate.map(|last| Estimate { state: EstimateState::Expired, ..last });
                self.estimates.extend(entry.own.frame().map(|_| kept.unwrap_or(dropped)));
            }
            entry.heard.clear();
            self.spare = entry.heard;
            self.first = self.first + 1;
        }
        self.objective.close_before(self.first);
    }

    /// Where the base of a neighbour on a robot is likely to be at `time`, in rounds.
    pub fn base_of(&self, link: usize, time: f64) -> Option<Base> {
        self.last_known[link].as_ref()?;
        self.mobile_cameras.iter().find(|(from, _)| *from == link)?.1.base_at(time)
    }

    /// Forgets a neighbour that has gone silent. It then covers nothing, however it last pointed.
    pub fn forget_neighbour(&mut self, link: usize) {
        self.last_known[link] = None;
    }

    /// Closes everything, because time has jumped. No frame may be awaited.
    pub fn restart(&mut self, policy: &mut dyn Policy) {
        self.correct(policy);
        self.close(Round(i64::MAX), |_| {});
        self.last_known.fill(None);
        self.mobile_cameras.iter_mut().for_each(|(_, mobile_camera)| mobile_camera.restart());
        self.objective.restart();
    }

    /// The estimates made since the last call, oldest first.
    pub fn take_estimates(&mut self) -> Vec<Estimate> {
        std::mem::replace(&mut self.estimates, Vec::with_capacity(self.last_known.len().min(8) + 2))
    }

    fn index(&self, round: Round) -> Option<usize> {
        usize::try_from(round - self.first).ok().filter(|&index| index < self.entries.len())
    }

    fn estimate(&mut self, round: Round, policy: &mut dyn Policy) {
        let Some(index) = self.index(round) else { return };
        let entry = &mut self.entries[index];
        if entry.own.is_awaited() {
            return;
        }
        let own = entry.own.frame();
        if self.waits {
            if entry.missing > 0 {
                return;
            }
            own.into_iter().for_each(|observation| self.objective.fuse_own(round, observation));
            let theirs = entry.heard.iter().filter_map(News::frame);
            theirs.for_each(|observation| self.objective.fuse_neighbour(round, observation));
        }
        // A round with no frame is not a reward of zero: it is no update.
        let (Some(play), Some(own)) = (&entry.play, own) else { return };
        // A robot that has not been heard stands in with its last aim, from where it will have got
        // to.
        for (link, mobile_camera) in
            self.mobile_cameras.iter().filter(|(link, _)| entry.heard[*link].is_awaited())
        {
            if let Some(LastKnown { seen: Some(last), .. }) = &mut self.last_known[*link]
                && let Some(model) = mobile_camera.at(round.0 as f64 + last.phase)
            {
                Rc::make_mut(last).viewpoint = model.viewpoint(last.viewpoint.aim);
            }
        }
        let mut neighbours =
            entry.heard.iter().zip(&self.last_known).filter_map(|(heard, last)| {
                let observation = match heard {
                    News::Awaited => last.as_ref()?.seen.as_deref()?,
                    news => news.frame()?,
                };
                Some(Context { observation, heard: !heard.is_awaited() })
            });
        let gain = self.objective.gain(round, own, &mut neighbours);
        let reward = (gain / self.scale).min(1.0);
        policy.learn(play, entry.estimate.map(|previous| previous.reward), reward);
        let state =
            if entry.missing == 0 { EstimateState::Resolved } else { EstimateState::Provisional };
        entry.estimate = Some(Estimate { round, reward, gain, state });
        self.estimates.extend(entry.estimate);
    }
}
