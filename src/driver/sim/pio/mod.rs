//! A model of `/dev/pio0` with simulated LEDs on its pins: the kernel's driver, DMA and the machines, in virtual time.

mod machine;

use std::collections::VecDeque;

use nix::errno::Errno;

use self::machine::{PioBlock, StateMachine};
use super::port::SimPort;
use crate::driver::config::Settings;
use crate::driver::port::pio::{Device, Ioctl};
use crate::driver::units::{Nanos, PinSet};

const CYCLE: Nanos = Nanos(5);
const JOINED_FIFO_WORDS: usize = 16;
const TIMEOUT: Nanos = Nanos::SECOND;

/// How a kernel behaves. The default is one of late 2025.
#[derive(Debug, Clone, Copy)]
pub struct KernelModel {
    pub megabytes_a_second: f64,
    /// The words that DMA delivers at once. The kernel has it asked when the FIFO is down to eight less that many.
    pub burst: usize,
    /// The time from a request for data to its burst.
    pub latency: Nanos,
    /// The time after each DMA buffer in which no data comes.
    pub buffer_gap: Nanos,
    /// The time that each ioctl takes before it has any effect.
    pub call_time: Nanos,
    /// Whether a transfer returns as soon as it is queued, rather than when its last word is in the FIFO.
    pub queues: bool,
    /// Whether the kernel has the calls for buffers and transfers of over 64 KiB.
    pub takes_large: bool,
    /// A transfer of more bytes times out, and so does every later one, even if the device is opened again.
    pub times_out_above: usize,
    /// Whether the firmware can tell a FIFO's state, which that of 2024-11-12 cannot.
    pub tells_fifo_state: bool,
}

impl Default for KernelModel {
    fn default() -> Self {
        Self {
            megabytes_a_second: 27.0,
            burst: 8,
            latency: Nanos::ZERO,
            buffer_gap: Nanos::ZERO,
            call_time: Nanos::micros(10),
            queues: false,
            takes_large: true,
            times_out_above: usize::MAX,
            tells_fifo_state: true,
        }
    }
}

#[derive(Default)]
struct Dma {
    machine: usize,
    size: usize,
    count: usize,
    buffers: VecDeque<VecDeque<u32>>,
    /// DMA is asked for a burst when the FIFO holds no more words than this.
    threshold: usize,
    is_asked: bool,
    /// When the next burst can land.
    ready_ns: f64,
}

pub struct PioModel {
    pub leds: SimPort,
    pub kernel: KernelModel,
    /// How many of the next transfers break off half way.
    pub failures: usize,
    now: Nanos,
    is_open: bool,
    /// The machines that have been claimed, as a mask. A test may set some, to stand for another user.
    pub claimed: usize,
    /// The length of the program that is loaded.
    pub program_words: usize,
    block: PioBlock,
    machines: [StateMachine; 4],
    dma: Dma,
    /// The levels of pins that PIO does not drive.
    resting_high: u32,
    outputs: u32,
    connected: u32,
    forced: u32,
    forced_high: u32,
    high: u32,
}

impl PioModel {
    pub fn new(settings: &Settings, leds: SimPort) -> Self {
        let resting_high = settings.wiring.resting_high().0 as u32;
        Self {
            leds,
            kernel: KernelModel::default(),
            failures: 0,
            now: Nanos::ZERO,
            is_open: false,
            claimed: 0,
            program_words: 0,
            block: PioBlock::default(),
            machines: Default::default(),
            dma: Dma::default(),
            resting_high,
            outputs: 0,
            connected: 0,
            forced: 0,
            forced_high: 0,
            high: resting_high,
        }
    }

    /// Runs until all that was sent has been played.
    pub fn finish(&mut self) {
        self.run(Nanos(u64::MAX), |model| {
            model.dma.buffers.is_empty() && model.machines[model.dma.machine].is_starved()
        });
    }

