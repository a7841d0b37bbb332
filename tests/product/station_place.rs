//! The place comes first, and all else appears when it has something to say.

use eframe::egui::{Key, Rect, pos2};
use egui_kittest::kittest::{NodeT, Queryable};
use muster_agent::{Annotation, Mark, MarkerKind};
use muster_spatial::{LocalFrame, Region};

use crate::{
    operator::{Operator, exact},
    photo_review::write_flight,
    photos::PLACE,
    support::{Home, RUNTIME, eventually},
    vector_maps::assert_no_collisions,
};

fn share_of_window(op: &Operator) -> f32 {
    let views = ["Map", "3D view"].into_iter().filter_map(|view| op.window.query_by_label(view));
    views.map(|view| view.rect().area()).sum::<f32>() / (1366.0 * 768.0)
}

#[test]
fn the_place_has_most_of_the_window_until_the_drawer_is_opened() {
    let mut op = Operator::open(exact(200.0));
    ["West: On", "North: On", "South photos: On", "Latest: "].into_iter().for_each(|text| op.wait_for(text));
    assert!(share_of_window(&op) >= 0.6 && op.names("Put the card away").is_empty(), "{}", share_of_window(&op));

    // The bar offers only what would do something.
    op.draw_box((0.05, 0.4), (0.15, 0.6));
    op.wait_for("100% covered");
    assert_eq!(op.names("Cover "), [""; 0]);
    op.fetch_the_region();
    op.wait_for("points from 1 dataset");
    op.wait_until("there is no more to fetch", |op| op.names("Fetch ").is_empty());
    assert!(share_of_window(&op) >= 0.6 && op.window.query_by_label("SPARQL").is_none());

    op.click("Show the SPARQL");
    assert!(op.sparql().contains("geof:sfIntersects") && share_of_window(&op) < 0.5);
    op.wait_for("Latest: ");
    ["Close the drawer", "3D alone"].into_iter().for_each(|text| op.click(text));
    assert!(op.window.query_by_label("Map").is_none() && share_of_window(&op) >= 0.6);
    op.click("West: Here");
    op.wait_for("Hold to free its space");
    op.click("Put the card away");
    assert_eq!(op.names("Hold to free its space"), [""; 0]);

    // A scan has its flight's photos under it, and the filter finds either.
    let [scan, photos] = ["West: Here", "West photos: "].map(|text| op.place_of(text));
    assert!(photos.left() > scan.left() && (0.0..90.0).contains(&(photos.top() - scan.top())));
    op.type_into("Filter the data", "uav1 CLOUD");
    op.wait_until("one is left", |op| op.names(": On UAV").len() == 1 && op.names("North: On").len() == 1);
}

fn mark(op: &Operator, name: &str, metres: [f64; 2]) -> Annotation {
    let marker = Annotation::new(name, Mark::Marker(MarkerKind::Hazard, LocalFrame::at(PLACE).lon_lat_from(metres)));
    RUNTIME.block_on(op.agent().annotate(&marker)).unwrap();
    marker
}

#[test]
fn labels_keep_clear_of_each_other_of_pins_and_of_buttons() {
    let mut op = Operator::open_empty("OP");
    op.click("Close");
    assert_eq!(op.names("In sync"), [""; 0], "it is alone");
    op.go_to("-33.25, -70.5");
    let mut rng = fastrand::Rng::with_seed(1);
    for number in 0..24 {
        mark(&op, &format!("Rubble heap {number}"), [rng.f64(), rng.f64()].map(|share| 30.0 * share));
    }
    op.wait_until("all are there", |op| op.names("Pin: ").len() == 24);
    let texts = Vec::from_iter(op.texts_in("Map").into_iter().filter(|(text, ..)| text.starts_with("Rubble")));
    assert!(texts.len() > 8, "{texts:?}");
    assert_no_collisions(&texts);
    let controls = op.window.query_all_by_label_contains("Pin: ").chain(op.window.query_all_by_label_contains("Zoom"));
    let controls = Vec::<Rect>::from_iter(controls.map(|control| control.rect()));
    assert!(texts.iter().all(|(_, text, _)| controls.iter().all(|control| !control.intersects(*text))));
}

