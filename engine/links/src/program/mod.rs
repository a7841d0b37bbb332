//! A vehicle that is a robot team's own program, which takes actions and reports back in JSON lines.

mod lines;
mod process;

use std::{path::PathBuf, sync::Arc, time::Duration};

use lines::{FileReport, Report, shortened};
use muster_base::{Error, Result, random};
use muster_data::{
    Dataset, Origin,
    import::{Importers, Source},
};
use muster_mission::{Flight, Manoeuvre, Platform, Published};
use muster_proto::{task::Order, wire::Telemetry};
use parking_lot::Mutex;
use process::Process;
use serde_json::Value;
use tokio::{
    sync::mpsc,
    time::{Instant, sleep, timeout},
};

/// How long a program may take to say hello, to answer an abort, or to say anything at all during an action.
const PATIENCE: Duration = Duration::from_secs(30);
const FIRST_POSITION_PATIENCE: Duration = Duration::from_secs(2);
const RESTART_DELAY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(20);
const MAX_FILES: usize = 10_000;
/// Warnings about its lines, in one run of the program.
const MAX_WARNINGS: usize = 20;
/// In the home.
const FOLDER: &str = "vehicle";

pub struct Program {
    command: String,
    /// Each action has a folder in this one.
    folder: PathBuf,
    state: Mutex<State>,
}

/// A program that has said hello, and is not listened to yet.
pub struct Started {
    pub program: Arc<Program>,
    process: Process,
}

impl Started {
    pub async fn run(self, importers: Importers) {
        tokio::join!(self.program.supervise(self.process), self.program.publish_loose_files(importers));
    }
}

struct State {
    platform: Platform,
    telemetry: Telemetry,
    /// When it last gave a position.
    measured: Option<Instant>,
    /// Weak, so that the program's input closes when its [`Process`] is dropped.
    input: mpsc::WeakSender<Value>,
    last_heard: Instant,
    action: Option<Action>,
    /// Files that belong to no action that is running.
    loose: Vec<FileReport>,
}

/// What the program has said of the action that it was given.
#[derive(Default)]
struct Action {
    id: u64,
    share: f32,
    files: Vec<FileReport>,
    end: Option<Result<(), String>>,
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.command.fmt(f)
    }
}

/// Starts the program, and waits for its hello.
async fn launch(command: &str) -> Result<(Process, Platform, Telemetry), String> {
    let (mut process, mut hint) = (Process::start(command)?, String::new());
    let hello = async {
        loop {
            match Report::read(&process.line().await.map_err(|how| format!("{how} before it said hello"))?) {
                Ok(Report::Hello(hello)) => return hello.check().map_err(|why| format!("said a wrong hello: {why}")),
                Ok(_) => {}
                Err(why) => hint = format!("; its last line was not understood: {why}"),
            }
        }
    };
    let late = || format!("did not say hello in {} s; is its output flushed after each line?", PATIENCE.as_secs());
    let (platform, telemetry) =
        timeout(PATIENCE, hello).await.unwrap_or_else(|_| Err(late())).map_err(|why| why + &hint)?;
    Ok((process, platform, telemetry))
}

impl State {
    fn hear(&mut self, line: &[u8]) -> Result<(), String> {
        self.last_heard = Instant::now();
        let running = self.action.as_mut().filter(|action| action.end.is_none());
        let own = |id| running.filter(|action| Some(action.id) == id);
        match Report::read(line)? {
            Report::Hello(hello) => self.platform = hello.check()?.0,
            Report::Position(position) => {
                self.telemetry = position.check(self.telemetry.simulated)?;
                self.measured = Some(Instant::now());
            }
            Report::Progress { id, share } => {
                if let Some(action) = own(Some(id)) {
                    action.share = share;
                }
            }
            Report::Done { id } => {
                if let Some(action) = own(Some(id)) {
                    action.end = Some(Ok(()));
                }
            }
            Report::Failed { id, reason } => {
                let reason = shortened(reason.as_deref().unwrap_or("its vehicle gave no reason"));
                if let Some(action) = own(Some(id)) {
                    action.end = Some(Err(reason));
                }
            }
            Report::File(file) => {
                let files = own(file.id).map_or(&mut self.loose, |action| &mut action.files);
                if files.len() >= MAX_FILES {
                    return Err(format!("it names more than {MAX_FILES} files; name their folder instead"));
                }
                files.push(file);
            }
        }
        Ok(())
    }

