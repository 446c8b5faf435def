//! Whether answers come true as often as their confidence says.

use crate::replay::table::Table;

/// Confidences are gathered in this many equal bands.
const BANDS: usize = 5;

#[derive(Default)]
pub(super) struct Calibration([Band; BANDS]);

/// Sums over the answers in one band.
#[derive(Default)]
struct Band {
    answers: f64,
    confidence: f64,
    came_true: f64,
}

impl Calibration {
    pub(super) fn add(&mut self, confidence: f32, came_true: bool) {
        let band = &mut self.0[((confidence * BANDS as f32) as usize).min(BANDS - 1)];
        band.answers += 1.0;
        band.confidence += f64::from(confidence);
        band.came_true += f64::from(u8::from(came_true));
    }

    /// Writes the mean gap between confidence and truth, and then the share that came true in each
    /// band, which is empty if no answer fell in it.
    pub(super) fn write(&self, table: &mut Table) -> anyhow::Result<()> {
        let answers: f64 = self.0.iter().map(|band| band.answers).sum();
        let gaps: f64 = self.0.iter().map(|band| (band.confidence - band.came_true).abs()).sum();
        table.row(&["calibration_error", &format!("{:.3}", gaps / answers)])?;
        for (n, band) in self.0.iter().enumerate() {
            let figure =
                format!("true_at_confidence_{}_to_{}", n * 100 / BANDS, (n + 1) * 100 / BANDS);
            let share =
                (band.answers > 0.0).then(|| format!("{:.3}", band.came_true / band.answers));
            table.row(&[&figure, &share.unwrap_or_default()])?;
        }
        Ok(())
    }
}