    /// Runs the machines until `deadline`, or until `is_done` holds. Returns whether `is_done` holds.
    fn run(&mut self, deadline: Nanos, is_done: impl Fn(&Self) -> bool) -> bool {
        let divider = self.machines.iter().filter(|machine| machine.is_running).map(|machine| machine.divider).max();
        let tick = CYCLE * divider.unwrap_or(1) as usize;
        while self.now < deadline && !is_done(self) {
            let until_burst = self.feed();
            let quiet = self.machines.iter().map(|machine| machine.quiet_ticks(&self.block)).min().unwrap_or_default();
            let ticks = match quiet {
                0 => 0,
                quiet => quiet.min(until_burst.min(deadline - self.now).0.div_ceil(tick.0)),
            };
            if ticks > 0 {
                for machine in &mut self.machines {
                    machine.skip(ticks);
                }
                self.now += Nanos(tick.0 * ticks);
                continue;
            }
            self.block.flags_seen = self.block.flags;
            // The machines run in the order of their numbers, so that the highest wins a pin that several write.
            for machine in self.machines.iter_mut().filter(|machine| machine.is_running) {
                machine.tick(&mut self.block);
            }
            self.update_pins();
            self.now += tick;
        }
        self.leds.time = self.now;
        is_done(self)
    }

    /// Moves a DMA burst into the FIFO if one is due. Gives the time until the next burst that the FIFO waits for.
    fn feed(&mut self) -> Nanos {
        let (dma, now) = (&mut self.dma, self.now.0 as f64);
        let fifo = &mut self.machines[dma.machine].fifo;
        let Some(buffer) = dma.buffers.front_mut().filter(|_| fifo.len() <= dma.threshold) else {
            return Nanos(u64::MAX);
        };
        if !dma.is_asked {
            (dma.is_asked, dma.ready_ns) = (true, dma.ready_ns.max(now + self.kernel.latency.0 as f64));
        }
        if dma.ready_ns > now {
            return Nanos((dma.ready_ns - now).ceil() as u64);
        }
        let words = self.kernel.burst.min(buffer.len());
        fifo.extend(buffer.drain(..words));
        assert!(fifo.len() <= JOINED_FIFO_WORDS, "a burst overflows the FIFO");
        dma.is_asked = false;
        // DMA cannot make up for time in which the FIFO did not ask for data.
        dma.ready_ns = dma.ready_ns.max(now - CYCLE.0 as f64) + words as f64 * 4000.0 / self.kernel.megabytes_a_second;
        if buffer.is_empty() {
            dma.buffers.pop_front();
            dma.ready_ns += self.kernel.buffer_gap.0 as f64;
        }
        Nanos::ZERO
    }

    fn set_up_dma(&mut self, machine: usize, size: usize, count: usize) {
        self.dma = Dma { machine, size, count, threshold: 8 - self.kernel.burst, ..Dma::default() };
    }

    fn update_pins(&mut self) {
        let (driven, levels) = (self.outputs & self.connected, self.block.levels & !self.forced | self.forced_high);
        let high = levels & driven | self.resting_high & !driven;
        if high != self.high {
            self.high = high;
            self.leds.drive(self.now, PinSet(high.into()));
        }
    }

    fn begin_call(&mut self) -> Result<(), Errno> {
        let start = self.leds.stalls.delay(self.now + self.kernel.call_time);
        self.sleep_until(start);
        if self.is_open { Ok(()) } else { Err(Errno::EBADF) }
    }

    fn wait_for_buffers(&mut self, left: usize) -> Result<(), Errno> {
        self.run(self.now + TIMEOUT, |model| model.dma.buffers.len() <= left).then_some(()).ok_or(Errno::ETIMEDOUT)
    }
}

impl Device for PioModel {
    fn open(&mut self) -> Result<(), Errno> {
        self.is_open = true;
        Ok(())
    }

    fn close(&mut self) {
        for machine in &mut self.machines {
            machine.is_running = false;
        }
        (self.is_open, self.claimed, self.dma) = (false, 0, Dma::default());
    }

