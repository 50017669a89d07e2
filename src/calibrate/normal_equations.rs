//! The normal equations of the bundle adjustment, with the people eliminated.
//!
//! A person is only in the equations of the few cameras that saw them, so each is eliminated
//! alone (the Schur complement), and the system that is solved has a few rows for each camera.

use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

use super::matching::Person;
use super::prior;
use super::residuals::{Residual, Residuals};
use super::unknowns::{BoxModel, Unknown, first_index};

/// The standard deviation of the log of one person's height.
const STATURE_SPREAD: f64 = 0.07;
/// A person is solved for this many times, with outliers weighted down after the first.
const REWEIGHTING_PASSES: usize = 3;
/// No person is moved by more than this many metres in one step.
const MAX_PERSON_STEP: f64 = 1.5;

#[derive(Clone, Copy)]
struct WeightedResidual {
    residual: Residual,
    /// The residual's precision, less what is taken off an outlier.
    weight: f64,
}

impl WeightedResidual {
    fn new(residual: Residual) -> Self {
        Self { residual, weight: residual.precision }
    }

    /// The squared residual, in standard deviations, that is left once the person moves by
    /// `change`.
    fn squared_after(&self, change: &Vector3<f64>) -> f64 {
        let Residual { value, precision, by_position, by_stature, .. } = &self.residual;
        let left =
            value - by_position.x * change.x - by_position.y * change.y - by_stature * change.z;
        precision * left.powi(2)
    }
}

/// One camera's residuals for one person.
pub struct WeightedSighting {
    camera: usize,
    ground: [WeightedResidual; 2],
    /// It has no weight if the camera could not measure the height.
    height: WeightedResidual,
}

impl WeightedSighting {
    pub fn new(camera: usize, Residuals { ground, height }: Residuals) -> Self {
        Self {
            camera,
            ground: ground.map(WeightedResidual::new),
            height: WeightedResidual::new(height.unwrap_or_default()),
        }
    }

    fn residuals(&self) -> impl Iterator<Item = &WeightedResidual> {
        self.ground.iter().chain([&self.height])
    }

    /// Sets the weights by the residuals that would be left if the person moved by `change`. A
    /// sighting that is in the wrong place is not believed about the height either.
    fn reweigh(&mut self, change: &Vector3<f64>) {
        let [one, other] = &self.ground;
        let ground_share = prior::weight(one.squared_after(change) + other.squared_after(change));
        let height_share = ground_share.min(prior::weight(self.height.squared_after(change)));
        self.ground.iter_mut().for_each(|one| one.weight = ground_share * one.residual.precision);
        self.height.weight = height_share * self.height.residual.precision;
    }
}

/// The change to a person's x, y and stature that suits their sightings, with the cameras held
/// still.
struct PersonStep {
    change: Vector3<f64>,
    covariance: Matrix3<f64>,
}

impl PersonStep {
    /// Solves for the step, and leaves `sightings` with the weights that it used.
    fn solve(person: &Person, sightings: &mut [WeightedSighting]) -> Option<Self> {
        let (mut change, mut covariance) = (Vector3::zeros(), Matrix3::zeros());
        for pass in 0..REWEIGHTING_PASSES {
            let mut stature_precision = STATURE_SPREAD.powi(-2);
            if pass > 0 {
                sightings.iter_mut().for_each(|sighting| sighting.reweigh(&change));
                stature_precision *=
                    prior::weight(((person.stature + change.z) / STATURE_SPREAD).powi(2));
            }
            let mut information = [[0.0; 3], [0.0; 3], [0.0, 0.0, stature_precision]];
            let mut gradient = [0.0, 0.0, -stature_precision * person.stature];
            for WeightedResidual { residual, weight } in
                sightings.iter().flat_map(WeightedSighting::residuals)
            {
                let by_person = residual.by_person();
                for (at, by) in by_person.into_iter().enumerate() {
                    gradient[at] += weight * by * residual.value;
                    add_scaled(&mut information[at], &by_person, weight * by);
                }
            }
            covariance = Matrix3::from(information).try_inverse()?;
            change = covariance * Vector3::from(gradient);
        }
        (change.sum() + covariance.sum()).is_finite().then_some(Self { change, covariance })
    }
}

