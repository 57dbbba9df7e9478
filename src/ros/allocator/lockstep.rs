//! Ticks that repeat from run to run, for a simulator that waits for each.
//!
//! The simulator sends any new poses before the state, and the pilot answers them with both wrenches.
//! The simulator sends zero stamps until all nodes are up, for a varying time, and sends all again if an
//! answer is slow.

use super::context::Context;
use super::interface::Interface;
use super::reference::ReferenceInput;
use crate::fleet::Allocator;

/// Which of the waiting messages may be taken.
#[derive(Clone, Copy, PartialEq)]
pub enum Admitted {
    Nothing,
    State,
    All,
}

pub struct Lockstep {
    /// The allocator before any zero stamp, until the flight begins.
    unused: Option<Allocator>,
    /// The stamps of the last tick and of the last poses (ns).
    answered: i64,
    posed: i64,
}

impl Lockstep {
    pub fn new(context: &Context) -> Self {
        Self { unused: Some(context.allocator.clone()), answered: 0, posed: 0 }
    }

    pub fn admits(
        &mut self,
        context: &mut Context,
        interface: &mut dyn Interface,
        reference: &mut ReferenceInput,
    ) -> Admitted {
        if interface.waiting_stamp().is_some() {
            // What was sent before the state may have come after the wait looked for it.
            context.node.catch_up();
        }
        let Some(state) = interface.waiting_stamp() else { return Admitted::Nothing };
        let inputs = reference.waiting_stamps();
        if state == 0 && self.unused.is_some() {
            let unstamped = inputs.iter().flatten().all(|&stamp| stamp == 0);
            return if unstamped { Admitted::All } else { Admitted::Nothing };
        }
        if state == self.answered {
            interface.repeat(context);
            return Admitted::Nothing;
        }
        let posed = inputs.into_iter().flatten().max().filter(|&stamp| stamp > self.posed);
        if posed.is_some() && inputs != [posed; 3] {
            return Admitted::Nothing;
        }
        if let Some(mut allocator) = self.unused.take() {
            allocator.set_armed(context.allocator.is_armed());
            context.config.apply(&mut allocator).expect("these were accepted before");
            context.allocator = allocator;
            (0..context.marked.len()).for_each(|vehicle| context.update_failures(vehicle, false));
        }
        (self.answered, self.posed) = (state, posed.unwrap_or(self.posed));
        if posed.is_some() { Admitted::All } else { Admitted::State }
    }
}
