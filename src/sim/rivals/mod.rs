//! The yardsticks that know the true targets, and so exist only in the simulator. Each one tells
//! every camera its action, and the camera's own head then has to get there.

mod clairvoyant;
mod foresight;

use clairvoyant::Clairvoyant;
use foresight::Foresight;

use crate::camera::Camera;
use crate::rig::{CameraId, PolicyKind, Rig, Round, Stamp};
use crate::score::{FixedAimSearch, Scored};
use crate::world::{Scene, TargetsError, Timeline};

/// The round about to be played.
pub(super) struct Moment<'a> {
    pub round: Round,
    pub scene: &'a Scene,
    pub cameras: Vec<&'a Camera>,
}

pub(super) trait Rival {
    /// The action of each camera. It is called for every round, in order.
    fn plan(&mut self, moment: Moment) -> Vec<usize>;

    /// Takes in what the cameras made of a round, once that has been scored.
    fn handle_scored(&mut self, _scored: &Scored) {}
}

/// The rig's rival. There is none where the cameras choose for themselves.
pub(super) fn build(rig: &Rig) -> Result<Option<Box<dyn Rival + '_>>, TargetsError> {
    Ok(match rig.policy.kind {
        PolicyKind::Clairvoyant => Some(Box::new(Clairvoyant::new(rig))),
        PolicyKind::BestFixed => Some(Box::new(Constant(best_fixed(rig)?))),
        PolicyKind::Foresight => Some(Box::new(Foresight::new(rig, best_fixed(rig)?)?)),
        _ => None,
    })
}

struct Constant(Vec<usize>);

impl Rival for Constant {
    fn plan(&mut self, _: Moment) -> Vec<usize> {
        self.0.clone()
    }
}

/// Plays the targets through once, to find the constant aims that watch most of them.
fn best_fixed(rig: &Rig) -> Result<Vec<usize>, TargetsError> {
    let (mut timeline, mut bolted) = (Timeline::new(rig)?, FixedAimSearch::new(rig));
    let routes: Vec<_> = rig.ids().map(|id| rig[id].route()).collect();
    let base = |id: CameraId, at: Stamp| Some(routes[id.0].as_ref()?.base_at(at.since(Stamp(0))));
    for round in (0..rig.round.horizon as i64).map(Round) {
        bolted.add_scene(round, &timeline.scene(round), base);
    }
    Ok(bolted.best().actions)
}
