//! A node's log, on standard error and on /rosout. Since Iron, rcl leaves that topic to the client
//! library, and r2r does not publish it.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::Duration;

use log::{Level, Metadata, Record};
use r2r::rcl_interfaces::msg::Log;
use r2r::{Publisher, QosProfile};

use super::arguments::Arguments;
use super::topics::{system_time, time_of};
use crate::exit;

/// The depth and the lifespan are those of every other node's /rosout.
const DEPTH: usize = 1000;
const LIFESPAN: Duration = Duration::from_secs(10);

/// Publishes, on the node's own thread, what any thread has logged.
pub struct Rosout {
    publisher: Option<Publisher<Log>>,
    lines: Receiver<Log>,
}

impl Rosout {
    /// Starts the process's log. This needs the node, since a level may be given by the node's
    /// name.
    pub fn start(node: &mut r2r::Node, arguments: &Arguments) -> anyhow::Result<Self> {
        let name = node.logger().to_owned();
        let console = exit::logger(arguments.log_level(&name)).build();
        log::set_max_level(console.filter());
        let (queue, lines) = mpsc::sync_channel(DEPTH);
        let prints = !arguments.disables_logs("stdout");
        log::set_boxed_logger(Box::new(Logger { name, console, prints, queue }))?;
        let qos = QosProfile::default().keep_last(DEPTH).transient_local().lifespan(LIFESPAN);
        let publisher =
            (!arguments.disables_logs("rosout")).then(|| node.create_publisher("/rosout", qos));
        Ok(Self { publisher: publisher.transpose()?, lines })
    }

    pub fn publish(&self) {
        for line in self.lines.try_iter().take(DEPTH) {
            // A line that cannot be published has been printed, and there is nowhere else to say
            // so.
            self.publisher.iter().for_each(|publisher| _ = publisher.publish(&line));
        }
    }
}

impl Drop for Rosout {
    fn drop(&mut self) {
        self.publish();
    }
}

struct Logger {
    name: String,
    console: env_logger::Logger,
    prints: bool,
    queue: SyncSender<Log>,
}

impl log::Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        self.console.enabled(metadata)
    }

    fn log(&self, record: &Record) {
        if !self.console.matches(record) {
            return;
        }
        if self.prints {
            self.console.log(record);
        }
        let level = match record.level() {
            Level::Error => Log::ERROR as u8,
            Level::Warn => Log::WARN as u8,
            Level::Info => Log::INFO as u8,
            Level::Debug | Level::Trace => Log::DEBUG as u8,
        };
        let _ = self.queue.try_send(Log {
            stamp: time_of(system_time()),
            level,
            name: self.name.clone(),
            // Text from a device may hold a NUL, at which r2r would panic.
            msg: record.args().to_string().replace('\0', " "),
            file: record.file().unwrap_or_default().into(),
            function: record.module_path().unwrap_or_default().into(),
            line: record.line().unwrap_or_default(),
        });
    }

    fn flush(&self) {}
}
