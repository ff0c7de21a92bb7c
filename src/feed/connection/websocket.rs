//! A WebSocket, with the compression of RFC 7692. tungstenite has no compression and refuses
//! compressed frames, so it gives only the frames, and they are made into messages here.

use std::io;
use std::time::Duration;

use flate2::{Decompress, FlushDecompress, Status};
use tungstenite::handshake::client::generate_key;
use tungstenite::handshake::derive_accept_key;
use tungstenite::protocol::frame::coding::{CloseCode, Control, Data, OpCode};
use tungstenite::protocol::frame::{CloseFrame, Frame, FrameSocket};
use tungstenite::{Bytes, Error};
use ureq_proto::http::header::{
    CONNECTION, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_EXTENSIONS, SEC_WEBSOCKET_KEY,
    SEC_WEBSOCKET_VERSION, UPGRADE,
};
use ureq_proto::http::{HeaderValue, StatusCode};

use super::http::{self, Reply};
use super::link::{CONNECT_TIMEOUT, Greeting, Link, Server};
use super::{Connection, MAX_MESSAGE_BYTES, READ_BYTES, Received, unless_blocked};

/// The sender takes these bytes off the end of each compressed message.
const DEFLATE_TAIL: [u8; 4] = [0, 0, 0xff, 0xff];
/// On leaving, we wait this long for the server to close too.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

pub(in crate::feed) struct WebSocketConnection {
    frames: FrameSocket<Link>,
    /// It remembers earlier messages, to which later ones refer.
    inflater: Decompress,
    /// Whether the message that has begun is compressed.
    begun: Option<bool>,
    message: Vec<u8>,
    /// The server has closed, and will say no more.
    is_closed: bool,
}

impl WebSocketConnection {
    pub fn open(server: &Server, mut greeting: Greeting) -> io::Result<Self> {
        let key = generate_key();
        for (name, value) in [
            (CONNECTION, "Upgrade"),
            (UPGRADE, "websocket"),
            (SEC_WEBSOCKET_VERSION, "13"),
            (SEC_WEBSOCKET_KEY, &key),
            (SEC_WEBSOCKET_EXTENSIONS, "permessage-deflate; client_max_window_bits"),
        ] {
            greeting.headers.insert(name, HeaderValue::from_str(value).map_err(io::Error::other)?);
        }
        let is_upgrade = |status| status == StatusCode::SWITCHING_PROTOCOLS;
        let Reply { link, head, unread, .. } =
            http::get(server, &greeting, CONNECT_TIMEOUT, is_upgrade)?;
        let accept = derive_accept_key(key.as_bytes());
        if head.headers().get(SEC_WEBSOCKET_ACCEPT).is_none_or(|given| *given != accept) {
            return Err(not_websocket());
        }
        let mut connection = Self {
            frames: FrameSocket::from_partially_read(link, unread),
            inflater: Decompress::new(false),
            begun: None,
            message: Vec::new(),
            is_closed: false,
        };
        if let Some(text) = greeting.first_message {
            connection.send(Data::Text, text.trim_end_matches(['\r', '\n']).as_bytes())?;
        }
        Ok(connection)
    }

    /// We say too little for compression to be worth it, and it is never required.
    pub(super) fn send(&mut self, kind: Data, bytes: &[u8]) -> io::Result<()> {
        self.send_frame(Frame::message(Bytes::copy_from_slice(bytes), OpCode::Data(kind), true))
    }

    fn send_frame(&mut self, mut frame: Frame) -> io::Result<()> {
        frame.header_mut().mask = Some(fastrand::u32(..).to_ne_bytes());
        self.frames.send(frame).map_err(without_secrets)
    }

