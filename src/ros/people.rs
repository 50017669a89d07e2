//! Publishes the rig's fused people, for whatever node a user runs next.

use r2r::geometry_msgs::msg::{PoseWithCovariance, Vector3};
use r2r::vision_msgs::msg::{
    Detection3D, Detection3DArray, ObjectHypothesis, ObjectHypothesisWithPose,
};
use r2r::{Publisher, QosProfile};

use super::topics::{header, pose_at};
use crate::geometry::PositionEstimate;
use crate::msg::topic;
use crate::rig::Rig;
use crate::score::{People, PeopleSnapshot, Scored};

/// The width and depth of a person's box, as a share of its height. Nothing measures them.
const WIDTH_PER_HEIGHT: f64 = 0.3;

pub struct PeopleOutput<'a> {
    rig: &'a Rig,
    publisher: Publisher<Detection3DArray>,
    people: People,
}

impl<'a> PeopleOutput<'a> {
    pub fn new(ros: &mut r2r::Node, rig: &'a Rig) -> r2r::Result<Self> {
        let publisher = ros.create_publisher(topic::PEOPLE, QosProfile::default().keep_last(50))?;
        Ok(Self { rig, publisher, people: People::new(rig) })
    }

    /// Publishes the people of a scored round. Nobody is tracked while the topic has no subscriber.
    pub fn publish(&mut self, scored: &Scored) -> r2r::Result<()> {
        if self.publisher.get_inter_process_subscription_count()? == 0 {
            return Ok(());
        }
        let PeopleSnapshot { stamp, people } = self.people.update(scored);
        let (header, height) = (header(&self.rig.frame, stamp), self.rig.targets.body().height);
        let classes = &self.rig.cameras[0].detector.classes;
        let class = if let [only] = &classes[..] { only } else { "person" };
        let detections = people.iter().map(|person| {
            let PositionEstimate { position, covariance: ground } = person.estimate;
            let pose = pose_at([position.x, position.y, height / 2.0].into());
            let mut covariance = vec![0.0; 36];
            [covariance[0], covariance[1], covariance[6], covariance[7]] =
                [ground.xx, ground.xy, ground.xy, ground.yy];
            let result = ObjectHypothesisWithPose {
                hypothesis: ObjectHypothesis {
                    class_id: class.into(),
                    score: person.existence_probability,
                },
                pose: PoseWithCovariance { pose: pose.clone(), covariance },
            };
            let mut detection = Detection3D {
                header: header.clone(),
                id: person.id.to_string(),
                results: vec![result],
                ..Default::default()
            };
            detection.bbox.center = pose;
            detection.bbox.size =
                Vector3 { x: WIDTH_PER_HEIGHT * height, y: WIDTH_PER_HEIGHT * height, z: height };
            detection
        });
        self.publisher.publish(&Detection3DArray { detections: detections.collect(), header })
    }
}
