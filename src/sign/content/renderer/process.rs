//! The parent's side of a rendering process: starts it, hands it a job, and says why it has ended.

use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use nix::sys::signal::Signal;

use super::job::{Job, Output, Worker};
use super::{child, limits, message};
use crate::common::failure::{Failure, Result};

/// This path leads to the running program even after an upgrade has replaced its file.
const OWN_PROGRAM: &str = "/proc/self/exe";

/// Holds one rendering process, which is started when a job needs it. Jobs take turns.
pub struct ChildSlot(Mutex<Option<RenderProcess>>);

impl ChildSlot {
    pub const fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// Has the process do a job. `bytes` are sent behind the job.
    pub fn run(&self, job: Job, bytes: Vec<u8>, time_limit: Option<Duration>) -> Result<Output> {
        // A unit test or the fuzzer is not the `ledscan` program, and so cannot start itself as a child.
        if cfg!(any(test, fuzzing)) {
            return Worker::default().run(job, bytes);
        }
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut process = match slot.take().and_then(RenderProcess::if_running) {
            Some(process) => process,
            None => RenderProcess::start().map_err(|error| {
                Failure::Failed(format!("cannot start a process to render it: {error}. Free some memory or processes."))
            })?,
        };
        let memory_bytes = limits::memory_for(&job);
        match process.exchange(job, bytes, memory_bytes, time_limit) {
            Ok(outcome) => {
                *slot = Some(process);
                outcome
            }
            Err(error) => Err(Failure::Failed(process.explain(&error, memory_bytes, time_limit))),
        }
    }
}

/// A running child. Dropping this value ends it.
struct RenderProcess {
    child: Child,
    socket: UnixStream,
}

impl RenderProcess {
    fn start() -> io::Result<Self> {
        let (socket, childs_end) = UnixStream::pair()?;
        let name = std::env::args_os().next().unwrap_or_default();
        let program = if Path::new(OWN_PROGRAM).exists() { OWN_PROGRAM.as_ref() } else { name.as_os_str() };
        let mut command = Command::new(program);
        command.arg0(&name).arg(child::COMMAND).env("RUST_BACKTRACE", "0");
        let child = command.stdin(OwnedFd::from(childs_end)).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        Ok(Self { child, socket })
    }

    fn if_running(mut self) -> Option<Self> {
        matches!(self.child.try_wait(), Ok(None)).then_some(self)
    }

    /// Sends a job and receives its outcome. After an error the process is of no more use.
    fn exchange(
        &mut self,
        job: Job,
        bytes: Vec<u8>,
        memory_bytes: u64,
        time_limit: Option<Duration>,
    ) -> io::Result<Result<Output>> {
        self.socket.set_write_timeout(time_limit)?;
        self.socket.set_read_timeout(time_limit)?;
        message::send(&mut self.socket, &(job, memory_bytes), &bytes)?;
        drop(bytes);
        let mut outcome: Result<Output> = message::receive_head(&mut self.socket)?;
        let received = message::receive_bytes(&mut self.socket, limits::max_answer_bytes())?;
        if let Some(pixels) = outcome.as_mut().ok().and_then(Output::pixels_mut) {
            *pixels = received;
        }
        Ok(outcome)
    }

    /// Ends the process after a failed exchange, and gives the cause and the fix.
    fn explain(mut self, error: &io::Error, memory_bytes: u64, time_limit: Option<Duration>) -> String {
        let no_memory = format!(
            "rendering it takes more than is free, or than the limit of {} MiB of memory. Scale it down first.",
            memory_bytes >> 20
        );
        match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                let seconds = time_limit.unwrap_or_default().as_secs();
                format!("rendering it takes more than the limit of {seconds} s. Make it smaller or shorter.")
            }
            ErrorKind::OutOfMemory => no_memory,
            // The child has closed its end, which it does only by ending.
            ErrorKind::UnexpectedEof | ErrorKind::BrokenPipe | ErrorKind::ConnectionReset => {
                let status = self.child.wait();
                match status.as_ref().ok().and_then(|status| Signal::try_from(status.signal()?).ok()) {
                    // A failed allocation aborts, and the kernel kills when the machine has no memory left.
                    Some(Signal::SIGABRT | Signal::SIGKILL) => no_memory,
                    _ => {
                        let status = status.map_or_else(|error| error.to_string(), |status| status.to_string());
                        format!("the process that rendered it has ended ({status}). Save it again, or use another.")
                    }
                }
            }
            _ => format!("the process that rendered it gave no answer ({error}). Please report this bug."),
        }
    }
}

impl Drop for RenderProcess {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
