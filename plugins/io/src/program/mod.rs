//! `program.run`: an existing program as a node.

mod exchange;
mod placeholder;
mod process;

use crate::{axes, text::quoted};
use exchange::Exchange;
use placeholder::{Placeholder, expand};
use process::Process;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use tomoflow_geo::Velocity;
use tomoflow_sdk::{anyhow::bail, prelude::*};

pub fn node() -> Node {
    let text = |name, help| Param::text(name, help).optional();
    Node::new(
        "program.run",
        "Runs an existing program on tables and arrays, passed as CSV and .npy files. It runs \
         with your rights, with no shell, in a folder of its own. The result is cached by the \
         contents of the program and of the files that are named here.",
        run,
    )
    .input(Input::of::<Table>("tables", "`<table>`, `<table2>` and so on.").list().optional())
    .input(Input::of::<Sampled>("arrays", "`<array>`, `<array2>` and so on.").list().optional())
    .input(
        Input::of::<Velocity>(
            "velocity",
            "A model, passed as the first array: a rectangular grid with 0 in the air.",
        )
        .optional(),
    )
    .param(
        Param::text(
            "command",
            "The program and its arguments, one in each item. Placeholders stand for the inputs, \
             for `<out-table>` and `<out-array>`, and for `<out:NAME>` in the run's folder. \
             `<n1>`, `<d1>` and `<o1>` describe the first array's fastest axis, `<n2>` the next.",
        )
        .list(),
    )
    .param(Param::path("script", "The file that `<script>` stands for.").optional())
    .param(Param::path("files", "`<file>`, `<file2>` and so on.").list().optional())
    .param(Param::files("depends_on", "Other files that it reads, such as modules.").optional())
    .param(text("stdin", "The input to feed to standard input, such as `<array>`."))
    .param(text("stdout", "The output that standard output holds, such as `<out-array>`."))
    .param(
        Param::choice(
            "array_format",
            &["npy", "float32"],
            "How arrays are passed. `float32` is bare floats in this machine's byte order.",
        )
        .default("npy"),
    )
    .param(
        Param::integer("shape", "A `float32` result's shape; the first array's if unset.")
            .min(1)
            .list()
            .optional(),
    )
    .params(axes::params("`<out-array>`, in SI units, if no input has its shape"))
    .param(Param::number("timeout", "The longest it may run.").unit("s").positive().optional())
    .output(Output::of::<Table>("table", "`<out-table>`; empty if that is not used."))
    .output(Output::of::<Sampled>("array", "`<out-array>`; empty if that is not used."))
    .check(|call| Invocation::of(call).map(drop))
    .example(
        Example::new()
            .set("command", json!(["head", "-n", "2", "<file>"]))
            .set("files", json!(["layers.csv"]))
            .set("stdout", "<out-table>")
            .file("layers.csv", "top,velocity\n0,500\n8,3200\n"),
    )
}

/// The settings, checked against each other.
struct Invocation {
    command: Vec<String>,
    stdin: Option<Placeholder>,
    stdout: Option<Placeholder>,
    /// Every placeholder in the three above.
    used: Vec<Placeholder>,
}

impl Invocation {
    fn of(call: &Call) -> Result<Self> {
        let stream = |setting: &str, fits: fn(&Placeholder) -> bool, such_as: &str| {
            let Some(text) = call.get::<Option<String>>(setting)? else { return Ok(None) };
            let wrong = || bad_input!("`{setting}` cannot be {}; give {such_as}", quoted(&text));
            Placeholder::whole(&text).filter(fits).map(Some).ok_or_else(wrong)
        };
        let stdin = stream("stdin", Placeholder::is_input, "<table>, <array>, <file> or <script>")?;
        let stdout =
            stream("stdout", Placeholder::is_output, "<out-table>, <out-array> or <out:NAME>")?;
        let command: Vec<String> = call.get("command")?;
        ensure_input!(!command.is_empty(), "`command` is empty; name a program");
        let mut used: Vec<_> = stdin.iter().chain(&stdout).cloned().collect();
        let before = used.len();
        for (index, argument) in command.iter().enumerate() {
            expand(argument, |placeholder| {
                used.push(placeholder);
                Ok(String::new())
            })?;
            if index == 0 && used.len() == before {
                process::locate(argument)?;
            }
        }
        check_placeholders(call, &used)?;
        Ok(Self { command, stdin, stdout, used })
    }

