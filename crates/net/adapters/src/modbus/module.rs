//! One connection to each I/O module, which its devices take turns on. Many modules allow only a few.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

use tokio::net::TcpStream;
use tokio_modbus::client::{Client, Context, tcp};
use tokio_modbus::slave::SlaveContext;
use tokio_modbus::{Error, ExceptionCode, Request, Response, Slave};

use super::settings::Address;
use super::wiring::Inputs;

/// Modules answer within milliseconds. This also leaves time for a gateway to a serial line.
const TIMEOUT: Duration = Duration::from_secs(1);
/// A unit that has not answered is not tried for this long, so that its devices do not each wait out the time-out.
const REST: Duration = Duration::from_millis(500);

/// The modules that are in use.
#[derive(Default)]
pub(crate) struct Modules(Mutex<BTreeMap<Address, Weak<Module>>>);

impl Modules {
    /// Its connection closes when its last device has gone.
    pub(super) fn at(&self, address: &Address) -> Arc<Module> {
        let mut modules = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        modules.retain(|_, module| module.strong_count() > 0);
        modules.get(address).and_then(Weak::upgrade).unwrap_or_else(|| {
            let module = Arc::new(Module { address: address.0.clone(), line: Default::default() });
            modules.insert(address.clone(), Arc::downgrade(&module));
            module
        })
    }
}

pub(super) struct Module {
    address: String,
    line: tokio::sync::Mutex<Line>,
}

#[derive(Default)]
struct Line {
    connection: Option<Context>,
    /// When each unit last failed to answer, and how.
    failures: BTreeMap<u8, (Instant, String)>,
}

impl Module {
    /// Reads neighbouring inputs together, and none between them, which a PLC may not have.
    pub(super) async fn read(&self, unit: u8, addresses: &BTreeSet<u16>) -> Result<Inputs, String> {
        let (addresses, mut inputs) =
            (Vec::from_iter(addresses.iter().copied()), Inputs::default());
        for run in addresses.chunk_by(|one, next| next - one == 1) {
            let count = u16::try_from(run.len()).unwrap_or(u16::MAX);
            let what = match run {
                [first, .., last] => format!("read the inputs {first} to {last}"),
                _ => format!("read the input {}", run[0]),
            };
            match self.call(unit, Request::ReadDiscreteInputs(run[0], count), &what).await? {
                Response::ReadDiscreteInputs(bits) if bits.len() >= run.len() => {
                    inputs.0.extend(run.iter().zip(bits).filter_map(|(at, on)| on.then_some(*at)));
                }
                _ => return Err(self.wrong_answer(&what)),
            }
        }
        Ok(inputs)
    }

    pub(super) async fn write(&self, unit: u8, coil: u16, is_on: bool) -> Result<(), String> {
        let what = format!("set the coil {coil}");
        match self.call(unit, Request::WriteSingleCoil(coil, is_on), &what).await? {
            Response::WriteSingleCoil(at, value) if (at, value) == (coil, is_on) => Ok(()),
            _ => Err(self.wrong_answer(&what)),
        }
    }

    fn wrong_answer(&self, what: &str) -> String {
        format!("the module at {} answers wrongly when asked to {what}", self.address)
    }

    async fn call(&self, unit: u8, request: Request<'_>, what: &str) -> Result<Response, String> {
        let (mut line, address) = (self.line.lock().await, &self.address);
        if let Some((_, problem)) = line.failures.get(&unit).filter(|(at, _)| at.elapsed() < REST) {
            return Err(problem.clone());
        }
        // After any failure the connection is dropped, lest a late answer be taken for the next one.
        let exchange =
            tokio::time::timeout(TIMEOUT, self.exchange(line.connection.take(), unit, request));
        let silent = |_| Err(format!("the module at {address} does not answer"));
        match exchange.await.unwrap_or_else(silent) {
            Ok((connection, answer)) => {
                line.connection = Some(connection);
                answer.map_err(|code| format!("the module at {address} refuses to {what}: {code}"))
            }
            Err(problem) => {
                line.failures.insert(unit, (Instant::now(), problem.clone()));
                Err(problem)
            }
        }
    }

    async fn exchange(
        &self,
        connection: Option<Context>,
        unit: u8,
        request: Request<'_>,
    ) -> Result<(Context, Result<Response, ExceptionCode>), String> {
        let address = &self.address;
        let mut connection = match connection {
            Some(connection) => connection,
            None => {
                let stream = TcpStream::connect(address).await;
                let stream = stream.and_then(|stream| stream.set_nodelay(true).map(|()| stream));
                tcp::attach(
                    stream.map_err(|it| format!("cannot reach the module at {address}: {it}"))?,
                )
            }
        };
        connection.set_slave(Slave(unit));
        match connection.call(request).await {
            Ok(answer) => Ok((connection, answer)),
            Err(Error::Transport(cause)) if cause.kind() != io::ErrorKind::InvalidData => {
                Err(format!("the module at {address} has closed the connection"))
            }
            Err(_) => Err(format!("what answers at {address} does not speak Modbus TCP")),
        }
    }
}
