//! Accepts connections, and bounds how many there are and how long a client may hold one.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tracing::{debug, warn};

use crate::lock::lock;
use crate::rate_limit;

/// The most that a request's line and headers may take, with a proxy's cookies.
const MAX_HEAD_BYTES: usize = 64 << 10;
const SWEEP_INTERVAL: Duration = Duration::from_millis(500);
const ACCEPT_RETRY: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
pub(super) struct ConnectionLimits {
    /// This must be more than the API's queues hold, so that one can always be closed for a probe.
    pub connections: usize,
    /// A whole request must arrive in this time, from the connection's start or the end of the last reply.
    pub read_timeout: Duration,
    /// The client must take a whole reply in this time.
    pub write_timeout: Duration,
}

impl ConnectionLimits {
    pub const DEFAULT: Self = Self {
        connections: 256,
        read_timeout: Duration::from_secs(10),
        write_timeout: Duration::from_secs(60),
    };
}

/// Serves until it is dropped.
///
/// At the limit a new connection displaces an old one. If it were refused instead, a few hundred
/// idle clients would fail the liveness probe and have a sound worker killed.
pub(super) async fn serve(
    listener: TcpListener,
    router: Router,
    limits: ConnectionLimits,
) -> Infallible {
    let mut open: Vec<HttpConnection> = Vec::new();
    let mut sweeps = tokio::time::interval(SWEEP_INTERVAL);
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => Some(accepted),
            _ = sweeps.tick() => None,
        };
        open.retain(|connection| {
            let overdue = |since: Instant| since.elapsed() > limits.write_timeout;
            !connection.task.is_finished() && !connection.waiting_since().is_some_and(overdue)
        });
        match accepted {
            None => {}
            Some(Ok((stream, _))) => {
                if open.len() >= limits.connections {
                    close_longest_waiting(&mut open);
                }
                open.push(HttpConnection::start(stream, router.clone(), limits));
                // The new connection is read before a flood of others can displace it.
                tokio::task::yield_now().await;
            }
            Some(Err(error)) => {
                // The usual cause is that the process has run out of file descriptors.
                debug!(%error, "cannot accept an HTTP connection");
                close_longest_waiting(&mut open);
                tokio::time::sleep(ACCEPT_RETRY).await;
            }
        }
    }
}

fn close_longest_waiting(open: &mut Vec<HttpConnection>) {
    let waiting = open.iter().enumerate().filter_map(|(at, it)| Some((it.waiting_since()?, at)));
    if let Some((_, at)) = waiting.min() {
        open.swap_remove(at);
        if rate_limit::allows("HTTP connections") {
            warn!(open = open.len(), "too many HTTP connections; closing the longest idle");
        }
    }
}

/// Dropping it closes it.
struct HttpConnection {
    task: JoinHandle<()>,
    waiting_since: Arc<Mutex<Option<Instant>>>,
}

