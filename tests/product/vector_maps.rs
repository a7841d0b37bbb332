//! Real vector maps, in both schemas.

use eframe::egui::{Rect, emath::Rot2, vec2};

use crate::{operator::Operator, support::shared};

pub(crate) fn assert_no_collisions(texts: &[(String, Rect, f32)]) {
    for (number, (text, rect, angle)) in texts.iter().enumerate() {
        let spots = (0..=20).map(|step| {
            rect.min + Rot2::from_angle(*angle) * vec2(rect.width() * step as f32 / 20.0, rect.height() / 2.0)
        });
        for spot in spots {
            let lies_on = |(_, other, angle): &&(String, Rect, f32)| {
                other.contains(other.min + Rot2::from_angle(-angle) * (spot - other.min))
            };
            // The graticule's labels and the scale are not placed with the names.
            let is_name = text.chars().filter(|letter| letter.is_alphabetic()).count() > 2;
            let hit = texts[..number].iter().find(lies_on).filter(|_| is_name);
            assert!(hit.is_none(), "{text} lies on {hit:?}");
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn streets_are_found_by_name_and_their_names_do_not_collide() {
    for (file, typed, street) in [
        ("vector_maps/monaco_protomaps_v4.pmtiles", "rue grimaldi", "Rue Grimaldi"),
        ("vector_maps/monaco_openmaptiles.mbtiles", "RUE GRIMALDI", "Rue Grimaldi"),
        ("basemaps/firenze_vector.pmtiles", "via de benci", "Via de"),
    ] {
        let mut op = Operator::open_empty("OP");
        op.drop_files(&[shared(file).into()]);
        op.wait_for("Added the base map");
        op.go_to(typed);
        op.wait_until(file, |op| {
            op.texts_in("Map").iter().any(|(text, _, angle)| text.starts_with(street) && *angle != 0.0)
        });
        op.click("Zoom out");
        op.wait_until("there are many names", |op| {
            op.texts_in("Map").iter().filter(|(.., angle)| *angle != 0.0).count() >= 3
        });
        assert_no_collisions(&op.texts_in("Map"));
        assert!(op.names("damaged").is_empty());
    }
}

#[test]
#[ignore = "needs the shared data"]
fn a_file_in_another_schema_still_shows_its_names_and_a_damaged_one_says_so() {
    let mut op = Operator::open_empty("OP");
    op.drop_files(&[shared("basemaps/world_cities.mbtiles").into()]);
    op.wait_for("Added the base map");
    op.type_into("Go to a position", "paris");
    op.wait_for("Paris: cities");

    let mut bytes = std::fs::read(shared("vector_maps/monaco_protomaps_v4.pmtiles")).unwrap();
    let tiles_start = u64::from_le_bytes(*bytes[56..].first_chunk().unwrap()) as usize;
    bytes[tiles_start..].iter_mut().step_by(97).for_each(|byte| *byte ^= 0x55);
    let file = op.folder.path().join("broken.pmtiles");
    std::fs::write(&file, bytes).unwrap();
    op.drop_files(&[file]);
    op.go_to("43.735, 7.42");
    op.wait_for("broken.pmtiles is damaged");
}
