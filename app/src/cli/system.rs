//! What the process needs of its operating system: to hear that it should stop, and to show why it has failed.

use anyhow::{Context, Result};

/// Starts listening at once; the future ends at SIGINT or SIGTERM.
#[cfg(unix)]
pub(super) fn interruption() -> Result<impl Future<Output = ()> + Send> {
    use tokio::signal::unix::{SignalKind, signal};
    let listen = |kind| signal(kind).context("cannot listen for signals");
    let (mut interrupt, mut terminate) = (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Starts listening at once; the future ends at Ctrl+C or Ctrl+Break, or when the console is closed.
#[cfg(windows)]
pub(super) fn interruption() -> Result<impl Future<Output = ()> + Send> {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};
    let listen = || std::io::Result::Ok((ctrl_c()?, ctrl_break()?, ctrl_close()?));
    let (mut interrupt, mut broken, mut closed) = listen().context("cannot listen for Ctrl+C")?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = broken.recv() => {}
            _ = closed.recv() => {}
        }
    })
}

pub(super) fn show_failure(lines: &[String]) {
    for line in lines {
        eprintln!("error: {line}");
    }
    #[cfg(windows)]
    if std::env::current_exe().is_ok_and(|program| program.ends_with("muster-station.exe")) {
        show_in_a_box(&format!("Muster has stopped: {}", lines.join("\n")));
    }
}

/// For the copy of the program that the Start menu opens, which has no console to print to.
#[cfg(windows)]
#[allow(unsafe_code)]
fn show_in_a_box(words: &str) {
    use windows_sys::Win32::UI::WindowsAndMessaging::{MB_ICONERROR, MessageBoxW};
    let wide = |text: &str| Vec::from_iter(text.encode_utf16().chain([0]));
    let (words, title) = (wide(words), wide("Muster"));
    // The message box has a thread of its own, since this one may still hold the closed window's order to quit.
    let show = move || {
        // SAFETY: both texts end in a NUL and outlive the call, and the box needs no owner.
        unsafe { MessageBoxW(0, words.as_ptr(), title.as_ptr(), MB_ICONERROR) }
    };
    std::thread::spawn(show).join().ok();
}
