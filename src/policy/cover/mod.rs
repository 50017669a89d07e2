//! Which aims of which cameras show each region of the ground. `search` finds the joint aims that
//! show most.
//!
//! A region is all the ground that exactly the same aims show. However finely the ground is
//! sampled, a choice of aims can tell no more apart than that.

mod search;

use rustc_hash::FxHashMap;

use crate::geometry::{CameraModel, Point, Viewpoint};

/// One action of one camera. The camera is an index into the caller's own list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Choice {
    pub camera: u32,
    pub action: u32,
}

impl Choice {
    /// The choices of one camera that show `point`, given the viewpoint of each of its actions.
    pub fn showing(
        point: Point,
        camera: u32,
        model: &CameraModel,
        viewpoints: &[Viewpoint],
    ) -> impl Iterator<Item = Self> {
        // The walls are asked about once, for all of the actions.
        let reaching = if model.can_reach(point) { viewpoints } else { &[] };
        let framing = (0..).zip(reaching).filter(move |(_, from)| from.frames(point));
        framing.map(move |(action, _)| Self { camera, action })
    }
}

#[derive(Clone)]
pub struct Cover {
    /// For each region, the choices that show it, in order.
    choices: Vec<Vec<Choice>>,
    /// For each camera and each of its actions, the regions that it shows.
    regions: Vec<Vec<Vec<u32>>>,
    /// For each camera, the regions that any of its actions shows.
    reach: Vec<Vec<u32>>,
    /// The region that has these choices and this tag.
    index: FxHashMap<(Vec<Choice>, u64), u32>,
}

impl Cover {
    /// Starts with no regions. `actions` has each camera's number of actions.
    pub fn new(actions: impl Iterator<Item = usize>) -> Self {
        let regions: Vec<_> = actions.map(|count| vec![Vec::new(); count]).collect();
        Self {
            choices: Vec::new(),
            reach: vec![Vec::new(); regions.len()],
            regions,
            index: FxHashMap::default(),
        }
    }

    /// A cover of so many regions that nothing shows yet, for `replace` to fill.
    pub fn with_regions(actions: impl Iterator<Item = usize>, regions: usize) -> Self {
        Self { choices: vec![Vec::new(); regions], ..Self::new(actions) }
    }

    /// Takes one camera to show other regions from now on. Each region's choices come together,
    /// and in order.
    pub fn replace(&mut self, camera: usize, shown: impl Iterator<Item = (usize, Choice)>) {
        for region in self.reach[camera].drain(..) {
            self.choices[region as usize].retain(|choice| choice.camera as usize != camera);
        }
        self.regions[camera].iter_mut().for_each(Vec::clear);
        for (region, choice) in shown {
            let choices = &mut self.choices[region];
            choices.insert(choices.partition_point(|other| *other < choice), choice);
            self.regions[camera][choice.action as usize].push(region as u32);
            if self.reach[camera].last() != Some(&(region as u32)) {
                self.reach[camera].push(region as u32);
            }
        }
    }

    /// Whether any choice shows a region.
    pub fn is_in_reach(&self, region: usize) -> bool {
        !self.choices[region].is_empty()
    }

    /// The region that `choices` show, which is added if it is new. They must be in order. Ground
    /// with another `tag` is kept apart.
    pub fn region_of(&mut self, choices: &[Choice], tag: u64) -> usize {
        let next = self.choices.len() as u32;
        let region = *self.index.entry((choices.to_vec(), tag)).or_insert(next);
        if region == next {
            for own in choices.chunk_by(|a, b| a.camera == b.camera) {
                let camera = own[0].camera as usize;
                self.reach[camera].push(region);
                own.iter()
                    .for_each(|choice| self.regions[camera][choice.action as usize].push(region));
            }
            self.choices.push(choices.to_vec());
        }
        region as usize
    }

    pub fn shown_by(&self, camera: usize, action: usize) -> impl Iterator<Item = usize> + Clone {
        self.regions[camera][action].iter().map(|&region| region as usize)
    }

    pub fn reach_of(&self, camera: usize) -> impl Iterator<Item = usize> + Clone {
        self.reach[camera].iter().map(|&region| region as usize)
    }

    /// The actions of one camera that show a region.
    pub fn actions_showing(
        &self,
        camera: usize,
        region: usize,
    ) -> impl Iterator<Item = usize> + Clone {
        let all = &self.choices[region];
        let own = &all[all.partition_point(|choice| (choice.camera as usize) < camera)..];
        own.iter()
            .take_while(move |choice| choice.camera as usize == camera)
            .map(|choice| choice.action as usize)
    }
}