/// The entries of the information matrix between one unknown and a person's x, y and stature.
struct Coupling {
    /// The unknown's index in the vector.
    unknown: usize,
    with_person: [f64; 3],
}

pub struct NormalEquations {
    pub information: DMatrix<f64>,
    pub gradient: DVector<f64>,
}

impl NormalEquations {
    pub fn zeros(size: usize) -> Self {
        Self { information: DMatrix::zeros(size, size), gradient: DVector::zeros(size) }
    }

    /// Moves a person to suit their sightings, and adds what those then say of the cameras.
    pub fn add_person(&mut self, person: &mut Person, sightings: &mut [WeightedSighting]) {
        let Some(step) = PersonStep::solve(person, sightings) else { return };
        let couplings = self.add_sightings(sightings, &step, person.weight);
        self.eliminate(&couplings, &step, person.weight);
        person.position += step.change.xy().cap_magnitude(MAX_PERSON_STEP);
        person.stature = (person.stature + step.change.z).clamp(-1.0, 1.0);
    }

    /// Adds one person's residuals as they are after `step`, and returns the couplings that are not
    /// 0.
    fn add_sightings(
        &mut self,
        sightings: &[WeightedSighting],
        step: &PersonStep,
        person_weight: f64,
    ) -> Vec<Coupling> {
        let uncoupled = |unknown| Coupling { unknown, with_person: [0.0; 3] };
        let mut couplings: Vec<Coupling> = (0..BoxModel::COUNT).map(uncoupled).collect();
        let size = self.gradient.len();
        let information = self.information.as_mut_slice();
        for sighting in sightings {
            let (first_unknown, first_coupling) = (first_index(sighting.camera), couplings.len());
            couplings.extend((first_unknown..first_unknown + Unknown::COUNT).map(uncoupled));
            for WeightedResidual { residual, weight } in
                sighting.residuals().filter(|one| one.weight > 0.0)
            {
                let (by_person, by_box_model) =
                    (residual.by_person(), residual.by_box_model.values());
                let by_camera = residual.by_camera.values();
                let left = residual.value - Vector3::from(by_person).dot(&step.change);
                let by_all = (0..).zip(by_box_model).chain((first_coupling..).zip(*by_camera));
                for (coupling, by) in by_all.filter(|(_, by)| *by != 0.0) {
                    let Coupling { unknown, with_person } = &mut couplings[coupling];
                    add_scaled(with_person, &by_person, weight * by);
                    let column = &mut information[*unknown * size..];
                    let scale = person_weight * weight * by;
                    add_scaled(column, &by_box_model, scale);
                    add_scaled(&mut column[first_unknown..], by_camera, scale);
                    self.gradient[*unknown] += scale * left;
                }
            }
        }
        couplings.retain(|coupling| coupling.with_person != [0.0; 3]);
        couplings
    }

    /// Subtracts the information that was spent on placing the person.
    fn eliminate(&mut self, couplings: &[Coupling], step: &PersonStep, person_weight: f64) {
        let size = self.gradient.len();
        let information = self.information.as_mut_slice();
        for one in couplings {
            let [x, y, z] =
                (step.covariance * Vector3::from(one.with_person) * person_weight).into();
            let column = &mut information[one.unknown * size..];
            for &Coupling { unknown, with_person: [a, b, c] } in couplings {
                column[unknown] -= a * x + b * y + c * z;
            }
        }
    }
}

/// Adds `scale` times `values` to the start of `to`.
fn add_scaled<const N: usize>(to: &mut [f64], values: &[f64; N], scale: f64) {
    for (sum, value) in to[..N].iter_mut().zip(values) {
        *sum += scale * value;
    }
}
