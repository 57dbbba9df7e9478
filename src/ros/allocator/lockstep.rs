//! Ticks that repeat from run to run, for a simulator that waits for each.
//!
//! A tick's inputs come on four topics, in any order. The simulator sends zero stamps until all nodes
//! are up, for a varying time, and sends a state again if its answer is slow.

use super::context::Context;
use super::interface::Interface;
use super::reference::ReferenceInput;
use crate::fleet::Allocator;

pub struct Lockstep {
    /// The allocator before any zero stamp, until the flight begins.
    unused: Option<Allocator>,
    /// The stamp of the last tick (ns).
    answered: i64,
}

impl Lockstep {
    pub fn new(context: &Context) -> Self {
        Self { unused: Some(context.allocator.clone()), answered: 0 }
    }

    /// Whether the waiting messages may be taken now.
    pub fn admits(
        &mut self,
        context: &mut Context,
        interface: &mut dyn Interface,
        reference: &mut ReferenceInput,
    ) -> bool {
        let (Some(state), inputs) = (interface.waiting_stamp(), reference.waiting_stamps()) else {
            return false;
        };
        if state == 0 && self.unused.is_some() {
            return inputs.iter().flatten().all(|&stamp| stamp == 0);
        }
        if state == self.answered {
            interface.repeat(context);
            return false;
        }
        if !inputs.iter().all(|&stamp| stamp >= Some(state)) {
            return false;
        }
        if let Some(mut allocator) = self.unused.take() {
            allocator.set_armed(context.allocator.is_armed());
            context.config.apply(&mut allocator).expect("these were accepted before");
            context.allocator = allocator;
            (0..context.marked.len()).for_each(|vehicle| context.update_failures(vehicle, false));
        }
        self.answered = state;
        true
    }
}
