//! Ctrl-C, a request to terminate, and a lost terminal.

use std::sync::{Arc, OnceLock};

use futures::future::OptionFuture;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::ros::Error;

pub struct Signals(Arc<OnceLock<&'static str>>);

impl Signals {
    pub fn watch() -> Result<Self, Error> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        let listen = |kind| runtime.block_on(async { signal(kind) });
        let (mut interrupt, mut terminate) =
            (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
        let mut hangup = (!ignores_hangup()).then(|| listen(SignalKind::hangup())).transpose()?;
        let received = Arc::new(OnceLock::new());
        let slot = Arc::clone(&received);
        std::thread::spawn(move || {
            slot.set(runtime.block_on(async {
                tokio::select! {
                    _ = interrupt.recv() => "SIGINT",
                    _ = terminate.recv() => "SIGTERM",
                    Some(_) = OptionFuture::from(hangup.as_mut().map(Signal::recv)) => "SIGHUP",
                }
            }))
        });
        Ok(Self(received))
    }

    /// The name of the signal that asks the node to stop, once there is one.
    pub fn received(&self) -> Option<&'static str> {
        self.0.get().copied()
    }
}

/// Whether the parent, such as `nohup`, has asked for that.
fn ignores_hangup() -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
