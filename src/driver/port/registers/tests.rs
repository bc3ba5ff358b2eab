//! The port against models of the two controllers. The models take their addresses from the data sheets, not from
//! `RegisterMap`, and panic at any register that a port has no business with.

use std::collections::VecDeque;

use proptest::prelude::*;

use super::*;
use crate::driver::config::wiring::Role;
use crate::driver::port::LineDirection;
use crate::driver::units::Pin;

/// Levels that other programs have set, and that the world puts on the inputs.
const FOREIGN: u32 = 0x0A5A_5A5A;
const OUTPUTS: [u8; 5] = [0, 4, 17, 18, 27];
const INPUTS: [u8; 2] = [5, 6];

#[derive(Default)]
struct BcmModel {
    levels: u32,
    history: Vec<u32>,
    /// GPFSEL1: three bits for each of GPIO10 to GPIO19.
    functions: u32,
}

impl Mmio for BcmModel {
    fn load(&mut self, offset: usize) -> u32 {
        match offset {
            0x04 => self.functions,
            0x34 => self.levels,
            _ => panic!("a read of {offset:#x}"),
        }
    }

    fn store(&mut self, offset: usize, value: u32) {
        match offset {
            0x04 => self.functions = value,
            0x1C => self.levels |= value,
            0x28 => self.levels &= !value,
            _ => panic!("a write to {offset:#x}"),
        }
        self.history.push(self.levels);
    }
}

/// Writes wait in the link until a read pushes them through.
#[derive(Default)]
struct Rp1Model {
    levels: u32,
    history: Vec<u32>,
    posted: VecDeque<(usize, u32)>,
    reads: usize,
}

impl Mmio for Rp1Model {
    fn load(&mut self, offset: usize) -> u32 {
        assert_eq!(offset, 0x10000 + 8, "only SYS_RIO0's IN may be read");
        self.reads += 1;
        while let Some((offset, value)) = self.posted.pop_front() {
            assert_eq!(offset & !0x3000, 0x10000, "only SYS_RIO0's OUT may be written");
            self.levels = match offset & 0x3000 {
                0x0000 => value,
                0x1000 => self.levels ^ value,
                0x2000 => self.levels | value,
                _ => self.levels & !value,
            };
            self.history.push(self.levels);
        }
        self.levels
    }

    fn store(&mut self, offset: usize, value: u32) {
        self.posted.push_back((offset, value));
    }
}

fn claims() -> Vec<LineClaim> {
    let claim = |pin, direction| LineClaim { pin: Pin(pin), role: Role::Data, origin: String::new(), direction };
    let outputs = OUTPUTS.map(|pin| claim(pin, LineDirection::Output { high: false }));
    outputs.into_iter().chain(INPUTS.map(|pin| claim(pin, LineDirection::Input { pull_up: false }))).collect()
}

fn set(pins: &[u8]) -> PinSet {
    pins.iter().copied().map(Pin).collect()
}

/// A port that has calibrated itself without moving a pin, and now believes that a write takes 20 ns.
fn bcm() -> Registers<Bcm, BcmModel> {
    let model = BcmModel { levels: FOREIGN, ..Default::default() };
    let mut port = Registers::new(model, Lines::default(), &claims(), None, Nanos::ZERO);
    assert!(port.registers.history.drain(..).all(|levels| levels == FOREIGN));
    port.costs.fastest_write = Nanos(20);
    port
}

fn rp1() -> Registers<Rp1, Rp1Model> {
    let model = Rp1Model { levels: FOREIGN, ..Default::default() };
    let mut port = Registers::new(model, Lines::default(), &claims(), None, Nanos::ZERO);
    assert!(port.registers.history.drain(..).all(|levels| levels == FOREIGN));
    (port.costs.fastest_write, port.registers.reads) = (Nanos(20), 0);
    port
}

proptest! {
    #![proptest_config(crate::common::testing::seeded(8))]

    #[test]
    fn our_outputs_follow_low_first_and_no_other_pin_moves(writes in prop::collection::vec(any::<(u64, u64)>(), 100)) {
        let (mut bcm, mut rp1) = (bcm(), rp1());
        let ours = set(&OUTPUTS).0 as u32;
        let (mut levels, mut expected) = (FOREIGN, Vec::new());
        for (high, low) in writes {
            let (high, low) = (PinSet(high & !low), PinSet(low));
            bcm.write(high, low).unwrap();
            rp1.write(high, low).unwrap();
            levels &= !(low.0 as u32 & ours);
            expected.push(levels);
            levels |= high.0 as u32 & ours;
            expected.push(levels);
        }
        rp1.now();
        prop_assert_eq!(&bcm.registers.history, &expected);
        prop_assert_eq!(&rp1.registers.history, &expected);
    }
}

