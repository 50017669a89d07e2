//! Things about a valid rig that its owner would want to be told.

use super::{Rig, Topology};

impl Rig {
    pub fn warnings(&self) -> Vec<String> {
        let period = self.period().seconds();
        let mut warnings = Vec::new();
        let mut warn_once = |found: Vec<String>| {
            warnings.extend(found.first().map(|first| match found.len() {
                1 => first.clone(),
                count => format!("{first} (and {} more like it)", count - 1),
            }));
        };

        let slow_heads = self.ids().filter_map(|id| {
            let head = &self[id].head;
            let (turn, time) = (head.longest_turn(), self.turn_time(id));
            let needed =
                turn / head.slew_rate() + head.settling_time + self[id].detector.frame_interval;
            (needed > 0.0 && (time <= 0.0 || turn / head.slew_rate() > time)).then(|| {
                let effect = if time > 0.0 {
                    let (reach, turn) = ((head.slew_rate() * time).to_degrees(), turn.to_degrees());
                    format!("it turns {reach:.0}° of up to {turn:.0}° in a round")
                } else {
                    "every turn costs rounds with no frame".into()
                };
                format!(
                    "round.period ({period} s) is too short for the head of {}: {effect}; {:.2} s \
                     would allow every turn",
                    self[id].name,
                    needed / (super::USABLE_ROUND * (1.0 - self.clock.skew).max(0.01)) + 0.005,
                )
            })
        });
        warn_once(slow_heads.collect());

        let late_links = self.all_links().filter_map(|link| {
            let delay = link.latency.longest(self.period()).max(self[link.from].detector.latency / period);
            (delay > self.links.max_delay.into()).then(|| {
                format!(
                    "headings from {} can reach {} {delay:.1} rounds late, past links.max_delay ({})",
                    self[link.from].name, self[link.to].name, self.links.max_delay
                )
            })
        });
        warn_once(late_links.collect());

        let blind = self.cameras.iter().filter(|camera| {
            let unmodelled =
                camera.head.slew_rate().is_infinite() && camera.head.settling_time == 0.0;
            self.is_real() && unmodelled && camera.head.feedback_topic.is_none()
        });
        warn_once(
            blind
                .map(|camera| {
                    format!(
                        "the head of {} has no slew_rate_deg, settling_time or feedback_topic, so \
                         frames taken while it turns will be learnt from",
                        camera.name
                    )
                })
                .collect(),
        );

        let topology = self.links.topology;
        warnings.extend(
            self.links
                .unused_key()
                .map(|key| format!("{key} is not used by topology `{topology}`")),
        );
        if topology != Topology::None && self.cameras.len() > 1 && self.all_links().next().is_none()
        {
            warnings.push(format!("topology `{topology}` links no two cameras of this rig"));
        }
        warnings
    }
}
