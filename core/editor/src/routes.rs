//! What the page may ask for. A request holds numbers and choices, and never the name of a file.

use crate::guard::Guard;
use crate::http::{Request, Response};
use crate::page;
use crate::session::{Conflict, Session};
use serde::de::DeserializeOwned;
use tomoflow_sdk::FaultKind;

/// An edit may hold every trace, and any other request is small.
const BYTES_A_TRACE: usize = 128;
const OTHER_BYTES: usize = 16 << 10;

/// The report has inline styles and pictures, and no scripts.
const REPORT_POLICY: &str =
    "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";

type Answer = Result<Response, Response>;

pub fn answer(guard: &Guard, session: &Session, request: &mut Request) -> Response {
    let answer = guard.admit(request).and_then(|path| match &*request.method {
        "GET" => get(session, &path),
        "POST" => post(session, &path, request),
        _ => Err(Response::refusal(405, "only GET and POST are answered")),
    });
    answer.unwrap_or_else(|refusal| refusal)
}

fn missing() -> Response {
    Response::refusal(404, "there is no such thing here")
}

impl From<anyhow::Error> for Response {
    fn from(error: anyhow::Error) -> Self {
        let status = match FaultKind::of(&error) {
            _ if error.is::<Conflict>() => 409,
            FaultKind::BadInput => 400,
            _ => 500,
        };
        Self::refusal(status, format!("{error:#}"))
    }
}

fn get(session: &Session, path: &str) -> Answer {
    let number = |text: &str| text.parse::<usize>().map_err(|_| missing());
    let traces = |first, end| {
        let range = number(first)?..number(end)?;
        (range.start < range.end && range.end <= session.traces.count())
            .then_some(range)
            .ok_or_else(missing)
    };
    Ok(match path.split('/').collect::<Vec<_>>()[..] {
        ["survey"] => Response::json(&session.survey),
        ["state", since] => Response::json(session.state_since(number(since)?)),
        ["traces", first, end] => {
            Response::ok("application/octet-stream", session.traces.samples(traces(first, end)?)?)
        }
        ["section"] => Response::json(&session.section().ok_or_else(missing)?.json),
        ["rays", first, end] => {
            Response::json(session.section().ok_or_else(missing)?.rays(traces(first, end)?))
        }
        ["report"] => {
            let report = session.report().ok_or_else(missing)?;
            Response { policy: REPORT_POLICY, ..Response::ok(page::HTML, report) }
        }
        _ => page::file(path).map(|(kind, text)| Response::ok(kind, text)).ok_or_else(missing)?,
    })
}

fn post(session: &Session, path: &str, request: &mut Request) -> Answer {
    let body = request.body(match path {
        "edit" => OTHER_BYTES + BYTES_A_TRACE * session.traces.count(),
        _ => OTHER_BYTES,
    })?;
    // A form on another site cannot send this type.
    if request.header("content-type") != ["application/json"] {
        return Err(Response::refusal(415, "the request must be application/json"));
    }
    Ok(Response::json(match path {
        "edit" => session.edit(&parsed(&body)?)?,
        "settings" => session.change_settings(&parsed(&body)?)?,
        "pick" => session.pick_again(&parsed(&body)?)?,
        "results" => session.write_results()?,
        _ => return Err(missing()),
    }))
}

fn parsed<T: DeserializeOwned>(body: &[u8]) -> Result<T, Response> {
    serde_json::from_slice(body).map_err(|error| Response::refusal(400, error))
}
