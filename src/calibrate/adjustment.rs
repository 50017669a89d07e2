//! Bundle adjustment: fits the mounts, and people's places and heights, by robust least squares.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use rayon::prelude::*;

use super::estimate::CameraEstimate;
use super::feature::Noise;
use super::frame_sets::{FrameSet, View};
use super::matching::{Inflation, Person};
use super::normal_equations::{NormalEquations, WeightedSighting};
use super::prior;
use super::residuals::MeasurementModel;
use super::unknowns::{BoxModel, PerUnknown, Unknown, vector_length};

/// The prior spread of each value of the box model.
const BOX_MODEL_PRIOR: BoxModel = BoxModel { stature: prior::STATURE, top_depth: 0.1, middle: 0.3 };
/// The recording is cut into this many batches. They are summed in parallel, and how much they
/// disagree is added to the covariance, since one person's errors last for many frames.
const BATCHES: usize = 12;

/// The current values of the unknowns, and the noise with which they are fitted.
pub struct Adjustment<'a> {
    pub cameras: Vec<CameraEstimate<'a>>,
    pub box_model: BoxModel,
    pub noise: Noise,
    /// For each camera, the unknowns that keep the values that they have.
    pub fixed: Vec<PerUnknown<bool>>,
}

/// What a step leaves behind, from which the covariance of the unknowns follows.
pub struct Linearisation {
    /// The factorised information matrix.
    factor: Cholesky<f64, Dyn>,
    batch_gradients: Vec<DVector<f64>>,
}

impl Linearisation {
    pub fn covariance(&self) -> DMatrix<f64> {
        let gradients = &self.batch_gradients;
        let mut covariance = self.factor.inverse();
        let mean = gradients.iter().sum::<DVector<f64>>() / gradients.len() as f64;
        for gradient in gradients {
            let pull = self.factor.solve(&(gradient - &mean));
            covariance.ger(1.0, &pull, &pull, 1.0);
        }
        covariance
    }
}

/// The prior spread of each of a camera's unknowns.
pub fn prior_spreads(camera: &CameraEstimate) -> PerUnknown<f64> {
    PerUnknown::from_fn(|unknown| match unknown {
        Unknown::Pan => prior::PAN,
        Unknown::Tilt => prior::TILT,
        Unknown::Roll => prior::ROLL,
        Unknown::LeanX | Unknown::LeanY => prior::LEAN,
        Unknown::X | Unknown::Y => prior::POSITION,
        Unknown::Height => prior::HEIGHT,
        Unknown::Lag => prior::LAG,
        Unknown::Size if camera.gives_boxes() => prior::BOX_SIZE,
        Unknown::Size => prior::POINT_HEIGHT,
        Unknown::SizeSlope => prior::SIZE_SLOPE,
    })
}

impl Adjustment<'_> {
    /// Takes one Gauss-Newton step. If the equations cannot be solved, it leaves the cameras as
    /// they are and returns `None`.
    pub fn step(
        &mut self,
        frame_sets: &[FrameSet],
        people: &mut [Person],
        inflation: Inflation,
    ) -> Option<Linearisation> {
        let size = vector_length(self.cameras.len());
        let batch_length = people.len().div_ceil(BATCHES).max(1);
        let batches: Vec<NormalEquations> = people
            .par_chunks_mut(batch_length)
            .map(|batch| self.equations_of(frame_sets, batch, inflation))
            .collect();
        let mut total = NormalEquations::zeros(size);
        // The first gradient is there so that their mean exists even if nobody was seen.
        let mut batch_gradients = vec![DVector::zeros(size)];
        for NormalEquations { information, gradient } in batches {
            total.information += information;
            total.gradient += &gradient;
            batch_gradients.push(gradient);
        }
        self.add_priors(&mut total, &mut batch_gradients);

        let factor = total.information.cholesky()?;
        let change = factor.solve(&total.gradient);
        if !change.sum().is_finite() {
            return None;
        }
        self.values_mut().zip(&change).for_each(|(value, change)| *value += change);
        Some(Linearisation { factor, batch_gradients })
    }

    /// Gives an unknown the rig file's value, and stops fitting it.
    pub fn fix_as_stated(&mut self, camera: usize, unknown: Unknown) {
        self.cameras[camera].offsets[unknown] = 0.0;
        self.fixed[camera][unknown] = true;
    }

    /// Every unknown, in the order of the vector.
    fn values_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        let offsets = self.cameras.iter_mut().flat_map(|camera| camera.offsets.values_mut());
        self.box_model.values_mut().into_iter().chain(offsets)
    }

    /// Moves some people to suit their sightings, and sums what those then say of the cameras.
    fn equations_of(
        &self,
        frame_sets: &[FrameSet],
        people: &mut [Person],
        inflation: Inflation,
    ) -> NormalEquations {
        let mut equations = NormalEquations::zeros(vector_length(self.cameras.len()));
        let mut weighted = Vec::new();
        for people in people.chunk_by_mut(|a, b| a.frame_set == b.frame_set) {
            let views = &frame_sets[people[0].frame_set].views;
            let model = |view: &View| {
                let camera = &self.cameras[view.camera];
                MeasurementModel::new(camera, view, self.box_model, self.noise, inflation)
            };
            let models: Vec<MeasurementModel> = views.iter().map(model).collect();
            for person in people {
                weighted.clear();
                for sighting in &person.sightings {
                    let feature = &views[sighting.view].features[sighting.feature];
                    if let Some(residuals) = models[sighting.view].residuals(feature, person) {
                        weighted.push(WeightedSighting::new(sighting.camera, residuals));
                    }
                }
                equations.add_person(person, &mut weighted);
            }
        }
        equations
    }

    /// Pulls each free unknown towards the rig file, and takes each fixed one out of the equations.
    fn add_priors(&mut self, total: &mut NormalEquations, batch_gradients: &mut [DVector<f64>]) {
        let fixed = self.fixed.iter().flat_map(|fixed| *fixed.values());
        let fixed: Vec<bool> = [false; BoxModel::COUNT].into_iter().chain(fixed).collect();
        let spreads = self.cameras.iter().flat_map(|camera| *prior_spreads(camera).values());
        let spreads: Vec<f64> = BOX_MODEL_PRIOR.values().into_iter().chain(spreads).collect();
        for (at, (value, spread)) in self.values_mut().zip(spreads).enumerate() {
            if fixed[at] {
                total.information.row_mut(at).fill(0.0);
                total.information.column_mut(at).fill(0.0);
                total.information[(at, at)] = 1.0;
                total.gradient[at] = 0.0;
                batch_gradients.iter_mut().for_each(|gradient| gradient[at] = 0.0);
            } else {
                let precision = prior::weight((*value / spread).powi(2)) / (spread * spread);
                total.information[(at, at)] += precision;
                total.gradient[at] -= precision * *value;
            }
        }
    }
}
