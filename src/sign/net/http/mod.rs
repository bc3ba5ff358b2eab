//! The web page and its API.

mod api;
mod body;
mod guard;
mod reply;
mod routes;

use std::cell::Cell;
use std::convert::Infallible;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::rc::Rc;
use std::time::{Duration, Instant};

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::task::{JoinHandle, LocalSet, spawn_local};
use tokio::time::{sleep, timeout};

pub use self::guard::{Guard, Token};
use self::routes::Site;
use super::address::cannot_listen;
use crate::Panel;
use crate::common::failure::{Failure, Result};

const MAX_CONNECTIONS: usize = 64;
/// The request line and the headers. Browsers send the cookies of every other site on localhost too.
const MAX_HEAD_BYTES: usize = 32 << 10;
/// The time that a client has to read the last reply and send the head of its next request.
const PATIENCE: Duration = Duration::from_secs(10);
const SWEEP_PERIOD: Duration = Duration::from_millis(500);

pub fn bind(address: SocketAddr) -> Result<TcpListener> {
    let open = || {
        let listener = TcpListener::bind(address)?;
        log::info!("the page is at http://{}", listener.local_addr()?);
        Ok(listener)
    };
    open().map_err(|error| cannot_listen("--http", address, &error))
}

/// Runs until it fails.
pub fn serve(listener: TcpListener, guard: Guard, panel: Panel) -> Failure {
    let run = || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        LocalSet::new().block_on(&runtime, accept(listener, Rc::new(Site::new(guard, panel))))
    };
    let Err(error): io::Result<Infallible> = run();
    Failure::Failed(format!("cannot serve HTTP: {error}"))
}

/// Since when it has been the client's turn. `None` while a request is handled, which has time limits of its own.
type WaitingSince = Rc<Cell<Option<Instant>>>;

/// Dropping it closes the connection.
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

async fn accept(listener: TcpListener, site: Rc<Site>) -> io::Result<Infallible> {
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let mut connections: Vec<Connection> = Vec::new();
    loop {
        let accepted = timeout(SWEEP_PERIOD, listener.accept()).await;
        connections.retain(|one| !one.task.is_finished() && one.waited().is_none_or(|waited| waited < PATIENCE));
        match accepted {
            Ok(Ok((stream, _))) if make_room(&mut connections) => {
                let waiting_since = Rc::new(Cell::new(Some(Instant::now())));
                let task = spawn_local(converse(stream, site.clone(), waiting_since.clone()));
                connections.push(Connection { task, waiting_since });
                // Lets the connection that made way close its socket.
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

/// The connection that has been silent longest makes way, so that holding connections open locks nobody out.
fn make_room(connections: &mut Vec<Connection>) -> bool {
    if connections.len() >= MAX_CONNECTIONS {
        let waiting = connections.iter().zip(0..).filter_map(|(one, index)| Some((one.waiting_since.get()?, index)));
        let Some((_, longest)) = waiting.min() else { return false };
        connections.swap_remove(longest);
    }
    true
}

async fn converse(mut stream: TcpStream, site: Rc<Site>, waiting_since: WaitingSince) {
    let _ = stream.set_nodelay(true);
    let service = service_fn(|request| async {
        waiting_since.set(None);
        let reply = site.answer(request).await;
        waiting_since.set(Some(Instant::now()));
        Ok::<_, Infallible>(reply)
    });
    let mut protocol = http1::Builder::new();
    // A client that shuts its side after the request, as netcat does, still gets its reply.
    protocol.max_buf_size(MAX_HEAD_BYTES).half_close(true);
    if let Err(error) = protocol.serve_connection(TokioIo::new(&mut stream), service).await {
        log::debug!("a connection ended: {error}");
    }
    waiting_since.set(waiting_since.get().or(Some(Instant::now())));
    let _ = socket2::SockRef::from(&stream).shutdown(std::net::Shutdown::Write);
    discard_input(&stream).await;
}

/// Closing a socket with unread input resets it, and the client would never see why its upload was refused.
async fn discard_input(stream: &TcpStream) {
    let mut scrap = vec![0; MAX_HEAD_BYTES];
    while stream.readable().await.is_ok() {
        match stream.try_read(&mut scrap) {
            Ok(1..) => tokio::task::yield_now().await,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            _ => return,
        }
    }
}
