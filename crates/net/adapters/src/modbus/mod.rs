//! Relays and contacts on a Modbus TCP module. Modbus pushes nothing, so each round reads the inputs and then sets the coils.

pub mod coils;
mod module;
mod settings;
pub mod wiring;

use coils::Coils;
pub(crate) use module::Modules;
pub use settings::{Alarm, Door, Lift};
use wiring::{Inputs, Wiring};

use crate::pace::Pace;

/// A device's place on the network.
pub(crate) trait Located {
    fn location(&self) -> (&settings::Address, u8);
}

pub(crate) async fn run<Device: Wiring + Located>(
    device: &Device,
    modules: &Modules,
    mut pace: Pace<Device::Wanted>,
    mut report: impl FnMut(Result<Device::Report, String>),
) {
    let (address, unit) = device.location();
    let (module, addresses) = (modules.at(address), device.inputs());
    let (mut coils, mut inputs) = (Coils::new(device.timing()), None::<Inputs>);
    while let Some(wanted) = pace.next().await {
        let read = module.read(unit, &addresses).await;
        // One failed read must not drop a hold, nor keep a release from being written.
        inputs = read.clone().ok().or(inputs);
        let mut written = Ok(());
        for (coil, level) in device.levels(&wanted, inputs.as_ref()) {
            if let Some(is_on) = coils.poll(pace.now(), coil, level) {
                let outcome = module.write(unit, coil, is_on).await;
                if outcome.is_err() {
                    coils.handle_failure(coil);
                }
                written = written.and(outcome);
            }
        }
        report(read.and_then(|inputs| written.and(device.report(&wanted, &inputs))));
    }
}
