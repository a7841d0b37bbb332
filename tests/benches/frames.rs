//! The UI thread's CPU time for each frame, painting aside, with a large store and much going on.

use std::{sync::Arc, time::Duration};

use cpu_time::ThreadTime;
use eframe::egui::{Event, Modifiers, PointerButton, Vec2, pos2};
use muster_agent::{Agent, Config, Fetch};
use muster_sim::Signal;

use crate::{
    operator::Operator,
    support::{Home, RUNTIME, eventually, shared},
};

const FRAME: Duration = Duration::from_millis(16);

/// Steps at about 60 frames a second for as long as `busy` holds, and prints what the frames took.
fn measure(what: &str, op: &mut Operator, mut busy: impl FnMut(&mut Operator, usize) -> bool) {
    let mut frames = Vec::new();
    while busy(op, frames.len()) {
        let began = ThreadTime::now();
        op.window.step();
        frames.push(began.elapsed());
        std::thread::sleep(FRAME);
    }
    frames.sort();
    let [median, high, worst] = [50, 99, 100].map(|percent| frames[(frames.len() - 1) * percent / 100]);
    println!("frames, {what}: {median:.2?} (median), {high:.2?} (99%), {worst:.2?} (worst) of {}", frames.len());
}

pub(crate) fn while_busy() {
    let (folder, scene) = (Arc::new(tempfile::tempdir().unwrap()), shared("scene/red_rocks.laz"));
    let (home, holder) = (folder.path().join("home"), Home::running("Holder", &[]));
    crate::history::fill(&home, 0..100_000, |revision| crate::insertion(0, revision, 10));
    RUNTIME.block_on(async {
        let agent = Agent::start(Config::new(&home)).await.unwrap();
        // They lie around the scene, 100 by 100.
        std::fs::write(folder.path().join("all.ttl"), crate::queries::grid(0..100, 100, [-105.25, 39.62])).unwrap();
        agent.import_document("datasets", &folder.path().join("all.ttl"), false).await.unwrap();
        agent.stop().await;
    });
    holder.text(&["import", &scene]);
    ["create", "unsubscribe"].into_iter().for_each(|verb| drop(holder.text(&["doc", verb, "log"])));
    let link = holder.link(Signal::Up { bits_per_sec: 4e6, delay: Duration::from_millis(25) });

    let mut op =
        Operator::open_home(folder, Some("OP"), |launch| launch.config.as_mut().unwrap().connect.push(link.address()));
    eventually("the holder's cloud is known", || RUNTIME.block_on(op.agent().dataset("red_rocks")).is_ok());
    ["Query tab", "Run", "10,001 results", "Revisions tab", "Document", "log", "100,000 revisions"]
        .into_iter()
        .for_each(|it| op.click(it));
    op.window.hover_at(pos2(600.0, 620.0));
    let before = op.names("Edit by");
    measure("scrolling the revisions", &mut op, |op, frames| {
        op.scroll([4000.0, 0.0]);
        frames < 500
    });
    assert_ne!(op.names("Edit by"), before, "the view did not scroll");

    let (agent, id) = (op.agent().clone(), RUNTIME.block_on(op.agent().dataset("red_rocks")).unwrap().id);
    let fetching = RUNTIME.spawn(async move { agent.fetch(&id, &Fetch::default()).await.unwrap() });
    let mut imports = 0;
    measure("during imports and a transfer", &mut op, |op, frames| {
        if frames % 30 == 0 && op.names("Importing").is_empty() {
            op.drop_files(&[scene.clone().into()]);
            imports += 1;
        }
        // An import sends the map to its cloud, and all the datasets should be in view.
        if frames % 30 == 15 {
            egui_kittest::kittest::Queryable::get_by_label(&op.window, "Fit all data").click_accesskit();
        }
        !fetching.is_finished()
    });
    RUNTIME.block_on(fetching).unwrap();
    assert!(imports > 1 && op.names("Imported red_rocks").len() + op.names("Importing").len() > 0);
}

/// Drags the map to and fro over Florence, at the size of the whole window, beside the same with no base map.
pub(crate) fn panning() {
    for has_map in [false, true] {
        let mut op = Operator::open_empty("OP");
        op.click("Close");
        if has_map {
            op.drop_files(&[shared("basemaps/firenze_vector.pmtiles").into()]);
            op.wait_for("Added the base map");
        }
        op.go_to("43.772, 11.255");
        (0..4).for_each(|_| op.click("Zoom out"));
        let (middle, mut most_names) = (pos2(660.0, 400.0), 0);
        let button = |pos, pressed| Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        measure(if has_map { "panning a vector map" } else { "panning with no map" }, &mut op, |op, frames| {
            // Strokes of 30 frames, at 12 points a frame, which turn a little each time.
            let way = Vec2::angled((frames / 30) as f32 * 0.5) * 12.0 * (frames % 30) as f32;
            op.window.input_mut().events.push(match frames % 30 {
                0 => button(middle, true),
                29 => button(middle + way, false),
                _ => Event::PointerMoved(middle + way),
            });
            most_names = most_names.max(op.texts_in("Map").len());
            frames < 1500
        });
        println!("frames, texts on the map: at most {most_names}");
        assert_eq!(most_names > 40, has_map);
    }
}
