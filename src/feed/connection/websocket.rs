//! A connection to a WebSocket server, over TLS if its URL says so.

use std::io;
use std::net::TcpStream;
use std::time::Duration;

use tungstenite::error::ProtocolError;
use tungstenite::http::Uri;
use tungstenite::protocol::WebSocketConfig;
use tungstenite::stream::MaybeTlsStream;
use tungstenite::{Bytes, Error, HandshakeError, Message, WebSocket};

use super::stream::{self, CONNECT_TIMEOUT};
use super::{Connection, Received, unless_blocked, wait_readable};

const MAX_MESSAGE_BYTES: usize = 16 << 20;

pub(in crate::feed) struct WebSocketConnection {
    websocket: WebSocket<MaybeTlsStream<TcpStream>>,
    /// The socket beneath it, to wait on.
    socket: TcpStream,
    message: Bytes,
}

impl WebSocketConnection {
    pub fn open(url: &Uri, address: &str, first_message: Option<&str>) -> io::Result<Self> {
        let socket = stream::connect(address)?;
        socket.set_read_timeout(Some(CONNECT_TIMEOUT))?;
        socket.set_write_timeout(Some(CONNECT_TIMEOUT))?;
        let limit = Some(MAX_MESSAGE_BYTES);
        let config = WebSocketConfig::default().max_message_size(limit).max_frame_size(limit);
        let (mut websocket, _) =
            tungstenite::client_tls_with_config(url, socket.try_clone()?, Some(config), None)
                .map_err(|error| match error {
                    HandshakeError::Failure(error) => without_secrets(error),
                    HandshakeError::Interrupted(_) => io::ErrorKind::TimedOut.into(),
                })?;
        if let Some(text) = first_message {
            websocket.send(Message::text(text)).map_err(without_secrets)?;
        }
        socket.set_nonblocking(true)?;
        Ok(Self { websocket, socket, message: Bytes::new() })
    }

    /// Reading also answers the server's pings.
    fn read(&mut self) -> io::Result<Option<Message>> {
        unless_blocked(match self.websocket.read() {
            Err(
                Error::ConnectionClosed
                | Error::Protocol(ProtocolError::ResetWithoutClosingHandshake),
            ) => Ok(Message::Close(None)),
            other => other.map_err(without_secrets),
        })
    }
}

impl Connection for WebSocketConnection {
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>> {
        // TLS and the WebSocket both buffer, so the socket may be empty while a message waits.
        let mut message = self.read()?;
        if message.is_none() && wait_readable(&self.socket, timeout)? {
            message = self.read()?;
        }
        Ok(match message {
            Some(data @ (Message::Text(_) | Message::Binary(_))) => {
                self.message = data.into_data();
                Received::Packet { bytes: &self.message, sender: None }
            }
            // The reason is left out, since a server may quote the key that it refuses.
            Some(Message::Close(Some(frame))) => {
                return Err(io::Error::other(format!("closed with code {}", frame.code)));
            }
            Some(Message::Close(None)) => Received::Closed,
            _ => Received::Nothing,
        })
    }
}

/// Some of the library's errors quote the URL or what the server sent.
fn without_secrets(error: Error) -> io::Error {
    match error {
        Error::Io(error) => error,
        Error::Http(response) => io::Error::other(format!("refused with {}", response.status())),
        Error::Tls(_) | Error::Capacity(_) => io::Error::other(error.to_string()),
        _ => io::Error::other("the server does not follow the WebSocket protocol"),
    }
}
