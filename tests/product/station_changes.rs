//! The demo's story: the scans disagree, they are lined up, and the fallen houses and the slide are found.

use eframe::egui::Key;
use muster::station::Team;
use muster_agent::DatasetKind;
use muster_sim::{Setup, Signal};
use muster_spatial::Region;
use oxigraph::model::Literal;

use crate::{operator::Operator, support::RUNTIME};

fn aligned(op: &Operator) -> usize {
    let clouds = RUNTIME.block_on(op.agent().datasets(None, Some(DatasetKind::PointCloud))).unwrap();
    clouds.iter().filter(|cloud| cloud.aligned.is_some()).count()
}

#[test]
fn the_demos_scans_are_lined_up_and_what_changed_is_listed_marked_and_scanned() {
    let mut op = Operator::open(Setup { time_factor: 200.0, signal: Signal::PERFECT, ..Setup::default() });
    ["Earthquake", "West: On", "North: On", "South: On", "Old survey: Here"]
        .into_iter()
        .for_each(|text| op.wait_for(text));
    op.window.key_press(Key::B);
    op.stroke_town(&[(-0.03, -0.0), (0.5, 0.5), (1.03, 1.0)]);
    op.fetch_the_region();
    op.wait_for("North, South and West lie up to");

    // A preview changes nothing.
    op.click("Line up…");
    ["West with Old survey", "Legend: Old survey", "points from 4 datasets"]
        .into_iter()
        .for_each(|text| op.wait_for(text));
    ["As it is", "Preview", "Cancel"].into_iter().for_each(|text| op.click(text));
    op.wait_for("points from 3 datasets");
    assert_eq!(aligned(&op), 0);
    ["Line up…", "Move 3 scans"].into_iter().for_each(|text| op.click(text));
    op.wait_for("3 scans moved");
    assert_eq!(aligned(&op), 3);
    op.click("Undo the line-up");
    op.wait_until("they are back", |op| aligned(op) == 0);
    op.wait_for("North, South and West lie up to");
    ["Line up…", "Move 3 scans"].into_iter().for_each(|text| op.click(text));
    op.wait_for("3 scans moved");

    op.click("What changed?");
    op.wait_for("changes from Old survey to");
    op.wait_until("both views have the legend", |op| op.names("Legend: No change").len() == 2);
    assert_eq!(op.names("unaligned"), [""; 0]);
    op.click("Before");
    op.wait_for("points from 1 dataset");
    assert_eq!(op.names("Legend: No change"), [""; 0]);
    op.click("After");
    op.wait_for("points from 3 datasets");

    // Just the buildings that have fallen are found, and beside them only the slide, on the northern hill.
    let regions = |pattern: &str| {
        let answer = RUNTIME
            .block_on(op.agent().query(&format!("SELECT ?wkt {{ ?it geo:hasGeometry ?wkt ; {pattern} }}")))
            .unwrap();
        let wkts = answer.into_table().1.into_iter().map(|mut row| Literal::try_from(row.remove(0).unwrap()).unwrap());
        Vec::from_iter(wkts.map(|wkt| Region::from_wkt(wkt.value()).unwrap()))
    };
    let Team::Demo(demo) = op.team() else { panic!("no demo") };
    let (compared, slide) =
        (regions("aiics:dataset_type aiics:change").remove(0), demo.world().part([0.2, 0.78], [0.36, 1.0]));
    let ruins = Vec::from_iter(demo.world().ruins.iter().copied().filter(|ruin| compared.contains(*ruin)));
    let fallen = regions("aiics:height_loss_m ?loss FILTER (?loss >= 1.5)");
    assert!(ruins.len() > 8 && ruins.iter().all(|ruin| fallen.iter().any(|footprint| footprint.contains(*ruin))));
    assert_eq!(fallen.len(), ruins.len());
    let (slid, others): (Vec<_>, Vec<_>) =
        regions("a aiics:Change").into_iter().partition(|it| slide.contains(it.inner_place().unwrap()));
    assert!(slid.iter().map(Region::area_m2).sum::<f64>() > 1200.0);
    assert!(others.iter().all(|change| ruins.iter().any(|ruin| ruin.distance_m(change.inner_place().unwrap()) < 16.0)));

    op.click("Mark change 1");
    op.wait_for("m³ lost: Hazard");
    op.click("Scan change 2");
    op.wait_for("Hold to approve");
    ["Changes tab", "Collapsed buildings"].into_iter().for_each(|text| op.click(text));
    op.wait_for(&format!("{} results", ruins.len()));
}
