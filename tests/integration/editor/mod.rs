//! `tomoflow edit`, over HTTP. The page's own tests are in core/editor/browser-tests.

mod guards;
mod results;
mod saving;

use crate::picking::wavelet;
use crate::support::{Sandbox, su_trace};
use serde_json::{Value as Json, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

const PICKS: &str = "out/edit/edited-picks.csv";
const TRACES: usize = 36;

/// Three shots into twelve geophones, over two layers that are `depth` seconds apart.
fn records(depth: f64) -> Vec<u8> {
    let ends = [-2, 22, 46].into_iter().zip(1..).flat_map(|shot| (0..12).map(move |at| (shot, at)));
    let trace = |((source, shot), geophone): ((i32, i32), i32)| {
        let offset = f64::from((4 * geophone - source).abs());
        let time = (offset / 600.0).min(depth + offset / 2200.0);
        let headers = [(9, shot), (13, geophone + 1), (73, source), (81, 4 * geophone)];
        su_trace(&headers, 0.02, |now| wavelet(now - time, 80.0))
    };
    ends.flat_map(trace).collect()
}

fn survey() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("line.su", records(0.012));
    sandbox
}

const EDIT: [&str; 6] = ["edit", "--no-browser", "--threads", "1", "--set", "iterations=2"];
const LINE: [&str; 2] = ["--set", "records=line.su"];

/// A running editor. It is killed when it is dropped.
struct Editor {
    child: Child,
    host: String,
    token: String,
}

struct Answer {
    status: u16,
    head: String,
    body: Vec<u8>,
}

impl Answer {
    #[track_caller]
    fn json(&self) -> Json {
        assert_eq!(self.status, 200, "{}", String::from_utf8_lossy(&self.body));
        serde_json::from_slice(&self.body).unwrap()
    }
}

impl Editor {
    #[track_caller]
    fn start(sandbox: &Sandbox, arguments: &[&str]) -> Self {
        let mut command = sandbox.command(&[&EDIT, arguments].concat());
        let log = fs::File::create(sandbox.path("log")).unwrap();
        let (mut child, mut line) =
            (command.stderr(Stdio::from(log)).spawn().unwrap(), String::new());
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let mut editor = Self { child, host: String::new(), token: String::new() };
        let ["http:", "", host, token, "\n"] = line.split('/').collect::<Vec<_>>()[..] else {
            panic!("no address in `{line}`:\n{}", sandbox.read("log"));
        };
        (editor.host, editor.token) = (host.into(), token.into());
        editor
    }

    fn send(&self, request: &str) -> Answer {
        let (mut stream, mut bytes) = (TcpStream::connect(&self.host).unwrap(), Vec::new());
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_end(&mut bytes).unwrap();
        let end = bytes.windows(4).position(|four| four == b"\r\n\r\n").unwrap();
        let head = String::from_utf8(bytes[..end].into()).unwrap();
        Answer { status: head[9..12].parse().unwrap(), head, body: bytes[end + 4..].into() }
    }

    /// A request's first line and its Host.
    fn head(&self, method: &str, path: &str) -> String {
        format!("{method} /{}/{path} HTTP/1.1\r\nHost: {}\r\n", self.token, self.host)
    }

    fn get(&self, path: &str) -> Answer {
        self.send(&(self.head("GET", path) + "\r\n"))
    }

    fn post(&self, path: &str, body: &Json) -> Answer {
        let (head, body) = (self.head("POST", path), body.to_string());
        let length = body.len();
        self.send(&format!(
            "{head}Content-Type: application/json\r\nContent-Length: {length}\r\n\r\n{body}"
        ))
    }

    /// Sets a trace's time by hand, from a tab that has seen only the first revision.
    fn pick(&self, tab: u32, row: usize, time: f64) -> Answer {
        self.post(
            "edit",
            &json!({"tab": tab, "seen": 1, "picks": [[row, time, 0.001, true, true, 0, 1]]}),
        )
    }

    /// The state, once the inversion of the latest picks has ended.
    fn settled(&self) -> Json {
        let start = Instant::now();
        loop {
            let state = self.get("state/0").json();
            if state["inverted"] == state["revision"] {
                return state;
            }
            assert!(start.elapsed() < Duration::from_secs(120), "the inversion never ended");
            thread::sleep(Duration::from_millis(20));
        }
    }

    #[track_caller]
    fn section(&self) -> Json {
        assert_eq!(self.settled()["failure"], Json::Null);
        self.get("section").json()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
