//! What every node needs around r2r: start-up, shutdown, inboxes and throttled warnings.

use std::collections::HashMap;
use std::fmt::Display;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use futures::{FutureExt, Stream, StreamExt};
use r2r::{Publisher, QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport};
use tokio::signal::unix::{SignalKind, signal};

use super::Error;
use super::parameters::{Overrides, Parameters, Spec, Values, markdown_table};

/// The longest wait for a message, and so the longest until a signal is noticed.
pub const IDLE: Duration = Duration::from_millis(50);
/// The least time between two warnings with one cause.
const THROTTLE: Duration = Duration::from_secs(2);

/// The messages or requests that [`Node::spin`] has received.
pub struct Inbox<T>(Box<dyn Stream<Item = T> + Unpin>);

impl<T> Inbox<T> {
    /// The oldest one.
    pub fn next(&mut self) -> Option<T> {
        self.0.next().now_or_never().flatten()
    }

    /// The newest one. The others are dropped.
    pub fn newest(&mut self) -> Option<T> {
        std::iter::from_fn(|| self.next()).last()
    }
}

/// A running node.
pub struct Node {
    ros: r2r::Node,
    stopping: Arc<AtomicBool>,
    warned: HashMap<String, Instant>,
}

/// Starts the node `name` with the parameters `specs`, and runs `work` in it.
///
/// An error ends the process with one line and status 1. `--help` lists the parameters.
pub fn main(name: &str, specs: &'static [Spec], work: fn(Node, Parameters) -> Result<(), Error>) -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|argument| argument == "--help" || argument == "-h") {
        println!(
            "usage: {name} [--ros-args -p NAME:=VALUE ... --params-file FILE]\n\n{}",
            markdown_table(specs)
        );
        return ExitCode::SUCCESS;
    }
    match start(name, specs).and_then(|(node, parameters)| work(node, parameters)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{name}: error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn start(name: &str, specs: &'static [Spec]) -> Result<(Node, Parameters), Error> {
    let stopping = watch_signals()?;
    let overrides = Overrides::from_arguments()?;
    let ros = r2r::Node::create(create_context()?, name, "")
        .map_err(|error| format!("cannot start the node: {error}"))?;
    let mut node = Node { ros, stopping, warned: HashMap::new() };
    let (values, warnings) = Values::new(specs, &overrides, &node.full_name())?;
    warnings.iter().for_each(|warning| node.log_warning(warning));
    let parameters = Parameters::new(&mut node, values)?;
    Ok((node, parameters))
}

/// r2r panics on arguments that rcl refuses. This turns that into an error.
fn create_context() -> Result<r2r::Context, Error> {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let result = std::panic::catch_unwind(r2r::Context::create);
    std::panic::set_hook(hook);
    let context = result.map_err(|panic| {
        let message = panic.downcast_ref::<String>().map_or("", String::as_str);
        format!("ROS did not start: {}", message.split(", at ").next().unwrap_or_default().trim())
    })?;
    Ok(context?)
}

/// A flag that Ctrl-C, a request to terminate or a lost terminal raises.
fn watch_signals() -> Result<Arc<AtomicBool>, Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let listen = |kind| runtime.block_on(async { signal(kind) });
    let (mut interrupt, mut terminate) = (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    let mut hangup = listen(SignalKind::hangup())?;
    let stopping = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&stopping);
    std::thread::spawn(move || {
        runtime.block_on(async {
            tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {}, _ = hangup.recv() => {} }
        });
        flag.store(true, Ordering::Relaxed);
    });
    Ok(stopping)
}

impl Node {
    /// The name with its namespace.
    pub fn full_name(&self) -> String {
        self.ros.fully_qualified_name().unwrap_or_default()
    }

    /// Waits up to `timeout` for messages and puts them in their inboxes. Returns false once the
    /// node should stop.
    pub fn spin(&mut self, timeout: Duration) -> bool {
        self.ros.spin_once(timeout.min(IDLE));
        !self.stopping.load(Ordering::Relaxed)
    }

    /// Subscribes to the newest sample. Best effort matches publishers of either reliability.
    pub fn subscribe<T: WrappedTypesupport + 'static>(&mut self, topic: &str) -> Result<Inbox<T>, Error> {
        let stream = self.ros.subscribe(topic, QosProfile::default().keep_last(1).best_effort());
        Ok(Inbox(Box::new(stream.map_err(|error| format!("cannot subscribe to {topic}: {error}"))?)))
    }

    /// Reliable matches subscribers of either reliability, and a short history never blocks on them.
    pub fn publisher<T: WrappedTypesupport>(
        &mut self,
        topic: &str,
        depth: usize,
    ) -> Result<Publisher<T>, Error> {
        let publisher = self.ros.create_publisher(topic, QosProfile::default().keep_last(depth).reliable());
        Ok(publisher.map_err(|error| format!("cannot publish on {topic}: {error}"))?)
    }

    pub fn service<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        name: &str,
    ) -> Result<Inbox<ServiceRequest<T>>, Error> {
        Ok(Inbox(Box::new(self.ros.create_service(name, QosProfile::services_default())?)))
    }

    /// A message that cannot be sent is worth a warning, and no reason to stop flying.
    pub fn publish<T: WrappedTypesupport + 'static>(&mut self, publisher: &Publisher<T>, message: &T) {
        if let Err(error) = publisher.publish(message) {
            self.warn(format_args!("could not publish: {error}"));
        }
    }

    pub fn info(&self, message: impl Display) {
        r2r::log_info!(self.ros.logger(), "{}", message);
    }

    /// Warns, unless there was a warning with the same cause a moment ago. The cause is the text
    /// before the first digit or quotation.
    pub fn warn(&mut self, message: impl Display) {
        let message = message.to_string();
        let cause = message.split(|c: char| c.is_ascii_digit() || c == '`').next().unwrap_or_default();
        if self.warned.get(cause).is_none_or(|last| last.elapsed() >= THROTTLE) {
            self.warned.insert(cause.into(), Instant::now());
            self.log_warning(&message);
        }
    }

    fn log_warning(&self, message: &str) {
        // The message may quote a user's text, and r2r panics on a zero byte.
        r2r::log_warn!(self.ros.logger(), "{}", message.replace('\0', ""));
    }
}

/// The number of subscriptions that `publisher` reaches.
pub fn subscribers<T: WrappedTypesupport + 'static>(publisher: &Publisher<T>) -> usize {
    publisher.get_inter_process_subscription_count().unwrap_or(0)
}
