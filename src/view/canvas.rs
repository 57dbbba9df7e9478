//! Where frames go. Each destination has a thread of its own, so a stalled one holds up nothing else.

use std::net::{Ipv4Addr, TcpStream, ToSocketAddrs};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rerun::{RecordingStream, RecordingStreamBuilder};

use super::frame::Frame;
use super::layout::blueprint;
use super::scene::{Floor, Scene};
use crate::fleet::{ActuatorModel, Fleet};
use crate::ros::Error;

/// The port on which rerun's viewer listens by default.
const VIEWER_PORT: u16 = 9876;
/// The bytes of frames that may wait for one destination. Further frames are dropped.
const BACKLOG: usize = 32 << 20;
/// The longest wait for the window to open. The simulator waits a little longer for this node.
const OPENING: Duration = Duration::from_secs(4);
/// The longest wait for a viewer at an address to accept a connection.
const REACHING: Duration = Duration::from_secs(1);
/// At the end, waiting frames are drawn for this long, and flushing must be over by the second time.
const CLOSING: [Duration; 2] = [Duration::from_millis(700), Duration::from_millis(1300)];

fn builder(fleet: &Fleet) -> RecordingStreamBuilder {
    RecordingStreamBuilder::new("dcc_fleet").with_blueprint(blueprint(fleet))
}

pub fn record_to(path: &Path, fleet: &Fleet) -> Result<RecordingStream, Error> {
    Ok(builder(fleet)
        .save(path)
        .map_err(|error| format!("recording: cannot write {}: {error}", path.display()))?)
}

/// `address` is `HOST`, `HOST:PORT` or a rerun URL.
pub fn connect_to(address: &str, fleet: &Fleet) -> Result<RecordingStream, Error> {
    let url = match (address.contains("://"), address.contains(':')) {
        (true, _) => address.to_owned(),
        (false, true) => format!("rerun+http://{address}/proxy"),
        (false, false) if address.contains('.') || address == "localhost" => {
            format!("rerun+http://{address}:{VIEWER_PORT}/proxy")
        }
        (false, false) => String::new(),
    };
    let refuse = |_| {
        format!("viewer: must be auto, off, or an address such as 127.0.0.1:{VIEWER_PORT}, not `{address}`")
    };
    Ok(builder(fleet).connect_grpc_opts(url).map_err(refuse)?)
}

/// Tries whether anything listens at an `address` that [`connect_to`] takes.
pub fn reach(address: &str) -> std::io::Result<()> {
    let host = address.split_once("://").map_or(address, |(_, rest)| rest.split('/').next().unwrap_or(rest));
    let mut sockets = host.to_socket_addrs().or_else(|_| (host, VIEWER_PORT).to_socket_addrs())?;
    let mut failure = std::io::ErrorKind::NotFound.into();
    let reached = sockets
        .any(|socket| TcpStream::connect_timeout(&socket, REACHING).map_err(|error| failure = error).is_ok());
    if reached { Ok(()) } else { Err(failure) }
}

/// Opens rerun's window, unless one is open. It listens on this machine alone, and outlives the flight.
///
/// `pause` is called while the window starts, and returns false to give up.
pub fn open_window(fleet: &Fleet, mut pause: impl FnMut() -> bool) -> Result<RecordingStream, Error> {
    let is_listening = || TcpStream::connect((Ipv4Addr::LOCALHOST, VIEWER_PORT)).is_ok();
    if !is_listening() {
        let mut viewer = Command::new("rerun");
        viewer.args(["--bind", "127.0.0.1", "--hide-welcome-screen"]).process_group(0);
        let child = viewer.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        let mut child = child.map_err(|error| {
            format!("cannot start `rerun` ({error}); install it with `pip install rerun-sdk==0.36.3`")
        })?;
        // A flight can be over in a second, and what the window has not received by then is lost.
        let begun = Instant::now();
        while !is_listening() {
            if !pause() || begun.elapsed() > OPENING || child.try_wait()?.is_some() {
                return Err("the rerun window did not open; run `rerun` by itself to see why".into());
            }
        }
    }
    connect_to("127.0.0.1", fleet)
}

/// One destination.
pub struct Canvas {
    frames: SyncSender<Arc<Frame>>,
    hurry: Arc<AtomicBool>,
    thread: JoinHandle<Result<(), String>>,
}

impl Canvas {
    pub fn new(stream: RecordingStream, fleet: Fleet, model: ActuatorModel, floor: Option<Floor>) -> Self {
        let (frames, received) = sync_channel((BACKLOG / (size_of::<f64>() * fleet.states())).clamp(2, 1000));
        let hurry = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&hurry);
        let paint =
            move || paint(&stream, &fleet, model, floor, &received, &flag).map_err(|error| error.to_string());
        Self { frames, hurry, thread: std::thread::spawn(paint) }
    }

    /// Queues a frame, and says whether there was room.
    pub fn offer(&self, frame: &Arc<Frame>) -> bool {
        self.frames.try_send(Arc::clone(frame)).is_ok()
    }

    /// Finishes every canvas that can in time, and returns what went wrong with the others.
    pub fn close_all(canvases: Vec<Self>) -> Vec<String> {
        let begun = Instant::now();
        // Dropping the senders tells the threads that no more frames come.
        let closing: Vec<_> =
            canvases.into_iter().map(|Self { hurry, thread, .. }| (hurry, thread)).collect();
        while begun.elapsed() < CLOSING[1] && !closing.iter().all(|(_, thread)| thread.is_finished()) {
            closing
                .iter()
                .for_each(|(hurry, _)| hurry.store(begun.elapsed() > CLOSING[0], Ordering::Relaxed));
            std::thread::sleep(Duration::from_millis(5));
        }
        let trouble = |thread: JoinHandle<_>| match thread.is_finished().then(|| thread.join()) {
            Some(Ok(result)) => Result::err(result),
            _ => Some("the viewer did not take the last frames in time".into()),
        };
        closing.into_iter().filter_map(|(_, thread)| trouble(thread)).collect()
    }
}

fn paint(
    stream: &RecordingStream,
    fleet: &Fleet,
    model: ActuatorModel,
    floor: Option<Floor>,
    frames: &Receiver<Arc<Frame>>,
    hurry: &AtomicBool,
) -> Result<(), Error> {
    let mut scene = Scene::new(stream.clone(), fleet, model, floor)?;
    for frame in frames.iter().take_while(|_| !hurry.load(Ordering::Relaxed)) {
        scene.draw(&frame)?;
    }
    stream.flush_blocking()?;
    // Closing the sink writes a file's footer.
    stream.disconnect();
    Ok(())
}
