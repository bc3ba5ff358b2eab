//! Draws the simulated LEDs in the terminal, on a thread of its own because a terminal can block.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rtrb::RingBuffer;

use crate::driver::config::tone::Curve;
use crate::driver::sim::port::{OnTimeSample, SampleQueues, SimPort};
use crate::driver::sim::{appearance, terminal};
use crate::driver::units::Nanos;

const BETWEEN_PICTURES: Duration = Duration::from_millis(40);

/// The thread that draws in the terminal. Dropping it ends the drawing, and leaves the last picture above the prompt.
pub struct Preview {
    done: Arc<AtomicBool>,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl Preview {
    /// `led_duty` is the share of the time for which a white LED is lit.
    pub fn start(port: &mut SimPort, led_duty: f64, curve: Curve) -> Self {
        let ((mut wanting, wanted), (taking, mut taken)) = (RingBuffer::new(1), RingBuffer::new(1));
        port.samples = Some(SampleQueues { wanted, taken: taking });
        let led_map = port.simulator.led_map().clone();
        let done = Arc::new(AtomicBool::new(false));
        let is_done = done.clone();
        let thread = thread::spawn(move || {
            let blank = || OnTimeSample { at: Nanos::ZERO, on: vec![0; led_map.outputs()] };
            let (mut earlier, mut lines_drawn) = (blank(), 0);
            drop(wanting.push(blank()));
            loop {
                thread::park_timeout(BETWEEN_PICTURES);
                if is_done.load(Ordering::Relaxed) {
                    return Ok(());
                }
                let Ok(later): Result<OnTimeSample, _> = taken.pop() else { continue };
                let on = led_map.arrange(later.on.iter().zip(&earlier.on).map(|(later, earlier)| later - earlier));
                let picture = appearance::picture(&on, (later.at - earlier.at).0 as f64 * led_duty, &curve);
                drop(wanting.push(std::mem::replace(&mut earlier, later)));

                let (columns, lines) =
                    terminal_size::terminal_size().map_or((80, 24), |(width, height)| (width.0, height.0));
                let (text, lines) = terminal::draw(&picture, columns.into(), usize::from(lines).saturating_sub(1));
                let back_to_top = if lines_drawn > 0 { format!("\r\x1b[{lines_drawn}A") } else { String::new() };
                io::stdout().write_all((back_to_top + &text).as_bytes())?;
                lines_drawn = lines;
            }
        });
        Self { done, thread: Some(thread) }
    }
}

impl Drop for Preview {
    fn drop(&mut self) {
        self.done.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            // A closed terminal ends the preview and nothing else.
            drop(thread.join());
        }
    }
}
