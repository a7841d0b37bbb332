//! The station's map, query, 3D and revision views.

use eframe::egui::Color32;
use muster::station::{Lanes, Team, theme};
use muster_sim::Demo;
use muster_spatial::LonLat;

use crate::{operator::Operator, support::RUNTIME};

#[test]
fn the_operator_draws_a_region_fetches_it_orbits_it_and_reads_its_history() {
    let mut op = Operator::open_demo();
    ["3 of 3 in contact", "West: On UAV0", "North: On UAV1", "South: On UAV2"]
        .into_iter()
        .for_each(|text| op.wait_for(text));

    // A polygon in the west finds one scan. Another kind of data finds none.
    ["Query tab", "Polygon"].into_iter().for_each(|text| op.click(text));
    [(0.2, 0.3), (0.29, 0.36), (0.26, 0.64), (0.2, 0.3)].into_iter().for_each(|corner| op.stroke_town(&[corner]));
    op.wait_for("Result: West");
    assert!(
        op.names("Result: ").len() == 1
            && op.sparql().contains("geof:sfIntersects")
            && op.sparql().contains("aiics:points_cloud")
    );
    op.click("Kind of data");
    op.click("Images");
    op.wait_for("0 results");
    op.click("Kind of data");
    op.click("Point clouds");

    // A box across the town finds all three. The query can be edited, and a mistake is explained.
    op.draw_box((0.26, 0.23), (0.86, 0.77));
    op.wait_for("3 results");
    let generated = op.sparql();
    op.type_sparql(&generated.replace("ORDER BY", "ORDER"));
    op.wait_for("syntax error at line");
    op.type_sparql(&format!("{generated} LIMIT 2"));
    op.wait_for("2 results");
    op.click("Reset");
    op.wait_for("3 results");

    // Over slow links the clouds show coarsely long before they are whole.
    let Team::Demo(demo) = op.team().clone() else { unreachable!() };
    demo.links().iter().for_each(|link| link.link.set_signal(muster_sim::Signal::WEAK));
    op.click("Fetch all");
    op.wait_for("points from 3 datasets");
    let total: u64 =
        RUNTIME.block_on(demo.operator().datasets(None, None)).unwrap().iter().map(|dataset| dataset.points).sum();
    assert!(op.points_in_3d() < total && op.names("Transfer rate plot").len() == 1);
    op.click("Pause West");
    op.wait_for("paused");
    op.click("Resume West");
    demo.links().iter().for_each(|link| link.link.set_signal(muster_sim::Signal::PERFECT));
    op.wait_until("all is in 3D", |op| op.points_in_3d() == total && op.names("100%").len() >= 3);
    let facing = op.names("facing");
    op.stroke("3D view", &[(0.3, 0.5), (0.4, 0.5), (0.6, 0.55)]);
    assert_ne!(op.names("facing"), facing);

    // The graph grows by itself, and the fetch has left its own revisions.
    op.click("Revisions tab");
    let before = op.names("Edit by UAV");
    op.wait_until("a drone edits", |op| op.names("Edit by UAV").iter().any(|edit| !before.contains(edit)));
    op.click("Document");
    op.click("datasets");
    op.click("Edit by OP");
    op.wait_for("INSERT DATA");
    assert!(op.names("INSERT DATA")[0].contains("aiics:has"));
    let node = op.place_of("Edit by OP").center();
    op.window.hover_at(node);
    op.wait_until("it has scrolled to the start", |op| {
        op.scroll([400.0, 0.0]);
        !op.names("The empty root").is_empty()
    });
    op.click("The empty root");
    op.click("Query as it was then");
    op.wait_for("0 results");
}