    fn tell(&self, line: Value) -> Result<(), String> {
        let input = self.input.upgrade().ok_or("its vehicle program is not running")?;
        input.try_send(line).map_err(|_| "its vehicle program does not read its input".into())
    }
}

impl Program {
    pub async fn start(command: &str, home: &std::path::Path) -> Result<Started> {
        let failed = |why| Error::refused(format_args!("the vehicle program {command} {why}"));
        let (mut process, platform, telemetry) = launch(command).await.map_err(failed)?;
        let (input, last_heard) = (process.input(), Instant::now());
        let mut state =
            State { platform, telemetry, measured: None, input, last_heard, action: None, loose: Vec::new() };
        // So that its first bid knows the battery.
        if let Ok(Ok(line)) = timeout(FIRST_POSITION_PATIENCE, process.line()).await {
            state.hear(&line).unwrap_or_else(|why| warn_of_line(&line, &why));
        }
        Ok(Started {
            program: Arc::new(Self { command: command.into(), folder: home.join(FOLDER), state: Mutex::new(state) }),
            process,
        })
    }

    async fn supervise(&self, mut process: Process) {
        loop {
            let how = self.listen(process).await;
            if let Some(action) = &mut self.state.lock().action {
                action.end.get_or_insert(Err(format!("its vehicle program {how}")));
            }
            tracing::warn!("the vehicle program {how}, and is started again");
            process = self.relaunch().await;
        }
    }

    /// Returns how the program ended.
    async fn listen(&self, mut process: Process) -> String {
        let mut warnings = 0..MAX_WARNINGS;
        loop {
            match process.line().await {
                Ok(line) if line.trim_ascii().is_empty() => {}
                Ok(line) => {
                    let fault = self.state.lock().hear(&line).err();
                    if let Some(why) = fault
                        && warnings.next().is_some()
                    {
                        warn_of_line(&line, &why);
                    }
                }
                Err(how) => return how,
            }
        }
    }

    async fn relaunch(&self) -> Process {
        let mut delay = RESTART_DELAY;
        loop {
            sleep(delay).await;
            match launch(&self.command).await {
                Ok((process, platform, _)) => {
                    let mut state = self.state.lock();
                    (state.platform, state.input) = (platform, process.input());
                    return process;
                }
                Err(why) => tracing::warn!("the vehicle program {why}"),
            }
            delay = (2 * delay).min(PATIENCE);
        }
    }

    /// Publishes the files that the program names outside any action.
    async fn publish_loose_files(&self, importers: Importers) {
        loop {
            let files = std::mem::take(&mut self.state.lock().loose);
            for file in files {
                if let Err(why) = self.publish(&importers, &file, None).await {
                    tracing::warn!("{why}");
                }
            }
            sleep(RESTART_DELAY).await;
        }
    }

    async fn publish(
        &self,
        importers: &Importers,
        file: &FileReport,
        name: Option<&str>,
    ) -> Result<Vec<Dataset>, String> {
        let placement = file.placement().map_err(|why| Error::file(&file.path, why).to_string())?;
        let mut origin = Origin::default();
        origin.simulated = self.telemetry().simulated;
        let mut made = Vec::new();
        for source in tokio::task::block_in_place(|| Source::sort(std::slice::from_ref(&file.path), importers.all())) {
            let name = name.filter(|_| made.is_empty());
            match importers.import_unattended(&source, name, placement.clone(), &origin).await {
                Ok(datasets) => made.extend(datasets),
                // A scan may rightly find none, as over water.
                Err(error) if error.is_empty_cloud() => tracing::warn!("{error}"),
                Err(error) => return Err(error.to_string()),
            }
        }
        Ok(made)
    }

