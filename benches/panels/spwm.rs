//! S-PWM panels of 128 × 64 at their default clocks: new pictures a second, simulated, and the time to encode one.

use ledscan::internals::{CompileOptions, KernelModel, OfflinePipeline, Settings, SimulatedPipeline, pio_costs};

use crate::compile::{Change, ns_a_pixel};
use crate::{random_frame, settings};

const CHIPS: [&str; 11] = [
    "icn2053",
    "fm6353",
    "fm6363",
    "fm6373",
    "icnd1065l",
    "sm16380sh",
    "sm16380sf",
    "sm16169sh",
    "sm16269s",
    "dp3364s",
    "dp3265s",
];
const PICTURES: u64 = 4;

pub fn run() {
    for chip in CHIPS {
        let settings = settings(&format!("panel.width=128 panel.height=64 panel.driver={chip}"));
        let registers = rate(OfflinePipeline::new(&settings, None).unwrap(), &settings);
        let pio = rate(OfflinePipeline::on_pio(&settings, None, KernelModel::default()).unwrap(), &settings);
        let costs = [settings.output.sim_costs(), pio_costs(&settings).unwrap()];
        let [plain, stream] = costs.map(|costs| ns_a_pixel(&settings, costs, Change::Data, 100_000_000));
        println!(
            "  {chip:<10} registers: {registers:5.1} pictures a second, {plain:.2} ns a pixel; \
             PIO: {pio:5.1}, {stream:.2} ns"
        );
    }
}

/// The refresh rate with a new picture in every refresh.
fn rate(mut pipeline: OfflinePipeline<impl SimulatedPipeline>, settings: &Settings) -> f64 {
    let start = pipeline.measure(1).map(|_| pipeline.port().time).unwrap();
    for seed in 0..PICTURES {
        pipeline.show(&random_frame(settings, seed), CompileOptions::at(100.0)).unwrap();
    }
    pipeline.measure(0).unwrap();
    assert_eq!(pipeline.port().simulator.violations(), []);
    (pipeline.port().time - start).hertz() * PICTURES as f64
}