    /// Runs the program to a successful end, and returns the last of what it said.
    fn execute(&self, call: &Call, exchange: &Exchange) -> Result<String> {
        let expanded = |text: &String| expand(text, |placeholder| exchange.value(&placeholder));
        let words = self.command.iter().map(expanded).collect::<Result<Vec<_>>>()?;
        let (name, program) = (&words[0], process::locate(&words[0])?);
        call.depends_on(&program);
        let typed = self.command[1..].iter().map(Path::new);
        typed
            .filter(|path| path.is_absolute() && path.is_file())
            .for_each(|it| call.depends_on(it));

        // A file, unlike a pipe, never fills, and no stray process can hold its reader up.
        let mut log = tempfile::tempfile()?;
        let mut command = Command::new(program);
        command.args(&words[1..]).current_dir(exchange.folder()).env("PWD", exchange.folder());
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?);
        if let Some(input) = &self.stdin {
            command.stdin(File::open(exchange.value(input)?)?);
        }
        if let Some(output) = &self.stdout {
            command.stdout(File::create(exchange.value(output)?)?);
        }
        let process = Process::start(&mut command).map_err(|cause| {
            bad_input!(
                "cannot start {name}: {cause}; if it is a script, mend its #! line or start \
                 `command` with its interpreter"
            )
        })?;
        let timeout: Option<f64> = call.get("timeout")?;
        let status = process.finish(timeout)?;
        let mut said = process::last_lines(&mut log)?;
        if !said.is_empty() {
            said.insert_str(0, ". It said:");
        }
        match status {
            Some(status) if status.success() => Ok(said),
            Some(status) => bail!("{name} failed ({status}){said}{}", self.hint()),
            None => {
                let timeout = timeout.unwrap_or_default();
                bail!("{name} was stopped at its `timeout` of {timeout} s{said}")
            }
        }
    }

    /// The likely cause of a failure, if the command was written as for a shell.
    fn hint(&self) -> String {
        let hint = |word: &String| {
            let cause = match word.as_str() {
                "<" | ">" | "|" => "is passed as it is, with no shell; use `stdin` and `stdout`",
                _ if Path::new(word).is_relative() && Path::new(word).is_file() => {
                    "is not in the program's own folder; name it in `script` or `files`"
                }
                _ => return None,
            };
            Some(format!("\n{} {cause}", quoted(word)))
        };
        self.command[1..].iter().find_map(hint).unwrap_or_default()
    }
}

fn check_placeholders(call: &Call, used: &[Placeholder]) -> Result<()> {
    ensure_input!(
        used.iter().any(Placeholder::is_output),
        "the program has no output; put <out-table>, <out-array> or <out:NAME> in `command` or \
         `stdout`"
    );
    ensure_input!(
        used.contains(&Placeholder::Script) == call.get::<Option<String>>("script")?.is_some(),
        "`script` and <script> go together, as in `script: edit.py` and `command: [python3, \
         <script>, <out-table>]`"
    );
    let files: Vec<String> = call.get("files")?;
    for placeholder in used {
        if let Placeholder::File(number) = placeholder {
            exchange::numbered(&files, "file", *number)?;
        }
    }
    for setting in ["shape", "spacing", "origin"] {
        ensure_input!(
            used.contains(&Placeholder::OutArray) || !axes::is_set(call, setting)?,
            "`{setting}` describes <out-array>, which is not used; remove it"
        );
    }
    ensure_input!(
        exchange::is_raw(call)? || !axes::is_set(call, "shape")?,
        "a .npy file states its own shape; remove `shape`, or set `array_format: float32`"
    );
    Ok(())
}

fn run(call: &Call) -> Result<Record> {
    let invocation = Invocation::of(call)?;
    let exchange = Exchange::new(call, &invocation.used)?;
    let (said, name) = (invocation.execute(call, &exchange)?, &invocation.command[0]);
    let (mut table, mut array) = (Table::new(), axes::counted(Vec::new().into()));
    let written = |output: &Placeholder, shown: &str, least: u64| {
        let about = fs::metadata(exchange.value(output)?);
        ensure_input!(
            about.is_ok_and(|about| about.is_file() && about.len() >= least),
            "{name} ended without writing <{shown}>; have it write to the path that it is given, \
             or set `stdout: <{shown}>` if it prints the result{said}"
        );
        Ok(())
    };
    for output in &invocation.used {
        if let Placeholder::OutFile(file) = output {
            written(output, &format!("out:{file}"), 0)?;
        }
    }
    if invocation.used.contains(&Placeholder::OutTable) {
        written(&Placeholder::OutTable, "out-table", 1)?;
        table = exchange.table()?;
    }
    if invocation.used.contains(&Placeholder::OutArray) {
        written(&Placeholder::OutArray, "out-array", 1)?;
        array = exchange.array()?;
    }
    if !said.is_empty() {
        call.note(format!("{name} succeeded{said}"));
    }
    Ok(outputs! { "table" => table, "array" => array })
}
