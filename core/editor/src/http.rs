//! One request on each connection, parsed by httparse, within limits of size, time and number.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

const LARGEST_HEAD: usize = 32 << 10;
const MOST_HEADERS: usize = 64;
const MOST_CONNECTIONS: usize = 128;
/// For a whole request to arrive, and for each part of an answer to be taken.
const PATIENCE: Duration = Duration::from_secs(15);
/// For what a refused client still sends. Closing on unread bytes would destroy the answer.
const LINGER: Duration = Duration::from_secs(1);

/// The page may load and call its own server, and nothing else.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
                      connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub type Handler = Arc<dyn Fn(&mut Request) -> Response + Send + Sync>;

/// A request whose body has not been read yet.
pub struct Request<'a> {
    pub method: String,
    pub path: String,
    headers: Vec<(String, String)>,
    received: Vec<u8>,
    stream: Timed<'a>,
}

pub struct Response {
    pub status: u16,
    pub content_type: &'static str,
    pub policy: &'static str,
    pub body: Vec<u8>,
}

impl Response {
    pub fn ok(content_type: &'static str, body: impl Into<Vec<u8>>) -> Self {
        Self { status: 200, content_type, policy: POLICY, body: body.into() }
    }

    pub fn json(text: impl ToString) -> Self {
        Self::ok("application/json", text.to_string())
    }

    pub fn refusal(status: u16, reason: impl ToString) -> Self {
        Self { status, ..Self::ok("text/plain; charset=utf-8", reason.to_string()) }
    }

    fn send(&self, mut stream: &TcpStream) -> io::Result<()> {
        let Self { status, content_type, policy, body } = self;
        let head = format!(
            "HTTP/1.1 {status} {}\r\nContent-Type: {content_type}\r\nContent-Length: {}\r\n\
             Content-Security-Policy: {policy}\r\nX-Content-Type-Options: nosniff\r\n\
             Referrer-Policy: same-origin\r\nCross-Origin-Resource-Policy: same-origin\r\n\
             Cross-Origin-Opener-Policy: same-origin\r\nCache-Control: no-store\r\n\
             Connection: close\r\n\r\n",
            if *status == 200 { "OK" } else { "Refused" },
            body.len()
        );
        stream.set_write_timeout(Some(PATIENCE))?;
        stream.set_nodelay(true)?;
        stream.write_all(head.as_bytes()).and_then(|()| stream.write_all(body))
    }
}

/// A stream that can be read until a time.
struct Timed<'a>(&'a TcpStream, Instant);

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // No time left is an error here.
        self.0.set_read_timeout(Some(self.1.saturating_duration_since(Instant::now())))?;
        self.0.read(buffer)
    }
}

impl<'a> Request<'a> {
    /// `None` if the client sends no whole head, as a browser's spare connections do.
    fn read(stream: &'a TcpStream) -> Option<Result<Self, Response>> {
        let (mut stream, mut bytes) = (Timed(stream, Instant::now() + PATIENCE), Vec::new());
        while bytes.len() < LARGEST_HEAD {
            let mut piece = [0; 4096];
            let count = stream.read(&mut piece).ok().filter(|&count| count > 0)?;
            bytes.extend(&piece[..count]);
            let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
            let mut head = httparse::Request::new(&mut headers);
            match head.parse(&bytes) {
                Ok(httparse::Status::Partial) => {}
                Ok(httparse::Status::Complete(length)) => {
                    let header = |header: &httparse::Header| {
                        (header.name.to_lowercase(), String::from_utf8_lossy(header.value).into())
                    };
                    return Some(Ok(Self {
                        method: head.method?.into(),
                        path: head.path?.into(),
                        headers: head.headers.iter().map(header).collect(),
                        received: bytes[length..].to_vec(),
                        stream,
                    }));
                }
                Err(error) => return Some(Err(Response::refusal(400, error))),
            }
        }
        Some(Err(Response::refusal(431, "the request's headers are too long")))
    }

    /// Every value of a header, whose name is given in lower case.
    pub fn header(&self, name: &str) -> Vec<&str> {
        self.headers.iter().filter(|(known, _)| known == name).map(|(_, value)| &**value).collect()
    }

    /// The body. One of more than `limit` bytes is refused unread.
    pub fn body(&mut self, limit: usize) -> Result<Vec<u8>, Response> {
        let length =
            match (&self.header("content-length")[..], &self.header("transfer-encoding")[..]) {
                ([length], []) => length.parse::<u64>().ok(),
                _ => None,
            };
        let length =
            length.ok_or_else(|| Response::refusal(411, "the request needs one Content-Length"))?;
        if length > limit as u64 {
            return Err(Response::refusal(413, format!("a request may hold {limit} bytes")));
        }
        let mut body = Vec::new();
        match self.received.chain(&mut self.stream).take(length).read_to_end(&mut body) {
            Ok(count) if count as u64 == length => Ok(body),
            _ => Err(Response::refusal(400, "the request's body is cut short")),
        }
    }
}

/// Answers each connection on a thread of its own, for as long as the process lasts.
pub fn serve(listener: &TcpListener, handler: Handler) {
    for stream in listener.incoming() {
        let Ok(stream) = stream else {
            thread::sleep(Duration::from_millis(50));
            continue;
        };
        // Each open connection holds the handler. One past the limit is closed, and the page retries.
        if Arc::strong_count(&handler) <= MOST_CONNECTIONS {
            let handler = handler.clone();
            let _ = thread::Builder::new().spawn(move || converse(&stream, &handler));
        }
    }
}

fn converse(stream: &TcpStream, handler: &Handler) -> io::Result<()> {
    match Request::read(stream) {
        None => return Ok(()),
        Some(Ok(mut request)) => handler(&mut request).send(stream)?,
        Some(Err(refusal)) => refusal.send(stream)?,
    }
    stream.shutdown(Shutdown::Write)?;
    io::copy(&mut Timed(stream, Instant::now() + LINGER), &mut io::sink()).map(drop)
}
