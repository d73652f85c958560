//! Finds a program, runs it to its end, and leaves none of its processes behind.

use crate::text::quoted;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};
use std::{env, io, thread};
use tomoflow_sdk::{Result, bad_input, ensure_input, host};

const POLL: Duration = Duration::from_millis(5);
/// How much of the end of a program's messages is shown.
const SHOWN_BYTES: u64 = 8 << 10;
const SHOWN_LINES: usize = 40;

/// The file of a program that is named by an absolute path, or lies on the `PATH`.
pub fn locate(program: &str) -> Result<PathBuf> {
    let path = Path::new(program);
    if path.is_absolute() {
        ensure_input!(path.is_file(), "the program {program} does not exist; mend `command`");
        ensure_input!(
            is_executable(path),
            "{program} is not executable; start `command` with its interpreter, such as python3, \
             or run chmod +x on it"
        );
        return Ok(path.into());
    }
    let folders = env::var_os("PATH").filter(|_| path.components().count() == 1);
    let file = format!("{program}{}", env::consts::EXE_SUFFIX);
    let mut files = folders.iter().flat_map(env::split_paths).map(|folder| folder.join(&file));
    let found = files.find(|file| is_executable(file)).ok_or_else(|| {
        let remedy = if program.contains(' ') {
            "no shell splits `command`, so write it as a list: [python3, <script>, <table>]"
        } else {
            "install it, give its absolute path, or name it in `script` and run <script>"
        };
        bad_input!("the program {} is not on the PATH; {remedy}", quoted(program))
    })?;
    Ok(std::path::absolute(found)?)
}

fn is_executable(path: &Path) -> bool {
    #[cfg(unix)]
    use std::os::unix::fs::PermissionsExt;
    #[cfg(unix)]
    return path.metadata().is_ok_and(|of| of.is_file() && of.permissions().mode() & 0o111 != 0);
    #[cfg(not(unix))]
    path.is_file()
}

/// A running program. Dropping it ends the program, and on Unix all that it has started.
pub struct Process {
    child: Child,
    #[cfg(unix)]
    _group: Group,
}

impl Process {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        Ok(Self {
            #[cfg(unix)]
            _group: Group::around(command)?,
            child: command.spawn()?,
        })
    }

    /// How the program ended, or `None` if it outlasted `timeout` seconds.
    pub fn finish(mut self, timeout: Option<f64>) -> Result<Option<ExitStatus>> {
        let start = Instant::now();
        loop {
            host::check_cancelled()?;
            let status = self.child.try_wait()?;
            if status.is_some() || timeout.is_some_and(|most| start.elapsed().as_secs_f64() > most)
            {
                return Ok(status);
            }
            thread::sleep(POLL);
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// A new process group, whose leader kills it when a pipe from this process closes. The system
/// closes that pipe even if this process crashes or is killed, when no destructor would run.
#[cfg(unix)]
struct Group(Child);

#[cfg(unix)]
impl Group {
    fn around(command: &mut Command) -> io::Result<Self> {
        use std::{os::unix::process::CommandExt, process::Stdio};
        const WATCH: &str = "trap '' HUP INT TERM TSTP TTIN TTOU; read line; kill -s KILL 0";
        let mut leader = Command::new("/bin/sh");
        leader.args(["-c", WATCH]).env_clear().process_group(0);
        let leader = leader.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        let group = Self(leader.spawn()?);
        command.process_group(group.0.id() as i32);
        Ok(group)
    }
}

#[cfg(unix)]
impl Drop for Group {
    fn drop(&mut self) {
        // Waiting closes the pipe first.
        let _ = self.0.wait();
    }
}

/// The last lines of a log, indented, each after a line break and with no control codes.
pub fn last_lines(log: &mut File) -> io::Result<String> {
    let skipped = log.seek(SeekFrom::Start(log.metadata()?.len().saturating_sub(SHOWN_BYTES)))?;
    let mut bytes = Vec::new();
    log.take(SHOWN_BYTES).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<_> = text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).collect();
    let first = lines.len().saturating_sub(SHOWN_LINES);
    let cut = (skipped > 0 || first > 0).then_some(&"…");
    let shown = cut.into_iter().chain(&lines[first..]);
    Ok(shown.map(|line| format!("\n    {}", line.replace(char::is_control, " "))).collect())
}
