//! An HTTP request and its reply, which may be a stream that never ends.

use std::io::{self, ErrorKind, Read, Write};
use std::time::{Duration, SystemTime};

use flate2::read::MultiGzDecoder;
use ureq_proto::BodyMode;
use ureq_proto::client::state::{RecvBody, RecvResponse};
use ureq_proto::client::{Call, RecvResponseResult, SendRequestResult};
use ureq_proto::http::header::{
    ACCEPT_ENCODING, CONTENT_ENCODING, DATE, HOST, RETRY_AFTER, USER_AGENT,
};
use ureq_proto::http::{HeaderValue, Request, Response, StatusCode};

use super::link::{Greeting, Link, Server};
use super::{Connection, READ_BYTES, Received, Refusal, unless_blocked};

const MAX_HEAD_BYTES: usize = 64 << 10;
/// A server that says only that we ask too often is left alone this long.
const USUAL_REST: Duration = Duration::from_secs(60);

/// A reply whose head has been read.
pub(super) struct Reply {
    pub link: Link,
    pub head: Response<()>,
    /// What came after the head.
    pub unread: Vec<u8>,
    call: Call<RecvResponse>,
}

/// Sends a GET, and fails unless the reply's status is `wanted`. A redirect is not followed, since
/// the key would go with it.
pub(super) fn get(
    server: &Server,
    greeting: &Greeting,
    patience: Duration,
    wanted: fn(StatusCode) -> bool,
) -> io::Result<Reply> {
    let mut request = Request::get(&greeting.target).body(()).map_err(io::Error::other)?;
    let headers = request.headers_mut();
    headers.clone_from(&greeting.headers);
    headers.entry(HOST).or_insert(server.authority.parse().map_err(io::Error::other)?);
    let agent = HeaderValue::from_static(concat!("active/", env!("CARGO_PKG_VERSION")));
    headers.entry(USER_AGENT).or_insert(agent);

    let mut call = Call::new(request).map_err(unsendable)?.proceed();
    let mut link = Link::connect(server)?;
    // A token may be as long as a head.
    let mut bytes = vec![0; 2 * MAX_HEAD_BYTES];
    while !call.can_proceed() {
        let length = call.write(&mut bytes).map_err(unsendable)?;
        link.write_all(&bytes[..length])?;
    }
    let Ok(Some(SendRequestResult::RecvResponse(mut call))) = call.proceed() else {
        return Err(unsendable(()));
    };

    link.allow(patience);
    let mut unread = Vec::new();
    let mut passed_over = 0;
    let head = loop {
        let (used, head) = call.try_response(&unread, false).map_err(not_http)?;
        unread.drain(..used);
        passed_over += used;
        match head {
            Some(head) => break head,
            None if passed_over + unread.len() > MAX_HEAD_BYTES => return Err(not_http(())),
            None if used > 0 => {}
            None => match unless_blocked(link.read_more(&mut unread))? {
                Some(true) => {}
                Some(false) => return Err(io::Error::other("closed with no reply")),
                None => return Err(ErrorKind::TimedOut.into()),
            },
        }
    };
    if !wanted(head.status()) {
        return Err(refusal(&head));
    }
    Ok(Reply { link, head, unread, call })
}

fn refusal(head: &Response<()>) -> io::Error {
    let status = head.status();
    let is_too_often = status == StatusCode::TOO_MANY_REQUESTS;
    let Some(retry_after) = retry_after(head)
        .or(is_too_often.then_some(USUAL_REST))
        .or((!status.is_server_error()).then_some(Duration::ZERO))
    else {
        return io::Error::other(format!("failed with {status}"));
    };
    let blames_login = matches!(status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN);
    io::Error::other(Refusal { answer: status.to_string(), retry_after, blames_login })
}

/// The header has seconds, or a date on the server's clock.
fn retry_after(head: &Response<()>) -> Option<Duration> {
    let text = |name| head.headers().get(name)?.to_str().ok();
    let date = |name| httpdate::parse_http_date(text(name)?).ok();
    text(RETRY_AFTER)?.parse().ok().map(Duration::from_secs).or_else(|| {
        let now = date(DATE).unwrap_or_else(SystemTime::now);
        date(RETRY_AFTER)?.duration_since(now).ok()
    })
}

