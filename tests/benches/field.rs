//! Agents under field conditions: a lossy radio, and half an hour of links that come and go.

use std::{
    process::Stdio,
    time::{Duration, Instant},
};

use muster_agent::{Agent, Config, DataFile, DatasetKind, Origin};
use muster_sim::{Link, Signal};
use muster_spatial::Region;

use crate::{
    hosts::{Host, python},
    insertion,
    support::{Home, Process, RUNTIME, agree, eventually, member, team_file},
};

const BITS_PER_SEC: f64 = 20e6;
const GOODPUT_BYTES: usize = 4_000_000;
const SOAK_AGENTS: usize = 20;

/// Gives a home whose agent is not running a dataset of random bytes.
fn add_noise(home: &Home, name: &str, bytes: usize) {
    let file =
        DataFile::new("noise.bin".into(), Vec::from_iter((0..bytes).map(|_| fastrand::u8(..))), Region::default());
    RUNTIME.block_on(async {
        let agent = Agent::start(Config::new(home.path("home"))).await.unwrap();
        agent.add_files(name, DatasetKind::LidarScan, vec![file], &Origin::default()).await.unwrap();
        agent.stop().await;
    });
}

/// The median of three runs, in Mbit/s.
fn goodput_of(mut seconds: impl FnMut() -> f64) -> f64 {
    let mut runs = [(); 3].map(|()| seconds());
    runs.sort_by(f64::total_cmp);
    8.0 * GOODPUT_BYTES as f64 / 1e6 / runs[1]
}

fn fetched(near: &Host, far: &Host, flags: &[&str]) -> f64 {
    let team = team_file(flags);
    let (mut holder, mut op) = (near.take(member(&team)), far.take(member(&team)));
    add_noise(&holder, "noise", GOODPUT_BYTES);
    holder.launch(&[]);
    op.launch(&[]);
    goodput_of(|| {
        eventually("they agree", || op.peers() == 1 && agree(&[&holder, &op], "datasets"));
        let began = Instant::now();
        op.json(&["fetch", "noise", "--timeout", "600"]);
        let took = began.elapsed();
        op.json(&["drop", "noise"]);
        took.as_secs_f64()
    })
}

fn copied(near: &Host, far: &Host) -> f64 {
    let copy = |host: &Host, role| {
        let mut command = host.command("python3");
        command.arg(python("tcp_copy.py")).args([role, "10.0.0.1", &GOODPUT_BYTES.to_string()]);
        let mut process = Process(command.stdout(Stdio::piped()).spawn().unwrap());
        (process.first_line(), process)
    };
    goodput_of(|| {
        let _server = copy(near, "serve");
        copy(far, "get").0.parse().unwrap()
    })
}

pub(crate) fn goodput() {
    for loss in [0.0, 0.02, 0.1] {
        let (near, far) = (Host::new(), Host::new());
        let mut radio = near.radio(&far, BITS_PER_SEC);
        radio.lose(loss);
        for algorithm in ["cubic", "bbr"] {
            for (host, device) in [(&near, "near"), (&far, "far")] {
                host.run(&format!("ip route replace 10.0.0.0/24 dev {device} congctl {algorithm}"));
            }
            let (tcp, tls) = (copied(&near, &far), fetched(&near, &far, &[]));
            println!("goodput, {loss} lost, {algorithm}: TCP copy {tcp:.2} Mbit/s, TLS {tls:.2} ({:.2})", tls / tcp);
        }
        println!("goodput, {loss} lost: QUIC {:.2} Mbit/s", fetched(&near, &far, &["--quic"]));
    }
}

/// The median and the largest resident size of the agents, in MB.
fn memory(homes: &[Home]) -> [u64; 2] {
    let resident = |home: &Home| {
        let status = std::fs::read_to_string(format!("/proc/{}/status", home.agent.as_ref().unwrap().0.id())).unwrap();
        status
            .lines()
            .find_map(|line| line.strip_prefix("RssAnon:")?.trim().strip_suffix(" kB")?.parse::<u64>().ok())
            .unwrap()
    };
    let mut sizes = Vec::from_iter(homes.iter().map(|home| resident(home) / 1000));
    sizes.sort_unstable();
    [sizes[sizes.len() / 2], sizes[sizes.len() - 1]]
}

/// The soak's agents are each linked to those this far ahead.
const CHORDS: [usize; 2] = [1, 7];

/// Whether two of them are joined by links that are up.
fn has_route(links: &[[Link; 2]], from: usize, to: usize) -> bool {
    let up = (0..SOAK_AGENTS).flat_map(|agent| [0, 1].map(|chord| (agent, chord)));
    let up = up.filter(|(agent, chord)| matches!(links[*agent][*chord].signal(), Signal::Up { .. }));
    let up = Vec::from_iter(up.map(|(agent, chord)| [agent, (agent + CHORDS[chord]) % SOAK_AGENTS]));
    let mut reached = vec![from];
    while let Some(link) = up.iter().find(|link| reached.contains(&link[0]) != reached.contains(&link[1])) {
        reached.extend(link);
    }
    reached.contains(&to)
}

