//! What a process has used. Only Linux tells; elsewhere every figure is NaN.

use std::fs;

/// Linux counts CPU time in hundredths of a second.
const TICK_MS: f64 = 10.0;

/// A process, by its id.
#[derive(Debug, Clone, Copy)]
pub struct Process(pub u32);

impl Process {
    pub fn own() -> Self {
        Self(std::process::id())
    }

    /// The CPU time of all its threads so far, in the program and in the kernel.
    pub fn cpu_ms(self) -> f64 {
        let stat = self.read("stat");
        // The program's name may hold spaces, and `utime` is the twelfth field after it.
        let mut fields = stat.rsplit(')').next().unwrap_or_default().split_whitespace().skip(11);
        (number(fields.next()) + number(fields.next())) * TICK_MS
    }

    /// The CPU time that it uses while `work` runs, and what that gives.
    pub fn cpu_timed<T>(self, work: impl FnOnce() -> T) -> (f64, T) {
        let (before_ms, outcome) = (self.cpu_ms(), work());
        (self.cpu_ms() - before_ms, outcome)
    }

    /// The most memory that it has had resident.
    pub fn peak_resident_mb(self) -> f64 {
        self.field("status", "VmHWM:") * 1024.0 / 1e6
    }

    /// What it has read from a disk, and not from the system's cache.
    pub fn disk_read_mb(self) -> f64 {
        self.field("io", "read_bytes:") / 1e6
    }

    fn field(self, file: &str, name: &str) -> f64 {
        let text = self.read(file);
        number(text.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()))
    }

    fn read(self, file: &str) -> String {
        fs::read_to_string(format!("/proc/{}/{file}", self.0)).unwrap_or_default()
    }
}

fn number(text: Option<&str>) -> f64 {
    text.and_then(|text| text.parse().ok()).unwrap_or(f64::NAN)
}