#[test]
fn dragging_along_the_strip_shows_the_map_as_it_was_and_the_log_is_filtered_and_saved() {
    let mut op = Operator::open_empty("OP");
    op.click("Close");
    let other = Home::running("UAV2", &[&op.agent().addresses()[0]]);
    op.wait_for("1 of 1 in contact");
    op.go_to("-33.25, -70.5");
    other.insert("notes", "<urn:bridge> <urn:state> 'closed'");
    op.wait_for("UAV2 gave “bridge” the “state” “closed”");
    let first = mark(&op, "Bridge", [0.0, 0.0]);
    mark(&op, "Ford", [20.0, 0.0]);
    RUNTIME.block_on(op.agent().remove_annotation(&first)).unwrap();
    op.wait_until("the strip tells it", |op| {
        op.names("Latest: ").concat().ends_with("removed the hazard marker “Bridge”")
    });

    let (strip, mut seen) = (op.place_of("History strip"), Vec::new());
    for x in (0..strip.width() as u32).step_by(7).map(|x| strip.left() + x as f32 + 1.0) {
        op.gesture(&[strip.center(), [x, strip.center().y].into()]);
        let (latest, pins) = (op.names("Latest: ").concat(), |op: &Operator| op.names("Pin: ").join(", "));
        let expected = match latest.rsplit("  ").next().unwrap() {
            "OP added the hazard marker “Bridge”" => "Pin: Bridge",
            "OP added the hazard marker “Ford”" => "Pin: Bridge, Pin: Ford",
            "OP removed the hazard marker “Bridge”" => break,
            "OP introduced itself" => "",
            _ => continue,
        };
        op.wait_until(expected, |op| pins(op) == expected && op.names("Back to now").len() == 1);
        seen.push(expected);
    }
    op.wait_until("it is the present", |op| op.names("Pin: ") == ["Pin: Ford"] && op.names("Back to now").is_empty());
    assert!(seen.contains(&"Pin: Bridge, Pin: Ford") || seen.contains(&"Pin: Bridge"), "{seen:?}");

    ["Revisions tab", "Author", "UAV2"].into_iter().for_each(|text| op.click(text));
    op.wait_until("only its own are listed", |op| op.names("Logged: ").iter().all(|line| line.contains("UAV2")));
    ["Author", "Everyone", "Document", "markers"].into_iter().for_each(|text| op.click(text));
    op.wait_until("only markers are", |op| op.names("Logged: ").len() == 3 && op.names("hazard marker").len() == 4);
    let file = op.folder.path().join("log.csv");
    op.click("Save the log");
    op.type_into("File name", file.to_str().unwrap());
    op.window.key_press(Key::Enter);
    op.wait_for("Saved ");
    let saved = std::fs::read_to_string(file).unwrap();
    assert!(saved.starts_with("\u{feff}time,author,") && saved.contains("\"UAV2 gave “bridge”"), "{saved}");
}

#[test]
fn a_flight_on_a_drone_is_browsed_and_a_find_is_marked_for_the_team() {
    let (mut op, drone) = (Operator::open_empty("OP"), Home::new());
    write_flight(&drone, 12);
    drone.json(&["import", "flight"]);
    let mut drone = drone;
    drone.start("UAV0", &[&op.agent().addresses()[0]]);
    ["Close", "flight: ", "See the photos"].into_iter().for_each(|text| op.click(text));
    ["1 of 12", "Looked at by OP"].into_iter().for_each(|text| op.wait_for(text));
    (0..8).for_each(|_| {
        op.window.key_press(Key::ArrowRight);
        op.window.run_steps(2);
    });
    ["9 of 12", "Photo: 08.jpg", "a click marks a find"].into_iter().for_each(|text| op.wait_for(text));

    let picture = op.place_of("Photo: 08.jpg");
    op.gesture(&[picture.lerp_inside([0.5, 0.25])]);
    op.wait_for("the ground is taken as level");
    op.click("Mark a victim");
    op.click("Find: Victim 1");
    op.wait_for("08.jpg, 64 by 48");
    eventually("the team knows", || {
        drone.summaries().contains(&"OP added the victim marker “Victim 1”, seen in “08.jpg”".into())
    });
    let mut marker = RUNTIME.block_on(op.agent().annotations(None)).unwrap().remove(0);
    let Mark::Marker(_, place) = marker.mark else { panic!() };
    // Its camera was 240 m east and 100 m up, and saw 50 m to the north.
    assert!(place.distance_m(LocalFrame::at(PLACE).lon_lat_from([240.0, 25.0])) < 0.5, "{place:?}");
    assert!(marker.note.starts_with("Seen in 08.jpg") && marker.find.clone().unwrap().radius_m > Some(5.0));
    eventually("it knows what has been looked at", || {
        drone.summaries().contains(&"OP looked at the photo “00.jpg”".into())
    });
    assert!(RUNTIME.block_on(op.agent().photos("flight")).unwrap().iter().any(|photo| !photo.held));

    // Once it is moved by hand, the camera's errors say nothing of it.
    marker.mark = Mark::Marker(MarkerKind::Victim, PLACE);
    RUNTIME.block_on(op.agent().annotate(&marker)).unwrap();
    let find = RUNTIME.block_on(op.agent().annotations(None)).unwrap().remove(0).find.unwrap();
    assert_eq!((find.photo.as_str(), find.radius_m), ("08.jpg", None));
}

#[test]
fn a_sector_is_shown_clear_of_its_card_and_names_its_missions() {
    let mut op = Operator::open_empty("OP");
    op.click("Close");
    let sector = Region::from_argument("15.560,58.390,15.566,58.391").unwrap();
    RUNTIME.block_on(op.agent().annotate(&Annotation::new("East: ridge?", Mark::Region(sector.into())))).unwrap();
    ["East: ridge?: ", "Go to"].into_iter().for_each(|text| op.click(text));
    let (card, map) = (op.place_of("Use this region"), op.place_of("Map"));
    op.window.hover_at(pos2(card.left() - 24.0, map.bottom() - 100.0));
    op.wait_until("the pointer is east of it", |op| op.numbers("58.3").get(1).is_some_and(|lon| *lon > 15.566));

    ["Use this region", "Missions for a pilot"].into_iter().for_each(|text| op.click(text));
    op.stroke("Map", &[(0.4, 0.5)]);
    op.wait_for(" sortie");
    ["Save the missions", "Drives and cards"].into_iter().for_each(|text| op.click(text));
    op.wait_until("the root is listed", |op| op.window.query_by_label("/").is_some());
    let field = op.window.get_by_label("File name");
    assert!(field.accesskit_node().placeholder().unwrap().starts_with("East- ridge--"));
}
