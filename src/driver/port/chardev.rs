//! The port that asks the kernel for every change. It works on any Linux board, at a microsecond or more a write.

use super::lines::Lines;
use super::spi::{self, Spi};
use super::{LineClaim, LineDirection, Port, PortError, calibrate, system_clock};
use crate::driver::units::{Costs, Nanos, PinSet, Timer};

pub struct CharacterDevice {
    lines: Lines,
    spi: Option<Spi>,
    costs: Costs,
}

impl CharacterDevice {
    /// Measures the port's costs by writing the levels that the lines already have, which moves no pin.
    pub(super) fn new(
        lines: Lines,
        claims: &[LineClaim],
        spi: Option<Spi>,
        spi_overhead: Nanos,
    ) -> Result<Self, PortError> {
        let outputs: Vec<_> = claims.iter().filter(|claim| claim.is_output()).collect();
        let rewrite = |count: usize| {
            let at_level = |high| -> PinSet {
                let some = outputs.iter().take(count);
                some.filter(|claim| claim.direction == LineDirection::Output { high }).map(|claim| claim.pin).collect()
            };
            let (high, low) = (at_level(true), at_level(false));
            calibrate::measure(|| lines.set(high, low))
        };
        // The kernel's driver sets lines one by one. While shifting, a write has about a third of them on average.
        let costs = Costs {
            write: rewrite(outputs.len().div_ceil(3))?.with_room(),
            fastest_write: rewrite(1)?.fastest,
            separate_set_and_clear: false,
            clock_read: calibrate::measure_infallible(system_clock::now).typical,
            spi_overhead,
            timer: Timer::Thread,
        };
        Ok(Self { lines, spi, costs: Costs { write: costs.write.max(costs.fastest_write), ..costs } })
    }
}

impl Port for CharacterDevice {
    #[inline]
    fn write(&mut self, high: PinSet, low: PinSet) -> Result<(), PortError> {
        self.lines.set(high, low)
    }

    #[inline]
    fn send(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        spi::send(&mut self.spi, bytes)
    }

    #[inline]
    fn read(&mut self) -> Result<PinSet, PortError> {
        self.lines.high_inputs()
    }

    #[inline]
    fn costs(&self) -> Costs {
        self.costs
    }
}
