//! The markers' colours, and the words around the rig that explain them.

use super::canvas::{Canvas, Colour};
use crate::geometry::Point;
use crate::rig::Rig;
use crate::score::Score;

pub const COVERED: Colour = [0.35, 1.0, 0.65, 1.0];
pub const MISSED: Colour = [1.0, 0.33, 0.25, 1.0];
pub const VIEW: Colour = [0.35, 0.65, 1.0, 1.0];
pub const PROBABILITY: Colour = [0.95, 0.95, 1.0, 1.0];
pub const DEAD: Colour = [0.5, 0.5, 0.5, 1.0];
pub const WALL: Colour = [0.72, 0.68, 0.58, 1.0];
const TEXT: Colour = [0.85, 0.85, 0.85, 1.0];
/// The colours from no delay to the longest. They grow lighter, so they read without colour vision
/// too.
const DELAYS: [Colour; 3] = [[0.3, 0.2, 0.8, 1.0], [0.8, 0.35, 0.65, 1.0], [1.0, 0.9, 0.2, 1.0]];

/// The seconds at the top of the colour scale: d̄, or one round if that is 0.
fn longest_delay(rig: &Rig) -> f64 {
    f64::from(rig.links.max_delay.max(1)) * rig.period().seconds()
}

pub fn delay_colour(rig: &Rig, seconds: f64) -> Colour {
    let along = 2.0 * (seconds / longest_delay(rig)).clamp(0.0, 1.0) as f32;
    let first = usize::from(along > 1.0);
    let (from, to, share) = (DELAYS[first], DELAYS[first + 1], along - first as f32);
    std::array::from_fn(|part| from[part] + (to[part] - from[part]) * share)
}

pub fn draw_score(canvas: &mut Canvas, rig: &Rig, score: Option<&Score>) {
    let text = score.map_or("waiting for the cameras".into(), |score| {
        format!(
            "{}: {:.1} {} now, {:.1} on average over {} rounds",
            rig.policy.kind,
            score.reward,
            rig.objective.kind.unit(),
            score.summary.mean_reward,
            score.summary.rounds,
        )
    });
    let [low, high] = canvas.extent;
    let above = Point::new(low.x.midpoint(high.x), high.y + 3.0 * canvas.unit);
    canvas.text("score", above, 3.2, TEXT, text);
}

pub fn draw(canvas: &mut Canvas, rig: &Rig) {
    let ([low, high], unit) = (canvas.extent, canvas.unit);
    let below = |x: f64, y: f64| Point::new(low.x.midpoint(high.x) + x * unit, low.y - y * unit);
    let mut write = |at, colour, text: &str| canvas.text("legend", at, 2.4, colour, text.into());
    // Without ground truth, nobody knows what was missed.
    let seen = if rig.is_real() { "detection" } else { "covered target" };
    write(below(-42.0, 2.0), COVERED, seen);
    if !rig.is_real() {
        write(below(-22.0, 2.0), MISSED, "missed target");
    }
    write(below(-3.0, 2.0), VIEW, "field of view");
    write(below(19.0, 2.0), PROBABILITY, "heading probability");
    write(below(42.0, 2.0), DEAD, "dead camera");
    if rig.map().is_some() {
        write(below(42.0, 6.0), WALL, "wall");
    }
    write(below(-24.0, 6.0), TEXT, "measured link delay: 0");
    write(below(24.0, 6.0), TEXT, &format!("{} s", longest_delay(rig) as f32));
    let scale = (0..28).map(f64::from).map(|step| {
        let ends = [below(step - 9.0, 6.0), below(step - 8.0, 6.0)];
        (ends, delay_colour(rig, longest_delay(rig) * step / 27.0))
    });
    canvas.lines("legend", 1.2, &scale.collect::<Vec<_>>());
}
