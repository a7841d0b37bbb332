//! Running `muster` as a script would.

use std::{
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Output, Stdio},
    sync::LazyLock,
    time::{Duration, Instant},
};

use muster_sim::{Link, Signal};
use serde_json::Value;

pub(crate) static RUNTIME: LazyLock<tokio::runtime::Runtime> =
    LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());

/// What to run in place of this build's `muster`: a release build, or a script that runs one for another platform.
static OTHER_PROGRAM: LazyLock<Option<String>> = LazyLock::new(|| std::env::var("MUSTER_PROGRAM").ok());

/// Only there to end a test that would hang. Speeds belong in the benchmarks.
const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(40));
    }
}

pub(crate) fn shared(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data").join(path).to_str().unwrap().to_owned()
}

#[track_caller]
pub(crate) fn assert_about(value: &Value, expected: f64, tolerance: f64) {
    assert!(value.as_f64().is_some_and(|value| (value - expected).abs() <= tolerance), "{value} is not {expected}");
}

#[track_caller]
pub(crate) fn assert_says(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "{words:?} are not all in: {text}");
}

/// A process that does not outlive its test.
pub(crate) struct Process(pub(crate) Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

impl Process {
    pub(crate) fn first_line(&mut self) -> String {
        BufReader::new(self.0.stdout.take().unwrap()).lines().next().expect("the process ended without a word").unwrap()
    }

    /// Sends it SIGTERM, or to another build SIGINT, which Wine passes on as Ctrl+C.
    pub(crate) fn signal(&self) {
        let kill = if OTHER_PROGRAM.is_some() { "kill -INT $0" } else { "kill $0" };
        assert!(Command::new("sh").args(["-c", kill, &self.0.id().to_string()]).status().unwrap().success());
    }

    /// Asks it to stop, and checks that it does so cleanly.
    pub(crate) fn terminate(mut self) {
        if cfg!(unix) {
            self.signal();
            assert!(self.0.wait().unwrap().success());
        }
    }
}

/// A home, inside a folder that is also the commands' working folder.
pub(crate) struct Home {
    folder: tempfile::TempDir,
    pub(crate) agent: Option<Process>,
    pub(crate) address: String,
    /// Further flags for its agent.
    pub(crate) flags: Vec<String>,
    /// The process in whose namespaces its commands run.
    pub(crate) host: Option<u32>,
}

impl Home {
    pub(crate) fn new() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            agent: None,
            address: "127.0.0.1:0".into(),
            flags: Vec::new(),
            host: None,
        }
    }

    pub(crate) fn running(name: &str, connect: &[&str]) -> Self {
        let mut home = Self::new();
        home.start(name, connect);
        home
    }

    /// Starts its agent, for a test in which the name does not matter.
    pub(crate) fn with_agent(mut self) -> Self {
        self.start("Agent", &[]);
        self
    }

    /// After a restart the agent listens where it did before.
    pub(crate) fn start(&mut self, name: &str, connect: &[&str]) {
        let address = self.address.clone();
        let connect = connect.iter().flat_map(|address| ["--connect", address]);
        self.launch(&Vec::from_iter(
            ["--no-discovery", "--name", name, "--listen", &address].into_iter().chain(connect),
        ));
    }

    /// Starts its agent with these flags and its own alone. One that is running is killed first.
    pub(crate) fn launch(&mut self, flags: &[&str]) {
        self.agent = None;
        let mut command = self.command(&[&["agent"], flags].concat());
        command.args(&self.flags);
        let line = self.agent.insert(Process(command.stdout(Stdio::piped()).spawn().unwrap())).first_line();
        assert!(line.starts_with("ready"), "{line}");
        self.address = line.rsplit(' ').next().unwrap().to_owned();
    }

    /// Starts an agent with these further flags.
    pub(crate) fn start_with(&mut self, name: &str, connect: &[&str], flags: &[&str]) {
        self.flags = flags.iter().map(|flag| flag.to_string()).collect();
        self.start(name, connect);
    }

    /// The names of the datasets that it knows of, sorted.
    pub(crate) fn dataset_names(&self) -> Vec<String> {
        let datasets = self.json(&["datasets"]);
        let mut names =
            Vec::from_iter(datasets.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap().into()));
        names.sort();
        names
    }

    pub(crate) fn stop(&mut self) {
        self.agent.take().unwrap().terminate();
    }

    /// A radio link that ends at this agent.
    pub(crate) fn link(&self, signal: Signal) -> Link {
        RUNTIME.block_on(Link::open(&self.address, signal)).unwrap()
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let program = OTHER_PROGRAM.as_deref().unwrap_or(env!("CARGO_BIN_EXE_muster"));
        let mut command = self.host.map_or(Command::new(program), |host| enter(host, self.folder.path(), program));
        command.current_dir(self.folder.path()).args(["--home", "home"]).args(args);
        command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").env_remove("MUSTER_LOG");
        command
    }

    pub(crate) fn output(&self, args: &[&str]) -> Output {
        self.command(args).output().unwrap()
    }

    pub(crate) fn text(&self, args: &[&str]) -> String {
        let output = self.output(args);
        assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub(crate) fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.text(&[args, &["--json"]].concat())).unwrap()
    }

    /// The answer of a command that succeeds, and what it says on standard error.
    pub(crate) fn warned(&self, args: &[&str]) -> (Value, String) {
        let output = self.output(&[args, &["--json"]].concat());
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{args:?}: {said}");
        (serde_json::from_slice(&output.stdout).unwrap(), said)
    }

    /// Checks that a command fails with status 1, and that its message has all these words.
    pub(crate) fn fails(&self, args: &[&str], words: &[&str]) {
        expect_failure(&mut self.command(args), words);
    }

    pub(crate) fn insert(&self, doc: &str, triples: &str) -> String {
        self.json(&["update", "--doc", doc, &format!("INSERT DATA {{ {triples} }}")])["revision"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    /// The first column of a query's results, sorted.
    pub(crate) fn select(&self, args: &[&str]) -> Vec<String> {
        let results = self.json(&[&["query"], args].concat());
        let variable = results["head"]["vars"][0].as_str().unwrap();
        let rows = results["results"]["bindings"].as_array().unwrap();
        let mut values: Vec<_> = rows.iter().map(|row| row[variable]["value"].as_str().unwrap().to_owned()).collect();
        values.sort();
        values
    }

    /// A document's entry in the status, or null.
    pub(crate) fn document(&self, name: &str) -> Value {
        self.json(&["status"])["documents"]
            .as_array()
            .unwrap()
            .iter()
            .find(|doc| doc["name"] == name)
            .cloned()
            .unwrap_or_default()
    }

    pub(crate) fn peers(&self) -> usize {
        self.json(&["status"])["peers"].as_array().unwrap().len()
    }
}

pub(crate) fn expect_failure(command: &mut Command, words: &[&str]) {
    let output = command.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{command:?}: {message}");
    assert!(words.iter().all(|word| message.contains(word)) && !message.contains("panicked"), "{command:?}: {message}");
}

/// Whether they all have one head and one master for a document.
pub(crate) fn agree(homes: &[&Home], doc: &str) -> bool {
    let states: Vec<_> = homes.iter().map(|home| home.document(doc)).collect();
    states.iter().all(|state| {
        state["in_sync"] == true && (&state["head"], &state["master"]) == (&states[0]["head"], &states[0]["master"])
    })
}

/// The text of a new team file.
pub(crate) fn team_file(flags: &[&str]) -> String {
    let home = Home::new();
    home.json(&[&["team", "create", "-o", "rescue.team"], flags].concat());
    std::fs::read_to_string(home.path("rescue.team")).unwrap()
}

/// A home whose agent will be given this team file.
pub(crate) fn member(team: &str) -> Home {
    let mut home = Home::new();
    home.write("rescue.team", team);
    home.flags = vec!["--team".into(), "rescue.team".into()];
    home
}

/// A command that runs in a folder, in the namespaces of this process.
pub(crate) fn enter(process: u32, folder: &Path, program: &str) -> Command {
    let mut command = Command::new("nsenter");
    command.args(["--net", "--mount", "--target", &process.to_string(), "env", "--chdir"]).arg(folder).arg(program);
    command
}
