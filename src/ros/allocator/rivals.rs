//! Other nodes that publish the same commands.

use std::time::{Duration, Instant};

use crate::ros::node::Node;

/// One topic is looked up this often, in turn.
const PERIOD: Duration = Duration::from_millis(500);

pub struct Rivals {
    topics: Vec<String>,
    checked: Instant,
    found: Option<String>,
}

impl Rivals {
    /// Watches these command `topics`.
    pub fn new(topics: Vec<String>) -> Self {
        Self { topics, checked: Instant::now(), found: None }
    }

    /// What to say of a rival, if there is one. It may have this node's own name.
    pub fn find(&mut self, node: &Node) -> Option<&str> {
        if self.checked.elapsed() > PERIOD {
            self.checked = Instant::now();
            let (topic, mut others) = (&self.topics[0], node.publishers(&self.topics[0]));
            if let Some(own) = others.iter().position(|name| *name == node.full_name()) {
                others.swap_remove(own);
            }
            // A publisher can be known a moment before its node is.
            let named = others.iter().find(|name| !name.contains("_NODE_NAME_UNKNOWN_"));
            self.found = named.map(|name| format!("another node, {name}, also publishes {topic}"));
            if others.is_empty() {
                self.topics.rotate_left(1);
            }
        }
        self.found.as_deref()
    }
}
