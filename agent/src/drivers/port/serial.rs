//! A serial port, with 8 bits, no parity and one stop bit.

use std::io::{self, Write};

use protocols::Action;
use serialport::{ClearBuffer, ErrorKind, SerialPort};

use super::{POLL, Port, read_some};

pub(super) fn open(path: &str, baud: u32) -> io::Result<Box<dyn Port>> {
    let port =
        serialport::new(path, baud).timeout(POLL).open().map_err(|error| match error.kind() {
            ErrorKind::NoDevice if std::path::Path::new(path).exists() => {
                io::ErrorKind::ResourceBusy.into()
            }
            _ => io::Error::from(error),
        })?;
    // What came before is of an unknown age.
    port.clear(ClearBuffer::Input)?;
    Ok(Box::new(port))
}

impl Port for Box<dyn SerialPort> {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        read_some(self)
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }

    /// Many adapters have no DTR or RTS, and their devices work all the same.
    fn control(&mut self, action: &Action) -> io::Result<()> {
        match *action {
            Action::Discard => self.clear(ClearBuffer::Input)?,
            Action::Baud(baud) => self.set_baud_rate(baud)?,
            Action::Break => {
                _ = self.set_break();
                std::thread::sleep(POLL);
                _ = self.clear_break();
            }
            Action::Dtr(level) => _ = self.write_data_terminal_ready(level),
            Action::Rts(level) => _ = self.write_request_to_send(level),
            Action::Send(_) | Action::Pause(_) | Action::Ping(_) | Action::Reopen => {}
        }
        Ok(())
    }
}
