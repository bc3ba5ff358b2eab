//! Prints the log as `RUST_LOG` asks. Whatever that says, warnings and the facts about the port go to the kept log.

use log::{Level, LevelFilter, Log, Metadata, Record};

use super::kept_log;
use crate::driver::port::PORT_LOG;

struct Logger {
    printer: env_logger::Logger,
}

pub fn install() {
    let variables = env_logger::Env::default().default_filter_or("info");
    let printer = env_logger::Builder::from_env(variables).format_target(false).build();
    log::set_max_level(printer.filter().max(LevelFilter::Info));
    // This fails only if there is a logger already.
    let _ = log::set_boxed_logger(Box::new(Logger { printer }));
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= Level::Info || self.printer.enabled(metadata)
    }

    fn log(&self, record: &Record) {
        if record.target() == PORT_LOG && record.level() <= Level::Info {
            kept_log::note_port(&record.args().to_string());
        } else if record.level() <= Level::Warn {
            kept_log::note_warning(&record.args().to_string());
        }
        self.printer.log(record);
    }

    fn flush(&self) {
        self.printer.flush();
    }
}
