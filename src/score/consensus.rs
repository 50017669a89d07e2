//! Which round the rig is in, by the word of most of its cameras. One camera's clock may be wrong,
//! and any number may be dead.

use crate::rig::{CameraId, Round};

#[derive(Clone, Copy)]
struct Voter {
    round: Round,
    /// The tick of the camera's last report.
    tick: i64,
    /// Whether the camera has kept in step since its round last went backwards or leapt. The old
    /// reports of such a camera are a backlog, and no sign that time has gone back.
    in_step: bool,
}

pub(super) struct Consensus {
    /// The last report of each camera, which is `None` until it reports.
    voters: Vec<Option<Voter>>,
    /// A logical clock: it moves on when some camera reports again, so about once a round.
    tick: i64,
    /// The ticks of silence after which a camera has no vote.
    max_silence: i64,
}

impl Consensus {
    pub fn new(cameras: usize, max_silence: i64) -> Self {
        Self { voters: vec![None; cameras], tick: 0, max_silence }
    }

    /// Notes a report, which `fits` if its round is among those being gathered, from `next` on.
    /// About once a round, returns the latest round that more than half of the live cameras have
    /// reached.
    pub fn vote(
        &mut self,
        camera: CameraId,
        round: Round,
        fits: bool,
        next: Round,
    ) -> Option<Round> {
        let before = self.voters[camera.0];
        let backlog =
            before.is_some_and(|voter| voter.in_step && (voter.round..next).contains(&round));
        let ticked = before.is_some_and(|voter| voter.tick == self.tick);
        self.tick += i64::from(ticked);
        self.voters[camera.0] = Some(Voter { round, tick: self.tick, in_step: fits || backlog });
        ticked.then(|| {
            let live = self
                .voters
                .iter()
                .flatten()
                .filter(|voter| self.tick - voter.tick <= self.max_silence);
            let mut votes: Vec<Round> = live
                .map(|voter| if voter.in_step { voter.round.max(next - 1) } else { voter.round })
                .collect();
            let middle = (votes.len() - 1) / 2;
            *votes.select_nth_unstable(middle).1
        })
    }
}