    /// Passes orders on, until the action ends.
    async fn follow(&self, flight: &Flight, id: u64) -> Result<(), String> {
        let (mut told, mut told_at) = (Order::Go, Instant::now());
        loop {
            sleep(TICK).await;
            let (order, state) = (flight.order(), self.state.lock());
            let Some(action) = &state.action else { return Ok(()) };
            if let Some(end) = &action.end {
                return end.clone();
            }
            flight.report_progress(action.share.clamp(0.0, 1.0));
            if order != told && told != Order::Abort {
                state.tell(lines::order(id, order))?;
                (told, told_at) = (order, Instant::now());
            }
            if told == Order::Abort && told_at.elapsed() > PATIENCE {
                tracing::warn!("the vehicle program has not answered an abort, so the aircraft may still be flying");
                return Err("its vehicle program did not answer the abort".into());
            }
            if state.last_heard.elapsed() > PATIENCE {
                state.tell(lines::order(id, Order::Abort))?;
                return Err(format!(
                    "its vehicle program was silent for {} s, and was told to abort",
                    PATIENCE.as_secs()
                ));
            }
        }
    }

    pub fn platform(&self) -> Platform {
        self.state.lock().platform.clone()
    }

    pub fn telemetry(&self) -> Telemetry {
        self.state.lock().telemetry
    }

    pub fn telemetry_age(&self) -> Option<Duration> {
        self.state.lock().measured.map(|measured| measured.elapsed())
    }

    /// Hands a flight to the program. The files that it names are imported afterwards.
    pub async fn fly(self: &Arc<Self>, importers: &Importers, flight: &Flight) -> Result<(), String> {
        // Small enough for any language's JSON, and unlike any from before a restart.
        let id = random::number() >> 16;
        let folder = self.folder.join(id.to_string());
        let folder = std::path::absolute(&folder).unwrap_or(folder);
        let name = if let Manoeuvre::Scan(scan) = &flight.manoeuvre { Some(scan.dataset_name.clone()) } else { None };
        // A full disk must not keep the aircraft from coming home.
        if let Some(cause) = std::fs::create_dir_all(&folder).err().filter(|_| name.is_some()) {
            return Err(Error::file(&folder, cause).to_string());
        }
        let told = {
            let mut state = self.state.lock();
            (state.action, state.last_heard) = (Some(Action { id, ..Action::default() }), Instant::now());
            state.tell(lines::action(id, flight, &folder))
        };
        let flown = async {
            told?;
            self.follow(flight, id).await
        }
        .await;
        // A flight that was cut short still gives what it has seen.
        let files = self.state.lock().action.take().unwrap_or_default().files;
        let (program, importers) = (self.clone(), importers.clone());
        flight.publish_afterwards(async move {
            let published = program.publish_all(&importers, &files, name).await;
            // It goes only if it is empty: a file may hold more than the datasets that were made of it.
            std::fs::remove_dir(&folder).ok();
            published
        });
        flown
    }

    /// The first file gets a scan's name.
    async fn publish_all(&self, importers: &Importers, files: &[FileReport], name: Option<String>) -> Published {
        let (mut ids, mut all) = (Vec::new(), Ok(()));
        for (number, file) in files.iter().enumerate() {
            let name = name.as_ref().map(|name| match number {
                0 => name.clone(),
                _ => format!("{name} {}", file.path.file_stem().unwrap_or_default().display()),
            });
            let made = self.publish(importers, file, name.as_deref()).await;
            all = all.and(made.map(|made| ids.extend(made.into_iter().map(|dataset| dataset.id))));
        }
        (ids, all)
    }
}

fn warn_of_line(line: &[u8], why: &str) {
    tracing::warn!(
        "a line from the vehicle program is ignored: {why}: {:?}",
        shortened(String::from_utf8_lossy(line).trim())
    );
}
