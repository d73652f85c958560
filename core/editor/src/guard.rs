//! Keeps out other users of the machine, and other sites in the user's browser.

use crate::http::{Request, Response};
use anyhow::{Result, anyhow};

pub struct Guard {
    port: u16,
    token: String,
}

impl Guard {
    pub fn new(port: u16) -> Result<Self> {
        let mut bytes = [0_u8; 16];
        getrandom::fill(&mut bytes).map_err(|error| anyhow!("cannot make a token: {error}"))?;
        Ok(Self { port, token: bytes.iter().map(|byte| format!("{byte:02x}")).collect() })
    }

    /// The token is the first part of the path, so the page's relative addresses all carry it.
    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.port, self.token)
    }

    /// The path after the token, if the request may be answered.
    pub fn admit(&self, request: &Request) -> Result<String, Response> {
        let refuse = |reason| Err(Response::refusal(403, reason));
        // Another name that resolves to this machine would make its site the page's origin.
        let is_ours = |host: &str| {
            let (name, port) = host.split_once(':').unwrap_or((host, "80"));
            ["127.0.0.1", "localhost"].contains(&name) && port == self.port.to_string()
        };
        let host = match request.header("host")[..] {
            [host] if is_ours(host) => host,
            _ => return refuse("the Host is not this editor's"),
        };
        if request.header("origin").iter().any(|origin| *origin != format!("http://{host}")) {
            return refuse("the Origin is not this editor's");
        }
        // Hashes are compared in constant time.
        let is_token =
            |token: &str| blake3::hash(token.as_bytes()) == blake3::hash(self.token.as_bytes());
        match request.path.strip_prefix('/').and_then(|path| path.split_once('/')) {
            Some((token, rest)) if is_token(token) => Ok(rest.into()),
            _ => {
                refuse("open the whole address that `tomoflow edit` printed, up to its last slash")
            }
        }
    }
}
