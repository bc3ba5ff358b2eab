//! The web page and its API.

mod access;
mod api;
mod assets;
mod body;
mod playlist_api;
mod reply;
mod request;
mod routes;
mod sign;

use std::cell::Cell;
use std::convert::Infallible;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::rc::Rc;
use std::time::{Duration, Instant};

use hyper::body::Body;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::task::{JoinHandle, LocalSet, spawn_local};
use tokio::time::{sleep, timeout};

pub use self::access::{AccessRules, Token};
use self::routes::Router;
pub use self::sign::Sign;
use super::address::cannot_listen;
use crate::common::failure::{Failure, Result};

const MAX_CONNECTIONS: usize = 64;
/// The size limit of the request line and the headers. Browsers send the cookies of every site on localhost in them.
const MAX_HEAD_BYTES: usize = 32 << 10;
/// The time that a client has to read the last reply and send the head of its next request.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(10);
/// How often connections are checked for having been idle too long.
const SWEEP_PERIOD: Duration = Duration::from_millis(500);

pub fn bind(address: SocketAddr) -> Result<TcpListener> {
    let open = || {
        let listener = TcpListener::bind(address)?;
        log::info!("the page is at http://{}", listener.local_addr()?);
        Ok(listener)
    };
    open().map_err(|error| cannot_listen("--http", address, &error))
}

/// Serves HTTP, and returns only when the server fails.
pub fn serve(listener: TcpListener, access: AccessRules, sign: Sign) -> Failure {
    let run = || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        LocalSet::new().block_on(&runtime, accept(listener, Rc::new(Router::new(access, sign))))
    };
    let Err(error): io::Result<Infallible> = run();
    Failure::Failed(format!("cannot serve HTTP: {error}"))
}

/// Since when the server has been waiting for a client. It is `None` while a request is handled, which has time limits
/// of its own.
type WaitingSince = Rc<Cell<Option<Instant>>>;

/// An open connection to a client. Dropping this value closes the connection.
struct Connection {
    task: JoinHandle<()>,
    waiting_since: WaitingSince,
}

impl Connection {
    fn waited(&self) -> Option<Duration> {
        self.waiting_since.get().map(|since| since.elapsed())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn accept(listener: TcpListener, router: Rc<Router>) -> io::Result<Infallible> {
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let mut connections: Vec<Connection> = Vec::new();
    loop {
        let accepted = timeout(SWEEP_PERIOD, listener.accept()).await;
        connections.retain(|one| !one.task.is_finished() && one.waited().is_none_or(|waited| waited < CLIENT_TIMEOUT));
        match accepted {
            Ok(Ok((stream, _))) if make_room(&mut connections) => {
                let waiting_since = Rc::new(Cell::new(Some(Instant::now())));
                let task = spawn_local(serve_connection(stream, router.clone(), waiting_since.clone()));
                connections.push(Connection { task, waiting_since });
                // Yielding lets the connection that `make_room` dropped close its socket.
                tokio::task::yield_now().await;
            }
            Ok(Err(error)) => {
                log::debug!("cannot accept a connection: {error}");
                sleep(SWEEP_PERIOD).await;
            }
            _ => {}
        }
    }
}

/// Returns whether there is room for another connection. At the limit, the one that has been silent longest is closed,
/// so that holding connections open locks nobody out.
fn make_room(connections: &mut Vec<Connection>) -> bool {
    if connections.len() >= MAX_CONNECTIONS {
        let waiting = connections.iter().zip(0..).filter_map(|(one, index)| Some((one.waiting_since.get()?, index)));
        let Some((_, longest)) = waiting.min() else { return false };
        connections.swap_remove(longest);
    }
    true
}

async fn serve_connection(mut stream: TcpStream, router: Rc<Router>, waiting_since: WaitingSince) {
    let _ = stream.set_nodelay(true);
    let service = service_fn(|request| async {
        waiting_since.set(None);
        let reply = router.answer(request).await;
        // The wait counts from when a slow client will have read the reply.
        waiting_since.set(Some(Instant::now() + body::time_for(reply.body().size_hint().lower())));
        Ok::<_, Infallible>(reply)
    });
    let mut protocol = http1::Builder::new();
    // A client that shuts its side after the request, as netcat does, still gets its reply.
    protocol.max_buf_size(MAX_HEAD_BYTES).half_close(true);
    if let Err(error) = protocol.serve_connection(TokioIo::new(&mut stream), service).await {
        log::debug!("a connection ended: {error}");
    }
    if waiting_since.get().is_none() {
        waiting_since.set(Some(Instant::now()));
    }
    let _ = socket2::SockRef::from(&stream).shutdown(std::net::Shutdown::Write);
    discard_input(&stream).await;
}

/// Reads and drops what the client still sends. Closing a socket with unread input resets it, and the client would
/// never see why its upload was refused.
async fn discard_input(stream: &TcpStream) {
    let mut buffer = vec![0; MAX_HEAD_BYTES];
    while stream.readable().await.is_ok() {
        match stream.try_read(&mut buffer) {
            Ok(1..) => tokio::task::yield_now().await,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            _ => return,
        }
    }
}
