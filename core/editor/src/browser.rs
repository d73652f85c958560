//! Opens the user's browser.

use std::process::{Command, Stdio};
use std::{env, io, thread};

/// Asks `$BROWSER`, or else the system, to show an address.
pub fn open_browser(address: &str) -> io::Result<()> {
    let chosen = env::var_os("BROWSER").filter(|name| !name.is_empty());
    let (program, arguments): (_, &[&str]) = match (chosen, env::consts::OS) {
        (Some(program), _) => (program, &[]),
        (None, "windows") => ("rundll32".into(), &["url.dll,FileProtocolHandler"]),
        (None, "macos") => ("open".into(), &[]),
        (None, _) => ("xdg-open".into(), &[]),
    };
    let mut command = Command::new(program);
    command.args(arguments).arg(address);
    // A browser that this starts must outlive the Ctrl-C that ends the editor.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    thread::spawn(move || child.wait());
    Ok(())
}