    fn call(&mut self, call: Ioctl, argument: &mut [u8]) -> Result<u32, Errno> {
        self.begin_call()?;
        let short = |index: usize| u16::from_le_bytes([argument[index * 2], argument[index * 2 + 1]]);
        let long = |index: usize| u32::from(short(index * 2)) | u32::from(short(index * 2 + 1)) << 16;
        let (first, masked) = (usize::from(short(0)), |old: u32| old & !long(2) | long(1) & long(2));
        match (call as u8, argument.len()) {
            (0, 8) => self.set_up_dma(first, short(2).into(), short(3).into()),
            (3, _) if !self.kernel.takes_large => return Err(Errno::EOPNOTSUPP),
            (3, 12) => self.set_up_dma(first, long(1) as usize, long(2) as usize),
            (11, 68) if short(1) == 0 && first <= 32 => {
                self.block.memory = std::array::from_fn(|at| short(2 + at));
                self.program_words = first;
            }
            (20, 2) if first & self.claimed != 0 => return Err(Errno::EBUSY),
            (20, 2) if first != 0 => self.claimed |= first,
            (30, 20) => self.machines[first] = StateMachine::new(first as u32, short(1).into(), [1, 2, 3, 4].map(long)),
            (32, 6) => assert!(self.machines[first].execute(short(1), &mut self.block)),
            (35, 12) => self.block.levels = masked(self.block.levels),
            (36, 12) => self.outputs = masked(self.outputs),
            (40, 2) => {
                for (number, machine) in self.machines.iter_mut().enumerate() {
                    machine.is_running |= first >> number & 1 == 1;
                }
            }
            (41, 8) => self.machines[first].fifo.push_back(long(1)),
            (43, 8) if first == self.dma.machine && short(1) == 1 && long(1) >> 31 == 1 => {
                self.dma.threshold = long(1) as usize & 31
            }
            (44, _) if !self.kernel.tells_fifo_state => return Err(Errno::EOPNOTSUPP),
            (44, 8) => argument[6] = self.machines[first].fifo.is_empty().into(),
            (51, 4) => self.connected = self.connected & !(1 << first) | u32::from(short(1) == 7) << first,
            (53, 4) => {
                self.forced = self.forced & !(1 << first) | u32::from(short(1) >= 2) << first;
                self.forced_high = self.forced_high & !(1 << first) | u32::from(short(1) == 3) << first;
            }
            _ => return Err(Errno::EINVAL),
        }
        self.update_pins();
        Ok(0)
    }

    fn send(&mut self, call: Ioctl, head: [u8; 8], bytes: &[u8]) -> Result<(), Errno> {
        self.begin_call()?;
        let length = u64::from_le_bytes(head) >> 32 & if call as u8 == 1 { 0xFFFF } else { u64::MAX };
        if call as u8 == 2 && !self.kernel.takes_large {
            return Err(Errno::EOPNOTSUPP);
        }
        if bytes.is_empty()
            || length != bytes.len() as u64
            || usize::from(head[0]) != self.dma.machine
            || self.dma.count == 0
        {
            return Err(Errno::EINVAL);
        }
        assert!(self.machines[self.dma.machine].fifo_is_joined(), "a burst can overflow a FIFO that is not joined");
        if bytes.len() > self.kernel.times_out_above {
            self.kernel.times_out_above = 0;
            self.sleep_until(self.now + TIMEOUT);
            return Err(Errno::ETIMEDOUT);
        }
        let fails = self.failures > 0;
        self.failures -= usize::from(fails);
        for piece in bytes[..if fails { bytes.len() / 8 * 4 } else { bytes.len() }].chunks(self.dma.size) {
            self.wait_for_buffers(self.dma.count - 1)?;
            let word = |bytes: &[u8]| u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]);
            self.dma.buffers.push_back(piece.chunks_exact(4).map(word).collect());
        }
        while !self.kernel.queues && !self.dma.buffers.is_empty() {
            self.wait_for_buffers(self.dma.buffers.len() - 1)?;
        }
        if fails { Err(Errno::ETIMEDOUT) } else { Ok(()) }
    }

    fn now(&mut self) -> Nanos {
        self.now
    }

    fn sleep_until(&mut self, deadline: Nanos) {
        self.run(deadline, |_| false);
    }
}
