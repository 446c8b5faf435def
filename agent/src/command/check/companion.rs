//! `cicerone agent check` for a companion. Its motors are never turned.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::ensure;
use cli::output;
use model::{Attitude, Doppler, Gondola, Inertial, Sample};
use serde_json::json;
use sonar::Segmentation;
use tokio_util::sync::CancellationToken;

use super::MEASURING;
use crate::Kit;

pub(super) fn check(mut kit: Kit, wait: Duration, stop: &CancellationToken) -> anyhow::Result<()> {
    // Each sensor's count and latest sample, since `began`.
    let (needed, mut heard, mut began) = (kit.settings.sensors(), BTreeMap::new(), None);
    loop {
        ensure!(!stop.is_cancelled(), "the check was interrupted");
        let (now, samples) = kit.rig.sense();
        for (_, sample) in samples {
            let count = heard.get(sample.sensor()).map_or(0, |(count, _)| *count);
            heard.insert(sample.sensor(), (count + 1, sample));
        }
        match began {
            Some(began) if now >= began + MEASURING => break,
            None if now >= wait || needed.iter().all(|sensor| heard.contains_key(sensor)) => {
                (began, heard) = (Some(now), BTreeMap::new());
            }
            _ => {}
        }
    }
    let row = |(sensor, (count, sample)): (&&str, &(u32, Sample))| {
        let rate = format!("{:.1}", f64::from(*count) / MEASURING.as_secs_f64());
        json!({ "sensor": sensor, "per_second": rate, "reading": in_words(sample) })
    };
    output::table(&["sensor", "per_second", "reading"], &Vec::from_iter(heard.iter().map(row)))?;
    kit.health.troubles().iter().try_for_each(output::line)?;
    let silent =
        Vec::from_iter(needed.iter().copied().filter(|sensor| !heard.contains_key(sensor)));
    ensure!(silent.is_empty(), "silent: {}", silent.join(", "));
    Ok(output::line("every device answers")?)
}

fn in_words(sample: &Sample) -> String {
    let range =
        |metres: Option<f64>| metres.map_or("no echo".to_owned(), |it| format!("{it:.2} m"));
    match sample {
        Sample::Inertial(Inertial { acceleration, turn_rate, .. }) => {
            format!("{acceleration:.2?} m/s², {turn_rate:.3?} rad/s")
        }
        Sample::Attitude(Attitude(angles)) => {
            format!("roll, pitch and yaw from east {:.1?}°", angles.map(f64::to_degrees))
        }
        Sample::Doppler(Doppler { velocity, .. }) => format!("{velocity:.2?} m/s"),
        Sample::Gondola(Gondola { below_m, ahead_m }) => {
            format!("below {}, ahead {}", range(*below_m), range(*ahead_m))
        }
        Sample::Battery(level) => format!("{:.0}%", 100.0 * level),
        Sample::Ping(ping) => {
            let strongest = Segmentation::default().echoes(ping).first().map(|echo| echo.range_m);
            format!(
                "{} at {:.0}° to the left",
                range(strongest),
                ping.vehicle_from_beam.yaw.to_degrees()
            )
        }
    }
}
