//! Keeps the detections that the rig file asks for, and notices when that leaves nothing.

use std::collections::BTreeSet;

use super::Fault;
use crate::rig::DetectorConfig;

/// A thing that is really there is in this many frames running. A false alarm flickers.
const MIN_STREAK: u32 = 5;
/// Nothing is concluded from fewer frames than this.
const MIN_FRAMES: u32 = 10;
/// A fault lists no more classes than this.
const MAX_CLASSES: usize = 12;
/// The classes of the COCO and Pascal VOC data sets. A detector that names one knows the others, so
/// its seeing only chairs says nothing against `person`.
const COMMON_CLASSES: &str = "person,bicycle,car,motorcycle,airplane,bus,train,truck,boat,\
    traffic light,fire hydrant,stop sign,parking meter,bench,bird,cat,dog,horse,sheep,cow,elephant,\
    bear,zebra,giraffe,backpack,umbrella,handbag,tie,suitcase,frisbee,skis,snowboard,sports ball,\
    kite,baseball bat,baseball glove,skateboard,surfboard,tennis racket,bottle,wine glass,cup,fork,\
    knife,spoon,bowl,banana,apple,sandwich,orange,broccoli,carrot,hot dog,pizza,donut,cake,chair,\
    couch,potted plant,bed,dining table,toilet,tv,laptop,mouse,remote,keyboard,cell phone,\
    microwave,oven,toaster,sink,refrigerator,book,clock,vase,scissors,teddy bear,hair drier,\
    toothbrush,aeroplane,motorbike,sofa,pottedplant,diningtable,tvmonitor";

/// The frames in which a detection was dropped for one reason.
#[derive(Default)]
struct Rejections {
    in_this_frame: bool,
    frames: u32,
    /// The number of such frames running, up to the latest.
    streak: u32,
    longest_streak: u32,
}

impl Rejections {
    fn end_frame(&mut self) {
        let any = std::mem::take(&mut self.in_this_frame);
        self.frames = self.frames.saturating_add(any.into());
        self.streak = if any { self.streak.saturating_add(1) } else { 0 };
        self.longest_streak = self.longest_streak.max(self.streak);
    }

    fn are_persistent(&self) -> bool {
        self.frames >= MIN_FRAMES && self.longest_streak >= MIN_STREAK
    }
}

/// Why nothing is kept.
struct Finding {
    cause: String,
    /// Whether nothing could be kept, whatever was in view.
    is_certain: bool,
}

/// Call `admits` for each detection of a frame, and then `end_frame`.
#[derive(Default)]
pub struct DetectionFilter {
    classes: Vec<String>,
    min_score: f64,
    has_kept: bool,
    no_hypothesis: Rejections,
    other_class: Rejections,
    low_score: Rejections,
    no_depth: Rejections,
    classes_seen: BTreeSet<String>,
    best_score: f64,
}

impl DetectionFilter {
    pub fn new(config: &DetectorConfig) -> Self {
        Self { classes: config.classes.clone(), min_score: config.min_score, ..Self::default() }
    }

    /// A detection is what its best hypothesis says: a class and a score. One with none passes only
    /// where nothing is filtered.
    pub fn admits(&mut self, best: Option<(&str, f64)>) -> bool {
        if self.classes.is_empty() && self.min_score <= 0.0 {
            return true;
        }
        let Some((class, score)) = best else {
            self.no_hypothesis.in_this_frame = true;
            return false;
        };
        if !self.classes.is_empty() && !self.classes.iter().any(|wanted| is_same(wanted, class)) {
            self.other_class.in_this_frame = true;
            if !self.has_kept && self.classes_seen.len() < MAX_CLASSES {
                self.classes_seen.insert(class.chars().take(40).collect());
            }
            return false;
        }
        self.best_score = self.best_score.max(score);
        let passes = score >= self.min_score;
        self.low_score.in_this_frame |= !passes;
        passes
    }

    /// A detection that was admitted has turned out to have no position.
    pub fn lacks_depth(&mut self) {
        self.no_depth.in_this_frame = true;
    }

    /// Ends a frame. Returns false if it must not be taken for one of an empty scene.
    pub fn end_frame(&mut self, kept: usize) -> bool {
        self.has_kept |= kept > 0;
        let Self { no_hypothesis, other_class, low_score, no_depth, .. } = self;
        let all = [no_hypothesis, other_class, low_score, no_depth];
        let any_dropped = all.iter().any(|rejections| rejections.in_this_frame);
        all.into_iter().for_each(Rejections::end_frame);
        !(any_dropped && self.finding().is_some_and(|finding| finding.is_certain))
    }

    /// The fault, if nothing is ever kept. While the camera is starting, it may merely not have
    /// turned to a target yet.
    pub fn fault(&self, topic: &str, is_starting: bool) -> Option<Fault> {
        let Finding { cause, .. } =
            self.finding().filter(|finding| finding.is_certain || !is_starting)?;
        let message = format!("every detection on {topic} so far was filtered out: {cause}");
        Some(Fault::new("all_filtered", message))
    }