/// The library's errors may quote the URL, a header or the reply.
fn unsendable<E>(_: E) -> io::Error {
    io::Error::other("the request cannot be sent: check the URL and feed.headers")
}

fn not_http<E>(_: E) -> io::Error {
    io::Error::other("the server does not follow HTTP")
}

/// The bytes of a reply, without its chunks' framing.
struct Body {
    link: Link,
    unread: Vec<u8>,
    /// There is none if the reply has no body.
    call: Option<Call<RecvBody>>,
}

impl Read for Body {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let Some(call) = &mut self.call else { return Ok(0) };
        let ends_by_closing = matches!(call.body_mode(), BodyMode::CloseDelimited);
        loop {
            let (used, length) = call.read(&self.unread, bytes).map_err(not_http)?;
            self.unread.drain(..used);
            if length > 0 || (call.can_proceed() && !ends_by_closing) {
                return Ok(length);
            } else if used > 0 {
                continue;
            } else if self.unread.len() > MAX_HEAD_BYTES {
                return Err(not_http(()));
            } else if !self.link.read_more(&mut self.unread)? {
                let is_whole = ends_by_closing || call.is_ended_chunked();
                return is_whole.then_some(0).ok_or(io::Error::other("the reply was cut short"));
            }
        }
    }
}

enum Content {
    Plain(Box<Body>),
    Gzip(Box<MultiGzDecoder<Body>>),
}

pub(in crate::feed) struct HttpConnection {
    content: Content,
    bytes: Vec<u8>,
}

impl HttpConnection {
    /// A server may think for as long as its `patience` before it begins to reply.
    pub fn open(server: &Server, mut greeting: Greeting, patience: Duration) -> io::Result<Self> {
        greeting.headers.insert(ACCEPT_ENCODING, HeaderValue::from_static("gzip"));
        let Reply { mut link, head, unread, call } =
            get(server, &greeting, patience, |status| status.is_success())?;
        link.allow(Duration::ZERO);
        let call = match call.proceed() {
            Some(RecvResponseResult::RecvBody(call)) => Some(call),
            _ => None,
        };
        let is_gzip = head.headers().get(CONTENT_ENCODING).is_some_and(|it| it == "gzip");
        let body = Body { link, unread, call };
        let content = if is_gzip && body.call.is_some() {
            Content::Gzip(Box::new(MultiGzDecoder::new(body)))
        } else {
            Content::Plain(Box::new(body))
        };
        Ok(Self { content, bytes: vec![0; READ_BYTES] })
    }
}

impl Connection for HttpConnection {
    fn receive(&mut self, timeout: Duration) -> io::Result<Received<'_>> {
        let read = match &mut self.content {
            Content::Plain(body) => {
                body.link.allow(timeout);
                body.read(&mut self.bytes)
            }
            Content::Gzip(decoder) => {
                decoder.get_mut().link.allow(timeout);
                decoder.read(&mut self.bytes)
            }
        };
        Ok(match unless_blocked(read)? {
            None => Received::Nothing,
            Some(0) => Received::Closed,
            Some(length) => Received::Bytes(&self.bytes[..length], None),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_says_how_long_to_stay_away() {
        let rest_s = |status: u16, headers: &[(&str, &str)]| {
            let head = Response::builder().status(status);
            let head = headers.iter().fold(head, |head, &(name, value)| head.header(name, value));
            Refusal::behind(&refusal(&head.body(()).unwrap())).map(|it| it.retry_after.as_secs())
        };
        let date = [
            ("Date", "Sun, 14 Mar 2021 15:00:00 GMT"),
            ("Retry-After", "Sun, 14 Mar 2021 15:02:00 GMT"),
        ];
        assert_eq!(rest_s(429, &[("Retry-After", "600")]), Some(600));
        assert_eq!(rest_s(503, &date), Some(120));
        assert_eq!(rest_s(429, &[("Retry-After", "soon")]), Some(60));
        assert_eq!((rest_s(404, &[]), rest_s(502, &[])), (Some(0), None));
    }
}