impl HttpConnection {
    fn start(stream: TcpStream, router: Router, limits: ConnectionLimits) -> Self {
        let waiting_since = Arc::new(Mutex::new(Some(Instant::now())));
        let router = TowerToHyperService::new(router);
        let shared = Arc::clone(&waiting_since);
        let service = service_fn(move |request| {
            *lock(&shared) = None;
            let reply = router.call(request);
            let shared = Arc::clone(&shared);
            async move {
                let reply = reply.await;
                *lock(&shared) = Some(Instant::now());
                reply
            }
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(limits.read_timeout)
            .max_buf_size(MAX_HEAD_BYTES)
            .serve_connection(TokioIo::new(stream), service);
        let task = tokio::spawn(async {
            if let Err(error) = connection.await {
                debug!(%error, "closed an HTTP connection");
            }
        });
        Self { task, waiting_since }
    }

    /// Since when the server has waited for the client, to take a reply or to send a request.
    /// It is `None` while a reply is being made.
    fn waiting_since(&self) -> Option<Instant> {
        *lock(&self.waiting_since)
    }
}

impl Drop for HttpConnection {
    fn drop(&mut self) {
        self.task.abort();
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::net::{SocketAddr, TcpStream};
    use std::sync::mpsc;
    use std::thread;

    use axum::body::Bytes;
    use axum::routing::get;
    use tokio::sync::{Notify, oneshot};

    use super::*;

    const SOON: Duration = Duration::from_millis(200);
    const NEVER: Duration = Duration::from_secs(3600);
    const WAIT_LIMIT: Duration = Duration::from_secs(120);
    const PATIENT: ConnectionLimits =
        ConnectionLimits { connections: 8, read_timeout: NEVER, write_timeout: NEVER };

    /// A server with `/healthz` beside the given routes. It stops when dropped.
    struct Running {
        address: SocketAddr,
        _stop: oneshot::Sender<()>,
    }

    impl Running {
        fn start(router: Router, limits: ConnectionLimits) -> Self {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            let runtime = runtime.unwrap();
            let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
            let address = listener.local_addr().unwrap();
            let (_stop, stopped) = oneshot::channel();
            runtime.spawn(serve(listener, router.route("/healthz", get("ok")), limits));
            thread::spawn(move || runtime.block_on(stopped));
            Self { address, _stop }
        }

        fn send(&self, text: &str) -> TcpStream {
            let mut stream = TcpStream::connect(self.address).unwrap();
            stream.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
            stream.write_all(text.as_bytes()).unwrap();
            stream
        }
    }

    /// All that the server sends until it closes the connection.
    fn rest_of(mut stream: TcpStream) -> String {
        let mut bytes = Vec::new();
        if let Err(error) = stream.read_to_end(&mut bytes) {
            assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
        }
        String::from_utf8_lossy(&bytes).into()
    }

    #[test]
    fn a_client_that_sends_nothing_or_drips_its_request_is_cut_off() {
        let server =
            Running::start(Router::new(), ConnectionLimits { read_timeout: SOON, ..PATIENT });
        let silent = server.send("");
        let mut dripping = server.send("GET /healthz HTTP/1.1\r\nA: ");
        let cut_off = (0..MAX_HEAD_BYTES / 16).any(|_| {
            thread::sleep(SOON / 10);
            dripping.write_all(b"a").is_err()
        });
        assert!(cut_off);
        assert_eq!(rest_of(silent), "");
    }

    #[test]
    fn a_client_that_does_not_read_is_cut_off_and_its_reply_is_freed() {
        /// More than the system's buffers take. The channel closes when it is freed.
        struct Large(Vec<u8>, #[expect(dead_code)] mpsc::Sender<()>);
        impl AsRef<[u8]> for Large {
            fn as_ref(&self) -> &[u8] {
                &self.0
            }
        }
        let (held, freed) = mpsc::channel();
        let body = Arc::new(Mutex::new(Some(Bytes::from_owner(Large(vec![0; 64 << 20], held)))));
        let router = Router::new().route("/", get(async move || lock(&body).take().unwrap()));
        let server =
            Running::start(router, ConnectionLimits { write_timeout: 10 * SOON, ..PATIENT });
        let stalled = server.send("GET / HTTP/1.1\r\n\r\n");
        assert_eq!(freed.recv_timeout(WAIT_LIMIT), Err(mpsc::RecvTimeoutError::Disconnected));
        assert!((1..64 << 20).contains(&rest_of(stalled).len()));
    }

    #[test]
    fn at_the_limit_idle_clients_give_way_to_a_probe_and_a_request_in_hand_does_not() {
        let (begin, begun) = mpsc::channel();
        let finish = Arc::new(Notify::new());
        let finished = Arc::clone(&finish);
        let slow = async move || {
            begin.send(()).unwrap();
            finished.notified().await;
            "done"
        };
        let server = Running::start(Router::new().route("/", get(slow)), PATIENT);
        let in_hand = server.send("GET / HTTP/1.0\r\n\r\n");
        begun.recv().unwrap();

        let idle: Vec<_> = (0..30).map(|_| server.send("GET /hea")).collect();
        assert!(rest_of(server.send("GET /healthz HTTP/1.0\r\n\r\n")).ends_with("ok"));
        // The request in hand and the probe took two places.
        let displaced = idle.len() - (PATIENT.connections - 2);
        for (index, mut stream) in idle.into_iter().enumerate() {
            if index >= displaced {
                stream.write_all(b"lthz HTTP/1.0\r\n\r\n").unwrap();
            }
            assert_eq!(rest_of(stream).ends_with("ok"), index >= displaced, "client {index}");
        }
        finish.notify_one();
        assert!(rest_of(in_hand).ends_with("done"));
    }
}
