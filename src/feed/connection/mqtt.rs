//! A subscription to one topic filter, in MQTT 3.1.1, over a plain link or a WebSocket.

use std::io::{self, ErrorKind, Write};
use std::time::{Duration, Instant};

use mqtt_proto::v3::{Connect, ConnectReturnCode, Header, Packet, Subscribe, SubscribeReturnCode};
use mqtt_proto::{Pid, QoS, TopicFilter};
use tungstenite::Bytes;
use tungstenite::protocol::frame::coding::Data;
use ureq_proto::http::HeaderValue;
use ureq_proto::http::header::SEC_WEBSOCKET_PROTOCOL;

use super::link::{CONNECT_TIMEOUT, Greeting, Link, Server};
use super::websocket::WebSocketConnection;
use super::{Connection, MAX_MESSAGE_BYTES, Received, Refusal, unless_blocked};

/// The broker drops a client that says nothing for longer than this, so we speak twice as often.
const KEEP_ALIVE_S: u16 = 60;

enum Carrier {
    Plain(Link),
    WebSocket(Box<WebSocketConnection>),
}

pub(in crate::feed) struct MqttConnection {
    carrier: Carrier,
    arrived: Vec<u8>,
    /// How much of `arrived` has been taken as packets.
    taken: usize,
    payload: Bytes,
    last_sent: Instant,
}

impl MqttConnection {
    pub fn open(
        server: &Server,
        mut greeting: Greeting,
        topic: &TopicFilter,
        over_websocket: bool,
    ) -> io::Result<Self> {
        // A broker drops the older of two clients with one id, so no two feeds may share one.
        let id = format!("active{:016x}", fastrand::u64(..));
        let mut connect = Connect::new(id.into(), KEEP_ALIVE_S);
        connect.username = greeting.username.take().map(Into::into);
        connect.password = greeting.password.take().map(Into::into);
        let carrier = if over_websocket {
            greeting.headers.insert(SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static("mqtt"));
            Carrier::WebSocket(Box::new(WebSocketConnection::open(server, greeting)?))
        } else {
            Carrier::Plain(Link::connect(server)?)
        };
        let (arrived, taken, payload) = Default::default();
        let mut connection = Self { carrier, arrived, taken, payload, last_sent: Instant::now() };
        connection.send(&Packet::Connect(connect))?;
        let answer = loop {
            let left = CONNECT_TIMEOUT.checked_sub(connection.last_sent.elapsed());
            if let Some(packet) = connection.next(left.ok_or(ErrorKind::TimedOut)?)? {
                break packet;
            }
        };
        let Packet::Connack(answer) = answer else { return Err(not_mqtt(())) };
        match answer.code {
            ConnectReturnCode::Accepted => {}
            ConnectReturnCode::ServerUnavailable => {
                return Err(io::Error::other("the MQTT broker is unavailable"));
            }
            code => return Err(refusal(format!("{code:?}: check feed.username and the token"))),
        }
        // A session that is not kept has nothing to send again, so acknowledging would gain nothing.
        let topics = vec![(topic.clone(), QoS::Level0)];
        connection.send(&Packet::Subscribe(Subscribe::new(Pid::default(), topics)))?;
        Ok(connection)
    }

    fn send(&mut self, packet: &Packet) -> io::Result<()> {
        let bytes = packet.encode().map_err(not_mqtt)?;
        self.last_sent = Instant::now();
        match &mut self.carrier {
            Carrier::Plain(link) => link.write_all(bytes.as_ref()),
            Carrier::WebSocket(websocket) => websocket.send(Data::Binary, bytes.as_ref()),
        }
    }

    /// Reads once at most, and gives the next packet if all of it has arrived.
    fn next(&mut self, timeout: Duration) -> io::Result<Option<Packet>> {
        if let Some(packet) = self.take_packet()? {
            return Ok(Some(packet));
        }
        self.arrived.drain(..std::mem::take(&mut self.taken));
        let is_open = match &mut self.carrier {
            Carrier::Plain(link) => {
                link.allow(timeout);
                unless_blocked(link.read_more(&mut self.arrived))?.unwrap_or(true)
            }
            Carrier::WebSocket(websocket) => match websocket.receive(timeout)? {
                Received::Message(bytes, _) => {
                    self.arrived.extend_from_slice(bytes);
                    true
                }
                other => !matches!(other, Received::Closed),
            },
        };
        if is_open { self.take_packet() } else { Err(io::Error::other("closed")) }
    }

    fn take_packet(&mut self) -> io::Result<Option<Packet>> {
        let unread = &self.arrived[self.taken..];
        let length = match Header::decode(unread) {
            // The header's own `total_len` is wrong in this version of the crate.
            Ok(header) => mqtt_proto::total_len(header.remaining_len as usize).map_err(not_mqtt)?,
            Err(error) if error.is_eof() => return Ok(None),
            Err(error) => return Err(not_mqtt(error)),
        };
        if length > MAX_MESSAGE_BYTES {
            return Err(io::Error::other(format!("a message is over {MAX_MESSAGE_BYTES} bytes")));
        }
        let Some(bytes) = unread.get(..length) else { return Ok(None) };
        let packet = Packet::decode(bytes).map_err(not_mqtt)?.ok_or_else(|| not_mqtt(()))?;
        self.taken += length;
        Ok(Some(packet))
    }
}

impl Connection for MqttConnection {
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>> {
        if self.last_sent.elapsed().as_secs() >= (KEEP_ALIVE_S / 2).into() {
            self.send(&Packet::Pingreq)?;
        }
        match self.next(timeout)? {
            Some(Packet::Publish(publish)) => {
                self.payload = publish.payload;
                Ok(Received::Message(&self.payload, mmsi_in(&publish.topic_name)))
            }
            Some(Packet::Suback(answer)) if answer.topics == [SubscribeReturnCode::Failure] => {
                Err(refusal("a denial of the topic".into()))
            }
            _ => Ok(Received::Nothing),
        }
    }
}

impl Drop for MqttConnection {
    fn drop(&mut self) {
        self.send(&Packet::Disconnect).ok();
    }
}

/// Digitraffic names the vessel only in the topic, as in `vessels-v2/230123456/location`.
fn mmsi_in(topic: &str) -> Option<u32> {
    let is_mmsi = |level: &&str| level.len() == 9 && level.bytes().all(|it| it.is_ascii_digit());
    topic.rsplit('/').find(is_mmsi)?.parse().ok()
}

fn refusal(answer: String) -> io::Error {
    io::Error::other(Refusal { answer, retry_after: Duration::ZERO, blames_login: true })
}

/// The library's errors may quote what was sent.
fn not_mqtt<E>(_: E) -> io::Error {
    io::Error::other("the server does not follow MQTT 3.1.1")
}