#[test]
fn an_empty_set_costs_no_write() {
    let mut port = bcm();
    port.write(set(&[17]), PinSet::NONE).unwrap();
    port.write(PinSet::NONE, set(&[17])).unwrap();
    assert_eq!(port.registers.history.len(), 2);
}

#[test]
fn a_short_gap_is_rounded_up_to_writes_that_change_nothing() {
    for (gap, writes) in [(0, 0), (1, 1), (20, 1), (21, 2), (130, 7)] {
        let mut port = bcm();
        port.pace(Nanos(gap));
        assert_eq!(port.registers.history, vec![FOREIGN; writes], "{gap} ns");
    }
}

#[test]
fn rp1_shifts_and_paces_without_reading() {
    let mut port = rp1();
    port.write(set(&[17]), set(&[4])).unwrap();
    port.pace(Nanos(50));
    port.pace(Nanos::micros(10));
    assert_eq!((port.registers.reads, port.registers.posted.len()), (0, 2 + 3 + 500));
}

#[test]
fn rp1_lets_its_writes_arrive_before_it_tells_the_time_or_waits() {
    let mut port = rp1();
    port.write(set(&[18]), PinSet::NONE).unwrap();
    let now = port.now();
    assert_eq!(port.registers.levels, FOREIGN | 1 << 18);
    port.write(PinSet::NONE, set(&[18])).unwrap();
    port.wait_until(now);
    assert_eq!(port.registers.levels, FOREIGN & !(1 << 18));
}

#[test]
fn only_our_inputs_are_read() {
    assert_eq!(bcm().read(), Ok(set(&[6])));
    assert_eq!(rp1().read(), Ok(set(&[6])));
}

#[test]
fn mapped_memory_receives_the_writes() {
    let mut port = in_memory();
    port.write(set(&[17]), set(&[4])).unwrap();
    assert_eq!((port.registers.load(0x1C), port.registers.load(0x28)), (1 << 17, 1 << 4));
}

#[test]
fn rp1_keeps_its_link_awake_through_a_spin_and_reads_once_after_a_sleep() {
    let mut port = rp1();
    let mut reads_and_idle_writes = |wait: u64| {
        (port.registers.reads, port.registers.posted) = (0, VecDeque::new());
        port.wait_until(system_clock::now() + Nanos::micros(wait));
        assert!(port.registers.posted.iter().all(|&write| write == (0x13000, 0)));
        (port.registers.reads, port.registers.posted.len())
    };
    // The thread may lose the processor for the whole of any one wait.
    assert!((0..1000).any(|_| matches!(reads_and_idle_writes(20), (1, 10..))));
    assert!((0..1000).any(|_| reads_and_idle_writes(1000).0 == 2));
}

#[test]
fn only_the_enable_pin_goes_to_the_pwm_block_and_it_comes_back() {
    /// The block is the same type as the controller, so one bus stands for both.
    struct Either(Option<BcmModel>, Vec<(usize, u32)>);
    impl Mmio for Either {
        fn load(&mut self, offset: usize) -> u32 {
            self.0.as_mut().map_or(0, |controller| controller.load(offset))
        }
        fn store(&mut self, offset: usize, value: u32) {
            match &mut self.0 {
                Some(controller) => controller.store(offset, value),
                None => self.1.push((offset, value)),
            }
        }
    }
    const AS_CLAIMED: u32 = 0o7165432107;
    for (pin, connected) in [(18, 0o7265432107), (12, 0o7165432407)] {
        let controller = Either(Some(BcmModel { functions: AS_CLAIMED, ..Default::default() }), Vec::new());
        let mut port = Registers::<Bcm, _>::new(controller, Lines::default(), &claims(), None, Nanos::ZERO);
        let functions = |port: &mut Registers<Bcm, Either>| port.registers.load(0x04);
        port.connect_pwm(Either(None, Vec::new()), PulseTimer::new(true), Pin(pin));
        assert_eq!((functions(&mut port), port.costs().timer), (connected, Timer::Pwm));
        // CTL: FIFO cleared and in use, output inverted, not enabled.
        assert_eq!(port.pwm.as_ref().unwrap().block.1, [(0, 0x70)]);
        port.disconnect_pwm();
        assert_eq!((functions(&mut port), port.costs().timer), (AS_CLAIMED, Timer::Thread));
    }
}