#[test]
fn the_operator_colours_picks_measures_and_clips_in_3d() {
    let mut op = Operator::open_demo();
    ["West: On", "North: On", "South: On"].into_iter().for_each(|text| op.wait_for(text));
    op.draw_box((0.26, 0.23), (0.4, 0.77));
    op.fetch_the_region();
    let total: u64 = RUNTIME.block_on(op.agent().datasets(None, None)).unwrap().iter().map(|it| it.points).sum();
    op.wait_until("all is in 3D", |op| op.points_in_3d() == total);
    for (colouring, entry) in [("Class", "Legend: Building"), ("Source", "Legend: West")] {
        op.click("Colour by");
        op.click(colouring);
        op.wait_for(entry);
    }

    op.click("View from above");
    let numbers_at = |op: &mut Operator, place, words| {
        // Sooner, it would be a double click.
        op.window.run_steps(15);
        op.wait_until("the view is sharp", |op| op.names("sharpening").is_empty());
        op.stroke("3D view", &[place]);
        op.numbers(words)
    };
    let (west, east) = ((0.25, 0.5), (0.6, 0.6));
    let [from, to] = [west, east].map(|place| numbers_at(&mut op, place, "at height"));
    let across = LonLat { lat: from[0], lon: from[1] }.distance_m(LonLat { lat: to[0], lon: to[1] });
    assert!(from[1] < to[1] && from[0] > to[0] && across > 100.0, "{from:?} {to:?}");
    op.click("Measure");
    let [_, measured] = [west, east].map(|place| numbers_at(&mut op, place, "m across"));
    assert!((measured[1] - across).abs() < 0.003 * across + 0.2, "{measured:?} for {across}");
    assert!((measured[2] - (from[2] - to[2]).abs()).abs() < 0.02);

    // The region is narrower than the view, which the clouds would fill if they were not clipped.
    op.click("Measure");
    op.click("Clip");
    assert!(numbers_at(&mut op, (0.2, 0.5), "at height").is_empty());
    assert_eq!(numbers_at(&mut op, (0.5, 0.5), "at height").len(), 3);
}

#[test]
fn the_operator_splits_the_team_and_watches_it_fork_elect_and_merge() {
    let mut op = Operator::open_demo();
    op.use_screen(true);
    op.wait_for("3 of 3 in contact");
    op.wait_for("changed its “wind m per s”");
    ["Revisions tab", "Document", "weather"].into_iter().for_each(|text| op.click(text));
    op.wait_for("is master");
    op.click("Network tab");
    op.click("Split the team");
    op.wait_for("1 of 3 in contact");
    op.wait_for("UAV2: ");

    let Team::Demo(demo) = op.team().clone() else { unreachable!() };
    let weather = |agent: usize| {
        RUNTIME
            .block_on(demo.agents()[agent].status())
            .unwrap()
            .documents
            .into_iter()
            .find(|doc| doc.name == Demo::WEATHER)
            .unwrap()
    };
    op.wait_until("each side has a master", |_| {
        weather(0).master.zip(weather(3).master).is_some_and(|(near, far)| near != far)
    });
    let apart = [weather(0).head, weather(3).head];
    op.wait_until("both sides have edited", |_| weather(0).head != apart[0] && weather(3).head != apart[1]);
    op.click("Revisions tab");
    let merges = op.names("Merge of");

    op.click("Network tab");
    op.click("Restore all");
    op.click("Revisions tab");
    op.wait_until("the branches merge", |op| op.names("Merge of").iter().any(|merge| !merges.contains(merge)));
    op.wait_for("merged 2 branches of “weather”, last edited");
    op.click("Merge of");
    op.wait_for("aiics:wind_m_per_s");
    op.wait_until("one master is left", |_| weather(0).master.is_some() && weather(0).master == weather(3).master);
}

#[test]
fn no_line_of_the_revision_graph_runs_through_a_revision() {
    let (mut rng, mut lanes) = (fastrand::Rng::with_seed(1), Lanes::default());
    let mut edges = 0;
    for column in 0..400usize {
        let parents = std::collections::BTreeSet::from_iter(
            (0..rng.usize(1..4).min(column)).map(|_| rng.usize(column.saturating_sub(6)..column)),
        );
        edges += parents.len();
        lanes.add(&Vec::from_iter(parents));
    }
    assert_eq!(lanes.edges(0..400).count(), edges);
    assert!(
        lanes
            .edges(0..400)
            .all(|edge| (edge.parent + 1..edge.child).all(|between| lanes.lane_of(between) != edge.lane))
    );
    assert!(lanes.edges(200..210).eq(lanes.edges(0..400).filter(|edge| edge.child >= 200 && edge.parent < 210)));
}

#[test]
fn text_has_a_contrast_of_at_least_4_5_in_both_themes() {
    let luminance = |colour: Color32| {
        let linear = eframe::egui::Rgba::from(colour);
        0.2126 * linear.r() + 0.7152 * linear.g() + 0.0722 * linear.b() + 0.05
    };
    for colours in [&theme::DARK, &theme::LIGHT] {
        let texts = [colours.text, colours.muted, colours.accent, colours.good, colours.warning, colours.bad]
            .into_iter()
            .chain(colours.agents);
        let grounds = [colours.ground, colours.panel, colours.raised, colours.selected, colours.map.void];
        for (text, ground) in
            texts.flat_map(|text| grounds.map(|ground| (text, ground))).chain([(colours.on_accent, colours.accent)])
        {
            let ratio = luminance(text) / luminance(ground);
            assert!(ratio.max(1.0 / ratio) >= 4.5, "{text:?} on {ground:?}");
        }
    }
}
