//! A WebSocket of text messages.

use std::io;
use std::net::TcpStream;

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
    Ok(Box::new(socket))
}

impl Port for WebSocket<MaybeTlsStream<TcpStream>> {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        match self.read() {
            Ok(Message::Text(text)) => Ok(text.as_bytes().to_vec()),
            Ok(_) => Ok(Vec::new()),
            Err(Error::Io(error)) if is_timeout(&error) => Ok(Vec::new()),
            Err(error) => Err(io::Error::other(error)),
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        Self::send(self, Message::text(String::from_utf8_lossy(bytes).into_owned()))
            .map_err(io::Error::other)
    }
}
