//! What the server refuses.

use super::*;

#[test]
fn only_the_page_of_this_editor_is_answered() {
    let sandbox = survey();
    let editor = Editor::start(&sandbox, &LINE);
    let Editor { host, token, .. } = &editor;
    let port = host.strip_prefix("127.0.0.1:").unwrap();
    let status = |path: &str, headers: &str| {
        editor.send(&format!("GET {path} HTTP/1.1\r\n{headers}\r\n")).status
    };
    let (page, own) = (format!("/{token}/"), format!("Host: {host}\r\n"));

    assert_eq!(status(&page, &own), 200);
    assert_eq!(
        status(&page, &format!("Host: localhost:{port}\r\nOrigin: http://localhost:{port}\r\n")),
        200
    );
    for path in [
        "/",
        "/survey",
        "//survey",
        &format!("/{}/", &token[1..]),
        &format!("/{}/", "0".repeat(32)),
    ] {
        assert_eq!(status(path, &own), 403, "{path}");
    }
    for other in [
        String::new(),
        format!("Host: site.example:{port}\r\n"),
        "Host: 127.0.0.1\r\n".into(),
        own.repeat(2),
    ] {
        assert_eq!(status(&page, &other), 403, "{other}");
    }
    for origin in ["http://site.example", "null", "http://127.0.0.1:1", &format!("https://{host}")]
    {
        assert_eq!(status(&page, &format!("{own}Origin: {origin}\r\n")), 403, "{origin}");
    }
    let head = editor.get("").head;
    assert!(
        head.contains("Content-Security-Policy: default-src 'none'; script-src 'self';"),
        "{head}"
    );
    assert!(
        head.contains("nosniff") && !head.contains("unsafe") && !head.contains("Access-Control")
    );

    let second = Editor::start(&sandbox, &[&LINE[..], &["--out", "second"]].concat());
    assert!(token.len() == 32 && second.token != *token);
    let taken = sandbox.tomoflow(&[&EDIT[..], &LINE, &["--port", port, "--out", "third"]].concat());
    taken.exits(2).says("choose another --port");
}

#[test]
fn a_request_is_limited_in_size_and_names_no_file_plugin_or_program() {
    let sandbox = survey();
    let editor = Editor::start(&sandbox, &LINE);
    let before = (sandbox.read(PICKS), editor.get("state/0").json()["command"].clone());
    for path in [
        "../line.su",
        "%2e%2e/line.su",
        "editor.json",
        "report",
        "traces/0/37",
        "traces/5/5",
        "traces/-1/2",
        "rays/9/3",
    ] {
        assert_eq!(editor.get(path).status, 404, "{path}");
    }
    assert_eq!(editor.get("traces/12/24").body.len(), 12 * 800 * 4);

    let post = |rest: &str| editor.send(&(editor.head("POST", "edit") + rest)).status;
    assert_eq!(post("Content-Length: 99999999999\r\n\r\n"), 413);
    assert_eq!(post("Transfer-Encoding: chunked\r\n\r\n0\r\n\r\n"), 411);
    assert_eq!(post("Content-Type: text/plain\r\nContent-Length: 2\r\n\r\n{}"), 415);
    assert_eq!(post(&format!("Cookie: {}\r\n\r\n", "x".repeat(40_000))), 431);
    assert_eq!(editor.post("settings", &json!({"depth": "9".repeat(20_000)})).status, 413);
    assert_eq!(editor.send(&(editor.head("PUT", "edit") + "\r\n")).status, 405);
    assert_eq!(editor.send("\0\0\0\r\n\r\n").status, 400);

    for settings in [
        json!({"records": "other.su"}),
        json!({"topography": "line.su"}),
        json!({"inversion.smooth.use": "program.run"}),
        json!({"regulariser": "acme.flat"}),
        json!({"picker": "program.run"}),
        json!({"depth": "20 --plugin-path ."}),
        json!({"depth": -1}),
        json!({"layers": 2.5}),
        json!({"layers": 2}),
        json!({"band": ["20", "x"]}),
        json!(["depth"]),
    ] {
        for route in ["settings", "pick"] {
            assert_eq!(editor.post(route, &settings).status, 400, "{route} {settings}");
        }
    }
    for pick in [
        json!([TRACES, 0.01, 0.001, true, true, 0, 1]),
        json!([0, null, 0.001, true, true, 0, 1]),
        json!([0, 0.01, 0, true, true, 0, 1]),
        json!([0, 1e300, 0.001, true, true, 0, 1]),
        json!([0, 0.01, 0.001, true, true, 0, 99]),
        json!([0, 0.01, 0.001, true, true, 0, "=SUM(A1)"]),
    ] {
        let picks = json!([[1, 0.01, 0.001, true, true, 0, 1], pick]);
        assert_eq!(
            editor.post("edit", &json!({"tab": 1, "seen": 1, "picks": picks})).status,
            400,
            "{pick}"
        );
    }
    // Connections that say nothing hold up no other.
    let _silent: Vec<_> = (0..20).map(|_| TcpStream::connect(&editor.host).unwrap()).collect();
    let state = editor.get("state/0").json();
    assert_eq!((sandbox.read(PICKS), state["command"].clone()), before);
    assert_eq!(state["revision"], 1);
}

#[test]
fn every_file_of_the_page_is_in_the_binary() {
    let sandbox = survey();
    let editor = Editor::start(&sandbox, &LINE);
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/core/editor/page")).unwrap() {
        let file = file.unwrap();
        let name = file.file_name().into_string().unwrap();
        assert!(editor.get(&name).body == fs::read(file.path()).unwrap(), "add {name} to page.rs");
    }
}
