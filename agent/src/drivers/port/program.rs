//! The standard output of a program, which runs for as long as the port is open.

use std::io::{self, Read};
use std::process::Stdio;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread::Builder;
use std::time::Duration;

use super::{POLL, Port};
use crate::program::{Program, Running};

const READ_LEN: usize = 1 << 16;
/// A few pictures' worth. Beyond that the program waits.
const QUEUED_READS: usize = 32;
/// For its last words, once its output has ended.
const ENDING: Duration = Duration::from_millis(100);

pub(super) fn open(program: &Program) -> io::Result<Box<dyn Port>> {
    let mut running = program.start(String::new(), Stdio::piped())?;
    let mut output = running.take_output().ok_or(io::ErrorKind::BrokenPipe)?;
    let (queue, reads) = sync_channel(QUEUED_READS);
    Builder::new().name("camera_program".to_owned()).spawn(move || {
        let mut buffer = vec![0; READ_LEN];
        while let Ok(len @ 1..) = output.read(&mut buffer)
            && queue.send(buffer[..len].to_vec()).is_ok()
        {}
    })?;
    Ok(Box::new(Output { running, reads, program: program.clone() }))
}

struct Output {
    running: Running,
    reads: Receiver<Vec<u8>>,
    program: Program,
}

impl Port for Output {
    /// All that has come, so that only the newest picture is decoded.
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        match self.reads.recv_timeout(POLL) {
            Ok(first) => Ok([first]
                .into_iter()
                .chain(self.reads.try_iter().take(QUEUED_READS))
                .flatten()
                .collect()),
            Err(RecvTimeoutError::Timeout) => Ok(Vec::new()),
            Err(RecvTimeoutError::Disconnected) => {
                std::thread::sleep(ENDING);
                let words = self.program.without_addresses(&self.running.last_words());
                Err(io::Error::other(if words.is_empty() {
                    "it has ended".to_owned()
                } else {
                    format!("it has ended: {words}")
                }))
            }
        }
    }
}
