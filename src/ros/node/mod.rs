//! What every node needs around r2r: shutdown, inboxes, services and logging.

mod log;
mod names;
mod service;
mod signals;

use std::fmt::Display;
use std::time::Duration;

use futures::{FutureExt, Stream, StreamExt};
use r2r::{Publisher, QosProfile, WrappedServiceTypeSupport, WrappedTypesupport};

use self::log::Logger;
use self::names::resolved;
pub use self::service::Service;
use self::signals::Signals;
use super::Error;

/// The longest wait for a message, and so the longest until a signal is noticed.
pub const IDLE: Duration = Duration::from_millis(50);
/// How many requests to one service may wait.
const REQUEST_DEPTH: usize = 1000;

/// The messages or requests that [`Node::spin`] has received.
pub struct Inbox<T> {
    stream: Box<dyn Stream<Item = T> + Unpin>,
    peeked: Option<T>,
}

impl<T> Inbox<T> {
    fn new(stream: impl Stream<Item = T> + Unpin + 'static) -> Self {
        Self { stream: Box::new(stream), peeked: None }
    }

    /// The oldest one.
    pub fn next(&mut self) -> Option<T> {
        self.peeked.take().or_else(|| self.stream.next().now_or_never().flatten())
    }

    /// The newest one. The others are dropped.
    pub fn newest(&mut self) -> Option<T> {
        std::iter::from_fn(|| self.next()).last()
    }

    /// The same, and it stays in the inbox.
    pub fn peek(&mut self) -> Option<&T> {
        self.peeked = self.newest();
        self.peeked.as_ref()
    }
}

/// A running node.
pub struct Node {
    // Its last lines go out before the node ends.
    logger: Logger,
    ros: r2r::Node,
    signals: Signals,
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

impl Node {
    pub fn new(name: &str) -> Result<Self, Error> {
        let signals = Signals::watch()?;
        let mut ros = r2r::Node::create(create_context()?, name, "")
            .map_err(|error| format!("cannot start the node: {error}"))?;
        Ok(Self { logger: Logger::new(&mut ros)?, ros, signals })
    }

    /// The name with its namespace.
    pub fn full_name(&self) -> String {
        self.ros.fully_qualified_name().unwrap_or_default()
    }

    /// The full names of the nodes that publish `topic`, which is named as for [`Node::publisher`].
    pub fn publishers(&self, topic: &str) -> Vec<String> {
        let (name, namespace) =
            (self.ros.name().unwrap_or_default(), self.ros.namespace().unwrap_or_default());
        let arguments: Vec<_> = std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
        let found =
            self.ros.get_publishers_info_by_topic(&resolved(topic, &name, &namespace, &arguments), false);
        let nodes = found.unwrap_or_default().into_iter();
        nodes
            .map(|node| format!("{}/{}", node.node_namespace.trim_end_matches('/'), node.node_name))
            .collect()
    }

    /// Waits up to `timeout` for messages and puts them in their inboxes. Returns false once the
    /// node should stop.
    pub fn spin(&mut self, timeout: Duration) -> bool {
        self.ros.spin_once(timeout.min(IDLE));
        self.signals.received().inspect(|name| self.info(format_args!("stopping on {name}"))).is_none()
    }

    /// Puts what has arrived since the last spin in the inboxes.
    pub fn catch_up(&mut self) {
        self.ros.spin_once(Duration::ZERO);
    }

    /// Subscribes to the newest sample. Best effort matches publishers of either reliability.
    pub fn subscribe<T: WrappedTypesupport + 'static>(&mut self, topic: &str) -> Result<Inbox<T>, Error> {
        self.subscribe_to_all(topic, 1)
    }

    /// Subscribes to every sample, of which `depth` may wait.
    pub fn subscribe_to_all<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        depth: usize,
    ) -> Result<Inbox<T>, Error> {
        let stream = self.ros.subscribe(topic, QosProfile::default().keep_last(depth).best_effort());
        Ok(Inbox::new(stream.map_err(|error| format!("cannot subscribe to {topic}: {error}"))?))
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

    /// Like [`Node::publisher`], and a subscriber that joins later gets the last message.
    pub fn latched_publisher<T: WrappedTypesupport>(&mut self, topic: &str) -> Result<Publisher<T>, Error> {
        Ok(self
            .ros
            .create_publisher(topic, QosProfile::default().keep_last(1).reliable().transient_local())?)
    }

    pub fn service<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        name: &str,
    ) -> Result<Service<T>, Error> {
        let requests =
            self.ros.create_service(name, QosProfile::services_default().keep_last(REQUEST_DEPTH))?;
        Ok(Service::new(Inbox::new(requests)))
    }

    pub fn client<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        name: &str,
    ) -> Result<r2r::Client<T>, Error> {
        Ok(self.ros.create_client(name, QosProfile::services_default())?)
    }

    /// A message that cannot be sent is worth a warning, and no reason to stop flying.
    pub fn publish<T: WrappedTypesupport + 'static>(&mut self, publisher: &Publisher<T>, message: &T) {
        if let Err(error) = publisher.publish(message) {
            self.warn(format_args!("could not publish: {error}"));
        }
    }

    pub fn info(&self, message: impl Display) {
        self.logger.info(message.to_string());
    }

    /// Ends the node, after telling `/rosout` of the `error`.
    pub fn end_with(self, error: impl Display) {
        self.logger.fatal(error.to_string());
    }

    pub fn warn_always(&self, message: String) {
        self.logger.warn(message);
    }

    /// Warns, unless there was a warning with the same cause a moment ago.
    pub fn warn(&mut self, message: impl Display) {
        self.logger.warn_throttled(message.to_string());
    }
}

/// The number of subscriptions that `publisher` reaches.
pub fn subscribers<T: WrappedTypesupport + 'static>(publisher: &Publisher<T>) -> usize {
    publisher.get_inter_process_subscription_count().unwrap_or(0)
}
