//! A WebSocket of whole messages.

use std::io;
use std::net::TcpStream;

use protocols::{Action, Timing};
use reqwest::Url;
use tungstenite::stream::MaybeTlsStream;
use tungstenite::{Error, Message, WebSocket};

use super::{POLL, Port, TIMEOUT, is_timeout, socket};

pub(super) fn open(url: &Url) -> io::Result<Box<dyn Port>> {
    let stream = socket::tcp(&url.socket_addrs(|| None)?[..])?;
    let same = stream.try_clone()?;
    same.set_read_timeout(Some(TIMEOUT))?;
    let (socket, _) = tungstenite::client_tls(url.as_str(), stream)
        .map_err(|why| io::Error::other(why.to_string()))?;
    same.set_read_timeout(Some(POLL))?;
    Ok(Box::new(Messages { socket, pong: None }))
}

struct Messages {
    socket: WebSocket<MaybeTlsStream<TcpStream>>,
    pong: Option<u32>,
}

impl Port for Messages {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        match self.socket.read() {
            Ok(Message::Text(text)) => Ok(text.as_bytes().to_vec()),
            Ok(Message::Binary(bytes)) => Ok(bytes.to_vec()),
            Ok(Message::Pong(number)) => {
                self.pong = number[..].try_into().ok().map(u32::from_be_bytes);
                Ok(Vec::new())
            }
            Ok(_) => Ok(Vec::new()),
            Err(Error::Io(error)) if is_timeout(&error) => Ok(Vec::new()),
            Err(error) => Err(io::Error::other(error)),
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let text = String::from_utf8_lossy(bytes).into_owned();
        self.socket.send(Message::text(text)).map_err(io::Error::other)
    }

    fn timing(&mut self) -> Option<Timing> {
        self.pong.take().map(Timing::Pong)
    }

    fn control(&mut self, action: &Action) -> io::Result<()> {
        let Action::Ping(number) = action else { return Ok(()) };
        self.socket
            .send(Message::Ping(number.to_be_bytes().to_vec().into()))
            .map_err(io::Error::other)
    }
}
