//! One run of a vehicle's program, as lines in and out. Threads do the waiting, so a stuck program holds nothing up.

use std::{
    io::{BufRead, BufReader, Read, Write},
    path::Path,
    process::{Child, Command, Stdio},
    time::Duration,
};

use serde_json::Value;
use tokio::sync::mpsc;

use super::lines::MAX_LINE_BYTES;

const QUEUED_LINES: usize = 256;
const EXIT_POLL: Duration = Duration::from_millis(200);

/// On Windows a backslash parts folders, and escapes nothing.
fn words_of(command: &str) -> Option<Vec<String>> {
    if !cfg!(windows) {
        return shlex::split(command);
    }
    // No command holds a NUL, so that can stand in for it.
    let words = shlex::split(&command.replace('\\', "\0"))?;
    Some(words.iter().map(|word| word.replace('\0', "\\")).collect())
}

/// Dropping it closes the program's input. The program is never killed, since it may have an aircraft to land.
pub(super) struct Process {
    /// `None` only while it is dropped.
    child: Option<Child>,
    input: mpsc::Sender<Value>,
    output: mpsc::Receiver<Vec<u8>>,
}

impl Process {
    /// `command` is a file, or words as a shell would split them. No shell runs it.
    pub(super) fn start(command: &str) -> Result<Self, String> {
        let file = std::path::absolute(command).ok().filter(|_| Path::new(command).is_file());
        let words = file.map(|file| vec![file.to_string_lossy().into_owned()]).or_else(|| words_of(command));
        let Some([program, arguments @ ..]) = words.as_deref() else { return Err("is not a command".into()) };
        let failed = |error: std::io::Error| format!("cannot be started: {error}");
        let mut command = Command::new(program);
        // A station that was started from its icon has no console, so Windows would open one for the program.
        #[cfg(windows)]
        if !std::io::IsTerminal::is_terminal(&std::io::stderr()) {
            const CREATE_NO_WINDOW: u32 = 0x0800_0000;
            std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
        }
        let mut child = command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().map_err(failed)?;
        let (mut stdin, stdout) = child.stdin.take().zip(child.stdout.take()).ok_or("has no input or output")?;
        let ((input, mut to_write), (heard, output)) =
            (mpsc::channel::<Value>(QUEUED_LINES), mpsc::channel(QUEUED_LINES));
        let write = move || {
            while to_write.blocking_recv().is_some_and(|line| stdin.write_all(format!("{line}\n").as_bytes()).is_ok()) {
            }
        };
        let read = move || {
            let (mut stdout, mut line) = (BufReader::new(stdout), Vec::new());
            while stdout
                .by_ref()
                .take(MAX_LINE_BYTES as u64 + 1)
                .read_until(b'\n', &mut line)
                .is_ok_and(|bytes| bytes > 0)
            {
                if !line.ends_with(b"\n") {
                    stdout.skip_until(b'\n').ok();
                }
                // Reading goes on when nobody listens, or the program would die of a broken pipe.
                heard.blocking_send(std::mem::take(&mut line)).ok();
            }
        };
        std::thread::Builder::new().name("vehicle in".into()).spawn(write).map_err(failed)?;
        std::thread::Builder::new().name("vehicle out".into()).spawn(read).map_err(failed)?;
        Ok(Self { child: Some(child), input, output })
    }

    pub(super) fn input(&self) -> mpsc::WeakSender<Value> {
        self.input.downgrade()
    }

    /// The next line, or once the program has ended and all its lines are read, how it ended.
    pub(super) async fn line(&mut self) -> Result<Vec<u8>, String> {
        loop {
            // Its output stays open if it has left a child behind, so the end of that proves nothing.
            let exit = self.child.as_mut().and_then(|child| child.try_wait().ok()?);
            tokio::select! {
                biased;
                Some(line) = self.output.recv() => return Ok(line),
                () = tokio::time::sleep(EXIT_POLL) => exit.map_or(Ok(()), |status| Err(format!("ended ({status})")))?,
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            std::thread::Builder::new().spawn(move || child.wait()).ok();
        }
    }
}
