//! The ways that bytes arrive, behind one trait.

mod file;
mod receive;
mod tcp;
mod udp;
mod websocket;

pub(super) use self::file::{FileConnection, is_device, is_reopened};
pub(super) use self::receive::{Connection, Received};
pub(super) use self::tcp::TcpConnection;
pub(super) use self::udp::UdpConnection;
pub(super) use self::websocket::WebSocketConnection;
