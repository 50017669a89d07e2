//! The rig for RViz: markers, and a TF frame for each camera. Neither is made while nobody listens.

mod canvas;
mod frames;
mod legend;
mod markers;

use std::time::{Duration, Instant};

use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{Publisher, QosProfile};

use self::canvas::Canvas;
use self::frames::Frames;
use self::markers::Markers;
use super::node::Node;
use crate::camera::Report;
use crate::rig::Rig;
use crate::score::Scored;

const TOPIC: &str = "markers";
/// The time between two updates. It is wall time, so that a fast simulation does not flood RViz.
const INTERVAL: Duration = Duration::from_millis(100);

pub struct Display<'a> {
    rig: &'a Rig,
    publisher: Publisher<MarkerArray>,
    markers: Markers<'a>,
    frames: Frames<'a>,
    last: Instant,
}

impl<'a> Display<'a> {
    pub fn new(ros: &mut r2r::Node, rig: &'a Rig) -> r2r::Result<Self> {
        Ok(Self {
            rig,
            publisher: ros.create_publisher(TOPIC, QosProfile::default().keep_last(1))?,
            markers: Markers::new(rig),
            frames: Frames::new(ros, rig)?,
            last: Instant::now(),
        })
    }

    pub fn heard(&mut self, node: &Node, report: &Report) {
        self.markers.heard(report, node.now().unwrap_or_default());
        self.frames.heard(report);
    }

    pub fn scored(&mut self, scored: Scored) {
        self.markers.scored(scored);
    }

    /// Publishes the frames and the markers, if they are due. Call it after every spin.
    pub fn publish(&mut self, node: &mut Node) -> anyhow::Result<()> {
        self.frames.receive();
        if self.last.elapsed() < INTERVAL {
            return Ok(());
        }
        self.last = Instant::now();
        let now = node.now().unwrap_or_default();
        self.frames.publish(&mut node.ros, now, |camera| self.markers.is_alive(camera, now))?;
        if self.publisher.get_inter_process_subscription_count()? > 0 {
            let mut canvas = Canvas::new(self.rig);
            self.markers.draw(&mut canvas, now);
            self.publisher.publish(&canvas.finish())?;
        }
        Ok(())
    }
}
