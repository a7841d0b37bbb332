//! Positions, shown and typed.

use muster_spatial::{
    LonLat,
    coordinates::{Notation, read},
};

use crate::operator::Operator;

const LINKOPING: LonLat = LonLat { lon: 15.5732, lat: 58.39412 };
const SYDNEY: LonLat = LonLat { lon: 151.2153, lat: -33.8568 };
const LOS_ANGELES: LonLat = LonLat { lon: -118.25, lat: 34.05 };

/// The UTM figures are pyproj's.
#[test]
fn positions_are_read_as_people_write_them() {
    assert_eq!(Notation::Mgrs.write(LINKOPING), "33V WE 33508 72732");
    assert_eq!(Notation::Utm.write(SYDNEY), "56H 334900 6252288");
    for (text, place) in [
        ("58,39412; 15,5732", LINKOPING),
        ("58,39412, 15,5732", LINKOPING),
        ("58.39412,15.5732", LINKOPING),
        ("N 58 23.647 E 15 34.392", LINKOPING),
        ("15°34'23.5\"e, 58°23'38.8\"n", LINKOPING),
        ("33vwe3350872732", LINKOPING),
        ("33N 533508 6472732", LINKOPING),
        ("56S 334900 6252288", SYDNEY),
        ("−33 51 24.5 151 12 55.1", SYDNEY),
        ("11S 384629 3768404", LOS_ANGELES),
        ("34.05N 118.25W", LOS_ANGELES),
    ] {
        assert!(read(text).unwrap().distance_m(place) < 2.0, "{text}");
    }
    for text in
        ["", "58.4", "91, 15", "58 61 15 0", "58N 15N", "-33S 151E", "33C 533508 6472732", "33V WE 335 72", "inf nan"]
    {
        assert!(read(text).unwrap_err().contains("not a position"), "{text}");
    }
}

#[test]
fn every_notation_reads_back_and_no_slip_of_the_finger_panics() {
    let mut random = fastrand::Rng::with_seed(6);
    let slips = Vec::from_iter("0159 ,.-NSEWVXZAIO°å".chars());
    for _ in 0..5000 {
        let place = LonLat { lon: random.f64() * 360.0 - 180.0, lat: random.f64() * 180.0 - 90.0 };
        for (notation, _) in Notation::ALL {
            let text = notation.write(place);
            assert!(read(&text).unwrap().distance_m(place) < 2.5, "{text}");
            let mut typed = Vec::from_iter(text.chars());
            for _ in 0..2 {
                let at = random.usize(..typed.len());
                typed.splice(at..=at, random.choice(&slips).copied().filter(|_| random.bool()));
                assert!(read(&String::from_iter(&typed)).ok().is_none_or(LonLat::is_on_earth));
            }
        }
    }
}

#[test]
fn the_map_goes_to_a_typed_position_and_shows_it_in_the_chosen_notation() {
    let mut op = Operator::open_demo();
    op.click("Notation");
    op.click("MGRS");
    for (typed, shown) in [("Narnia", "not a position"), ("-33.8568, 151.2153", "56H LH 34")] {
        op.type_into("Go to a position", typed);
        op.window.key_press(eframe::egui::Key::Enter);
        op.window.run_steps(3);
        op.stroke("Map", &[(0.5, 0.5)]);
        op.wait_for(shown);
    }
}