    fn take_data(&mut self, frame: &Frame, kind: Data) -> io::Result<Received<'_>> {
        let is_compressed = match (kind, self.begun) {
            (Data::Continue, Some(is_compressed)) => is_compressed,
            (Data::Text | Data::Binary, None) => {
                self.message.clear();
                frame.header().rsv1
            }
            _ => return Err(not_websocket()),
        };
        let is_final = frame.header().is_final;
        self.begun = (!is_final).then_some(is_compressed);
        if self.message.len() + frame.payload().len() > MAX_MESSAGE_BYTES {
            return Err(too_large());
        }
        self.message.extend_from_slice(frame.payload());
        if is_final && is_compressed {
            self.message.extend_from_slice(&DEFLATE_TAIL);
            self.message = inflate(&mut self.inflater, &self.message)?;
        }
        Ok(if is_final { Received::Message(&self.message, None) } else { Received::Nothing })
    }
}

impl Connection for WebSocketConnection {
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>> {
        self.frames.get_mut().allow(timeout);
        let read = self.frames.read(Some(MAX_MESSAGE_BYTES)).map_err(without_secrets);
        let Some(frame) = unless_blocked(read)? else { return Ok(Received::Nothing) };
        let Some(frame) = frame else { return Ok(Received::Closed) };
        match frame.header().opcode {
            OpCode::Data(kind) => self.take_data(&frame, kind),
            OpCode::Control(Control::Ping) => {
                self.send_frame(Frame::pong(frame.into_payload())).map(|()| Received::Nothing)
            }
            OpCode::Control(Control::Pong) => Ok(Received::Nothing),
            OpCode::Control(Control::Close) => {
                self.is_closed = true;
                // The reason is left out, since a server may quote the key that it refuses.
                match frame.payload().first_chunk().map(|&code| u16::from_be_bytes(code)) {
                    Some(code) => Err(io::Error::other(format!("closed with code {code}"))),
                    None => Ok(Received::Closed),
                }
            }
            OpCode::Control(Control::Reserved(_)) => Err(not_websocket()),
        }
    }
}

/// A provider that limits connections may count one that just vanishes until it has timed out.
impl Drop for WebSocketConnection {
    fn drop(&mut self) {
        let goodbye = CloseFrame { code: CloseCode::Normal, reason: "".into() };
        if self.send_frame(Frame::close(Some(goodbye))).is_err() || self.is_closed {
            return;
        }
        // Closing a socket with unread bytes resets it, and the server might never see our frame.
        let started = std::time::Instant::now();
        self.frames.get_mut().allow(CLOSE_TIMEOUT);
        while started.elapsed() < CLOSE_TIMEOUT
            && let Ok(Some(frame)) = self.frames.read(Some(MAX_MESSAGE_BYTES))
            && frame.header().opcode != OpCode::Control(Control::Close)
        {}
    }
}

fn inflate(inflater: &mut Decompress, mut input: &[u8]) -> io::Result<Vec<u8>> {
    let mut output = Vec::new();
    loop {
        output.reserve((8 * input.len()).clamp(1024, READ_BYTES));
        let (before, length) = (inflater.total_in(), output.len());
        let status = inflater.decompress_vec(input, &mut output, FlushDecompress::Sync);
        let status = status.map_err(|_| not_websocket())?;
        let used = (inflater.total_in() - before) as usize;
        input = &input[used..];
        if output.len() > MAX_MESSAGE_BYTES {
            return Err(too_large());
        } else if status == Status::StreamEnd {
            inflater.reset(false);
            return Ok(output);
        } else if input.is_empty() && output.len() < output.capacity() {
            return Ok(output);
        } else if used == 0 && output.len() == length {
            return Err(not_websocket());
        }
    }
}

/// Some of the library's errors quote what was sent.
fn without_secrets(error: Error) -> io::Error {
    match error {
        Error::Io(error) => error,
        Error::Capacity(_) => too_large(),
        _ => not_websocket(),
    }
}

fn too_large() -> io::Error {
    io::Error::other(format!("a message is over {MAX_MESSAGE_BYTES} bytes"))
}

fn not_websocket() -> io::Error {
    io::Error::other("the server does not follow the WebSocket protocol")
}