    fn finding(&self) -> Option<Finding> {
        if self.has_kept {
            return None;
        }
        let (cause, is_certain) = if self.no_depth.are_persistent() {
            let cause = "none has a depth: turn the detector's depth on, or use its boxes with \
                         detector.kind: detection-2d";
            (cause.into(), false)
        } else if self.low_score.are_persistent() {
            let (best, least) = (self.best_score, self.min_score);
            let fix = if best == 0.0 { "it gives no scores, so remove that" } else { "lower that" };
            let cause =
                format!("the best score was {best:.2}, and detector.min_score is {least}: {fix}");
            (cause, best == 0.0 || (least > 1.0 && best <= 1.0))
        } else if self.no_hypothesis.are_persistent() {
            let keys = match (self.classes.is_empty(), self.min_score > 0.0) {
                (true, _) => "detector.min_score",
                (false, false) => "detector.classes",
                (false, true) => "detector.classes and detector.min_score",
            };
            (format!("they have no class and no score: remove {keys}"), true)
        } else {
            return self.other_classes();
        };
        Some(Finding { cause, is_certain })
    }

    fn other_classes(&self) -> Option<Finding> {
        let (wanted, seen) = (self.classes.iter(), self.classes_seen.iter());
        let is_common = |class: &String| COMMON_CLASSES.split(',').any(|it| is_same(it, class));
        if !self.other_class.are_persistent() || wanted.clone().chain(seen.clone()).all(is_common) {
            return None;
        }
        let is_word = |class: &String| class.contains(char::is_alphabetic);
        let is_certain = wanted.clone().all(|a| seen.clone().all(|b| is_word(a) != is_word(b)));
        let fix = if is_certain {
            "write the class there as the detector does"
        } else {
            "if one of them is the target, put it there"
        };
        let [seen, wanted] = [listed(seen), listed(wanted)];
        let cause =
            format!("the classes seen are {seen}, and detector.classes has {wanted}: {fix}");
        Some(Finding { cause, is_certain })
    }
}

/// Whether two classes are the same word in any letter case, or the same number.
fn is_same(a: &str, b: &str) -> bool {
    let letters = |class| str::chars(str::trim(class)).flat_map(char::to_lowercase);
    let number = |class: &str| class.trim().parse::<f64>().ok();
    letters(a).eq(letters(b)) || number(a).is_some_and(|a| Some(a) == number(b))
}

fn listed<'a>(classes: impl Iterator<Item = &'a String>) -> String {
    let quoted = classes.take(MAX_CLASSES).map(|class| format!("`{}`", class.escape_debug()));
    quoted.collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::parsed;

    fn filter(keys: &str) -> DetectionFilter {
        let set = format!("camera.detector={keys}");
        let rig = parsed("{version: 1, cameras: [{name: a, position: [0, 0]}]}", &[&set]);
        DetectionFilter::new(&rig.cameras[0].detector)
    }

    /// Whether the last of 40 frames is usable, and the fault.
    fn after(
        keys: &str,
        frame: impl Fn(u32) -> Vec<Option<(&'static str, f64)>>,
    ) -> (bool, String) {
        let (mut filter, mut is_usable) = (filter(keys), true);
        for number in 0..40 {
            let kept = frame(number).into_iter().filter(|&best| filter.admits(best)).count();
            is_usable = filter.end_frame(kept);
        }
        (is_usable, filter.fault("boxes", false).map(|fault| fault.message).unwrap_or_default())
    }

    #[test]
    fn a_class_is_a_word_in_any_case_or_a_number() {
        let mut filter = filter("{classes: [0, '15', Fußgänger]}");
        let admitted = ["0", "0.0", "15", " FUßGÄNGER", "1", "150", ""]
            .map(|class| filter.admits(Some((class, 1.0))));
        assert_eq!(admitted, [true, true, true, true, false, false, false]);
    }

    #[test]
    fn a_filter_that_leaves_nothing_says_why() {
        const PEOPLE: &str = "{classes: [person], min_score: 0.5}";
        for (keys, best, is_usable, cause) in [
            (PEOPLE, Some(("0", 0.9)), false, "seen are `0`, and detector.classes has `person`"),
            (PEOPLE, Some(("pedestrian", 0.9)), true, "seen are `pedestrian`"),
            ("{classes: [0]}", Some(("15", 0.9)), true, "seen are `15`"),
            (PEOPLE, Some(("person", 0.0)), false, "it gives no scores"),
            (PEOPLE, Some(("person", 0.4)), true, "the best score was 0.40"),
            ("{min_score: 50}", Some(("person", 0.9)), false, "detector.min_score is 50"),
            ("{classes: [person]}", None, false, "no score: remove detector.classes"),
        ] {
            let (usable, message) = after(keys, |_| vec![best]);
            assert!(usable == is_usable && message.contains(cause), "{best:?}: {message}");
        }
    }

    #[test]
    fn furniture_and_weak_false_alarms_in_an_empty_scene_are_no_fault() {
        let keys = "{classes: [person], min_score: 0.5}";
        let flickering = |frame| {
            let alarm = (frame % 3 == 0).then_some(Some(("person", 0.3)));
            [Some(("Chair", 0.9))].into_iter().chain(alarm).collect()
        };
        assert_eq!(after(keys, flickering), (true, String::new()));
        let once = |frame| vec![Some((if frame == 20 { "person" } else { "forklift" }, 0.9))];
        assert_eq!(after(keys, once), (true, String::new()));
    }
}
