//! Estimates the detectors' noise from how far apart two cameras put one person.

use std::f64::consts::TAU;

use super::feature::Noise;
use super::matching::{Person, Sighting};
use super::stats::{Measured, subsample};
use crate::geometry::Covariance;

const MAX_PAIRS: usize = 2000;
const MIN_PAIRS: usize = 30;
/// The density of pairs that are two people, in each square metre of the gap between them.
const FALSE_MATCH_DENSITY: f64 = 0.01;
/// The estimate is kept between these two.
const MIN_NOISE: Noise = Noise { edge: 0.0005, ground: 0.05 };
const MAX_NOISE: Noise = Noise { edge: 0.02, ground: 0.8 };
/// Each round of the search tries each part of the noise at this many times more, and less.
const SEARCH_FACTORS: [f64; 7] = [1.5, 1.5, 1.5, 1.2, 1.2, 1.07, 1.07];
/// The likelihood's curvature is measured by how far it falls with this share more noise.
const CURVATURE_STEP: f64 = 0.3;

pub struct NoiseEstimate {
    pub noise: Noise,
    /// The standard deviation of each part of `noise`.
    deviation: Noise,
}

impl NoiseEstimate {
    /// The noise of a position on the ground, in metres.
    pub fn on_ground(&self) -> Measured {
        Measured { value: self.noise.ground, deviation: self.deviation.ground }
    }

    /// The noise of a box's edges, in a picture that is `width` pixels wide.
    pub fn in_pixels(&self, width: f64) -> Measured {
        Measured { value: self.noise.edge * width, deviation: self.deviation.edge * width }
    }
}

/// Searches from `start` for the likeliest noise. It gives `None` if too few people were matched.
pub fn estimate(people: &[Person], start: Noise) -> Option<NoiseEstimate> {
    let pairs = people.iter().flat_map(|person| person.sightings.array_windows::<2>());
    let pairs = subsample(pairs.collect(), MAX_PAIRS);
    if pairs.len() < MIN_PAIRS {
        return None;
    }
    let score = |noise| pairs.iter().map(|pair| log_likelihood(pair, noise)).sum::<f64>();
    let (mut best, mut best_score) = (start, score(start));
    for factor in SEARCH_FACTORS {
        for scale in [scale_edge, scale_ground] {
            for factor in [factor, 1.0 / factor] {
                let noise = scale(best, factor);
                let noise_score = score(noise);
                if noise_score > best_score {
                    (best, best_score) = (noise, noise_score);
                }
            }
        }
    }
    let deviation = |value: f64, least: f64, scale: fn(Noise, f64) -> Noise| {
        if value <= least {
            return least;
        }
        let fall = best_score - score(scale(best, 1.0 + CURVATURE_STEP));
        value * (CURVATURE_STEP / (2.0 * fall.max(0.0)).sqrt()).clamp(0.05, 1.0)
    };
    let deviation = Noise {
        edge: deviation(best.edge, MIN_NOISE.edge, scale_edge),
        ground: deviation(best.ground, MIN_NOISE.ground, scale_ground),
    };
    Some(NoiseEstimate { noise: best, deviation })
}

/// The log-likelihood of the gap between two sightings that were matched.
fn log_likelihood([one, other]: &[Sighting; 2], noise: Noise) -> f64 {
    let covariance = one.ground_point.covariance(noise, 0.0)
        + other.ground_point.covariance(noise, 0.0)
        + Covariance::circular(one.walk_variance + other.walk_variance);
    let apart = covariance.squared_distance(other.estimate.position - one.estimate.position);
    (FALSE_MATCH_DENSITY + (-0.5 * apart).exp() / (TAU * covariance.determinant().sqrt())).ln()
}

fn scale_edge(noise: Noise, factor: f64) -> Noise {
    Noise { edge: (noise.edge * factor).clamp(MIN_NOISE.edge, MAX_NOISE.edge), ..noise }
}

fn scale_ground(noise: Noise, factor: f64) -> Noise {
    Noise { ground: (noise.ground * factor).clamp(MIN_NOISE.ground, MAX_NOISE.ground), ..noise }
}
