//! Drives the binary as a user would, in a folder of its own with a cache of its own.

use serde_json::Value as Json;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

/// A working directory, which is also the home folder and holds the cache in `cache/`.
pub struct Sandbox {
    folder: tempfile::TempDir,
    plugins: Vec<PathBuf>,
}

impl Sandbox {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), plugins: Vec::new() }
    }

    /// A sandbox whose commands load the nodes of tests/fixtures/probe.
    pub fn with_probe() -> Self {
        Self { plugins: vec![plugin_library("probe")], ..Self::new() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn exists(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }

    /// Writes flow.yaml with these lines under `nodes:`. The first is line 3 of the file.
    pub fn flow(&self, nodes: &[&str]) {
        self.write("flow.yaml", format!("flow: 1\nnodes:\n  {}\n", nodes.join("\n  ")));
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    #[track_caller]
    pub fn json(&self, name: &str) -> Json {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    #[track_caller]
    pub fn csv(&self, name: &str) -> Csv {
        Csv::parse(&self.read(name))
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The ids of the nodes that the run in the folder `out` did not take from the cache, sorted.
    pub fn computed(&self, out: &str) -> Vec<String> {
        let record = self.json(&format!("{out}/run.json"));
        let nodes = record["nodes"].as_array().unwrap().iter();
        let computed = nodes.filter(|node| node["cached"] == false && node["status"] == "done");
        let mut ids: Vec<_> =
            computed.map(|node| node["id"].as_str().unwrap().to_owned()).collect();
        ids.sort();
        ids
    }

    /// The binary, cut off from the user's own cache and plugins.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tomoflow"));
        command.args(arguments).current_dir(self.folder.path());
        command.env("HOME", self.folder.path()).env("XDG_DATA_HOME", self.path("data"));
        command.env("TOMOFLOW_CACHE_DIR", self.path("cache")).env_remove("XDG_CACHE_HOME");
        command.env("TOMOFLOW_PLUGIN_PATH", env::join_paths(&self.plugins).unwrap());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs the binary to its end.
    pub fn tomoflow(&self, arguments: &[&str]) -> Finished {
        self.command(arguments).output().unwrap().into()
    }

    /// Starts the binary and leaves it running.
    pub fn spawn(&self, arguments: &[&str]) -> Running {
        Running(Some(self.command(arguments).spawn().unwrap()))
    }

    /// Waits for a running command to make a file.
    #[track_caller]
    pub fn wait_for(&self, name: &str) {
        let start = Instant::now();
        while !self.exists(name) {
            assert!(start.elapsed() < Duration::from_secs(120), "{name} never came");
            thread::sleep(Duration::from_millis(5));
        }
    }
}

/// A command in progress. It is killed if the test ends first.
pub struct Running(Option<Child>);

impl Running {
    /// Sends a signal such as `INT` or `KILL`.
    pub fn signal(&self, name: &str) {
        let id = self.0.as_ref().unwrap().id().to_string();
        let sent = Command::new("sh").args(["-c", r#"kill -s "$0" "$1""#, name, &id]).status();
        assert!(sent.unwrap().success());
    }

    pub fn finish(mut self) -> Finished {
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

/// What a command printed, and its exit status unless a signal ended it.
pub struct Finished {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Finished {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "standard error:\n{}", self.stderr);
        self
    }

    /// Asserts that standard error holds the text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no `{text}` in:\n{}", self.stderr);
        self
    }

    /// Asserts that standard output holds the text.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no `{text}` in:\n{}", self.stdout);
        self
    }
}

/// A CSV file with a header line.
pub struct Csv {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Csv {
    pub fn parse(text: &str) -> Self {
        let cells = |row: &csv::StringRecord| row.iter().map(String::from).collect();
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let header = cells(reader.headers().unwrap());
        Self { header, rows: reader.records().map(|row| cells(&row.unwrap())).collect() }
    }

    #[track_caller]
    pub fn texts(&self, name: &str) -> Vec<&str> {
        let column = self.header.iter().position(|known| known == name);
        let column = column.unwrap_or_else(|| panic!("no column `{name}` in {:?}", self.header));
        self.rows.iter().map(|row| row[column].as_str()).collect()
    }

    /// An empty cell is NaN.
    #[track_caller]
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        let number = |cell: &str| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() };
        self.texts(name).into_iter().map(number).collect()
    }
}

/// The shared library of the dev-dependency `tomoflow-NAME-plugin`, which lies beside the test.
pub fn plugin_library(name: &str) -> PathBuf {
    let file = format!("{DLL_PREFIX}tomoflow_{name}_plugin{DLL_SUFFIX}");
    let library = env::current_exe().unwrap().with_file_name(file);
    assert!(library.is_file(), "{} was not built", library.display());
    library
}

/// A little-endian SU trace, sampled at 0.25 ms from the shot, with noise of this amplitude.
/// `headers` has a byte, counted from 1, and the integer there; the first two, the shot and the
/// channel, choose the noise.
pub fn su_trace(headers: &[(usize, i32)], noise: f64, motion: impl Fn(f64) -> f64) -> Vec<u8> {
    let mut bytes = vec![0; 240];
    for &(byte, value) in headers.iter().chain(&[(115, 800 + (250 << 16))]) {
        bytes[byte - 1..byte + 3].copy_from_slice(&value.to_le_bytes());
    }
    let seed = (100 * (headers[0].1 - 1) + headers[1].1 - 1) as u64;
    for (index, random) in tomoflow_sdk::testing::noise(800, seed).into_iter().enumerate() {
        bytes.extend(((motion(index as f64 / 4000.0) + noise * random) as f32).to_le_bytes());
    }
    bytes
}

/// A file of the field data. Tests that need one are ignored unless they are asked for.
#[track_caller]
pub fn field_data(name: &str) -> PathBuf {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let path = env::var_os("TOMOFLOW_TEST_DATA").map_or_else(beside, PathBuf::from).join(name);
    path.canonicalize().unwrap_or_else(|_| panic!("no {}; set TOMOFLOW_TEST_DATA", path.display()))
}