/// A ring of processes with a chord from each. Every second there are two edits, and one link changes its state. Every
/// five seconds an agent fetches a dataset of 2 MB, and drops it again.
pub(crate) fn soak() {
    let minutes: u64 = std::env::var("MUSTER_SOAK_MINUTES").map_or(30, |minutes| minutes.parse().unwrap());
    let is_editing = std::env::var_os("MUSTER_SOAK_NO_EDITS").is_none();
    let (team, mut rng) = (team_file(&[]), fastrand::Rng::with_seed(1));
    let mut homes = Vec::from_iter((0..SOAK_AGENTS).map(|_| member(&team)));
    for (number, home) in homes.iter_mut().enumerate() {
        add_noise(home, &format!("noise {number}"), 2_000_000);
        home.start(&format!("UAV{number}"), &[]);
    }
    let links = Vec::from_iter(
        (0..SOAK_AGENTS).map(|from| CHORDS.map(|step| homes[(from + step) % SOAK_AGENTS].link(Signal::GOOD))),
    );
    let restart = |homes: &mut [Home]| {
        for (number, home) in homes.iter_mut().enumerate() {
            home.start(&format!("UAV{number}"), &[&links[number][0].address(), &links[number][1].address()]);
        }
    };
    let settled = |homes: &[Home]| {
        let all = Vec::from_iter(homes);
        eventually("all agree", || ["team", "datasets", "a", "b"].iter().all(|doc| agree(&all, doc)));
    };
    restart(&mut homes);
    ["a", "b"].into_iter().for_each(|doc| drop(homes[0].insert(doc, "<urn:s> <urn:p> 0")));
    settled(&homes);
    println!("soak, at the start: {:?} MB (median, largest)", memory(&homes));

    let (began, mut edits) = (Instant::now(), 0);
    let fetches = std::thread::scope(|scope| {
        let mut fetches = Vec::new();
        for second in 1..=60 * minutes {
            std::thread::sleep((began + Duration::from_secs(second)).saturating_duration_since(Instant::now()));
            for doc in ["a", "b"] {
                // It is drawn in any case, so that the links fail alike with and without edits.
                let editor = &homes[rng.usize(..SOAK_AGENTS)];
                if is_editing {
                    editor.text(&["update", "--doc", doc, &insertion(0, edits, 10)]);
                    edits += 1;
                }
            }
            let signal =
                rng.choice([Signal::GOOD, Signal::GOOD, Signal::GOOD, Signal::WEAK, Signal::Cut, Signal::Silent]);
            links[rng.usize(..SOAK_AGENTS)][rng.usize(..2)].set_signal(signal.unwrap());
            if second % 5 == 0 {
                let receiver = second as usize / 5 % SOAK_AGENTS;
                let holder = (receiver + rng.usize(1..SOAK_AGENTS)) % SOAK_AGENTS;
                let (home, dataset, links) = (&homes[receiver], format!("noise {holder}"), &links);
                fetches.push(scope.spawn(move || {
                    let mut command = home.command(&["fetch", &dataset]);
                    let mut fetch = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
                    // A character for each second: whether there was a way to the holder.
                    let mut routes = String::new();
                    while fetch.try_wait().unwrap().is_none() {
                        routes.push(if has_route(links, receiver, holder) { '#' } else { '.' });
                        std::thread::sleep(Duration::from_secs(1));
                    }
                    let fetch = fetch.wait_with_output().unwrap();
                    home.output(&["drop", &dataset]);
                    if !fetch.status.success() || routes.len() > 60 {
                        let said = String::from_utf8_lossy(&fetch.stderr);
                        println!("soak, UAV{receiver} from UAV{holder} at {second} s: {routes} {}", said.trim());
                    }
                    fetch.status.success()
                }));
            }
            if second % 180 == 0 {
                println!("soak, after {} min: {:?} MB", second / 60, memory(&homes));
            }
        }
        links.iter().flatten().for_each(|link| link.set_signal(Signal::GOOD));
        Vec::from_iter(fetches.into_iter().map(|fetch| fetch.join().unwrap()))
    });
    settled(&homes);
    assert_eq!(["a", "b"].map(|doc| homes[0].document(doc)["triples"].as_u64().unwrap() as usize), [1 + 5 * edits; 2]);
    homes.iter().for_each(|home| drop(home.text(&["check"])));
    let done = fetches.iter().filter(|done| **done).count();
    println!(
        "soak, {edits} edits, {done} of {} fetches, {:.0?}: {:?} MB",
        fetches.len(),
        began.elapsed(),
        memory(&homes)
    );
    restart(&mut homes);
    settled(&homes);
    println!("soak, restarted on the same data: {:?} MB", memory(&homes));
}
