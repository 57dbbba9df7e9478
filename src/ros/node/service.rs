//! Answering requests without waiting for the caller.
//!
//! A request can arrive before its caller can be reached. Fast DDS would then block for 0.1 s, and
//! with the profile of `middleware` it fails at once instead. Such a reply is tried again later.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use r2r::{ServiceRequest, WrappedServiceTypeSupport};

use super::Inbox;

/// A reply is tried again after this long, so many times.
const RETRY: Duration = Duration::from_millis(10);
const ATTEMPTS: usize = 200;
const BLOCKED: Duration = Duration::from_millis(50);

unsafe extern "C" {
    safe fn rcutils_reset_error();
}

struct Reply<T: WrappedServiceTypeSupport> {
    request: ServiceRequest<T>,
    response: T::Response,
    due: Instant,
    attempts: usize,
}

pub struct Service<T: WrappedServiceTypeSupport> {
    requests: Inbox<ServiceRequest<T>>,
    undelivered: VecDeque<Reply<T>>,
}

impl<T: WrappedServiceTypeSupport + 'static> Service<T> {
    pub(super) fn new(requests: Inbox<ServiceRequest<T>>) -> Self {
        Self { requests, undelivered: VecDeque::new() }
    }
}

impl<T: WrappedServiceTypeSupport + Clone + 'static> Service<T>
where
    ServiceRequest<T>: Clone,
{
    /// Answers a waiting request, if there is one.
    pub fn serve(&mut self, respond: impl FnOnce(&T::Request) -> T::Response) {
        if let Some(request) = self.next_request() {
            let response = respond(&request.message);
            self.answer(request, response);
        }
    }

    /// A waiting request, for a caller that answers later. Call it often, because it also retries replies.
    pub fn next_request(&mut self) -> Option<ServiceRequest<T>> {
        if let Some(reply) = self.undelivered.pop_front_if(|reply| reply.due <= Instant::now()) {
            self.deliver(reply);
        }
        self.requests.next()
    }

    pub fn answer(&mut self, request: ServiceRequest<T>, response: T::Response) {
        self.deliver(Reply { request, response, due: Instant::now(), attempts: 0 });
    }

    fn deliver(&mut self, reply: Reply<T>) {
        let begun = Instant::now();
        if reply.request.clone().respond(reply.response.clone()).is_err() {
            // r2r leaves the error set, and the next one would be printed for overwriting it.
            rcutils_reset_error();
            // Under another profile the attempt has waited already, and a second would stall again.
            if begun.elapsed() < BLOCKED && reply.attempts < ATTEMPTS {
                self.undelivered.push_back(Reply {
                    due: Instant::now() + RETRY,
                    attempts: reply.attempts + 1,
                    ..reply
                });
            }
        }
    }
}
