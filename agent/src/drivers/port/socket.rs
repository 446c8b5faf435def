//! TCP and UDP, as Wi-Fi bridges to a serial port offer them.

use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, TcpStream, ToSocketAddrs, UdpSocket};

use super::{POLL, Port, TIMEOUT, is_timeout, read_some};

fn no_address() -> io::Error {
    io::Error::other("the name has no address")
}

pub(super) fn tcp(address: impl ToSocketAddrs) -> io::Result<TcpStream> {
    let mut stream = Err(no_address());
    for address in address.to_socket_addrs()? {
        stream = stream.or_else(|_| TcpStream::connect_timeout(&address, TIMEOUT));
    }
    let stream = stream?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(POLL))?;
    stream.set_write_timeout(Some(TIMEOUT))?;
    Ok(stream)
}

pub(super) fn udp(address: &str) -> io::Result<UdpSocket> {
    let address = address.to_socket_addrs()?.next().ok_or_else(no_address)?;
    let any: IpAddr =
        if address.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0))?;
    socket.connect(address)?;
    socket.set_read_timeout(Some(POLL))?;
    Ok(socket)
}

impl Port for TcpStream {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        read_some(self)
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }
}

impl Port for UdpSocket {
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        let mut datagram = [0; 1 << 16];
        match self.recv(&mut datagram) {
            Err(error) if is_timeout(&error) => Ok(Vec::new()),
            received => Ok(datagram[..received?].to_vec()),
        }
    }

    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        Self::send(self, bytes).map(drop)
    }
}
