//! The real window, under Xvfb.

use crate::{
    base_maps::{QUARTERS, write_quarters},
    geotiff::GeoTiff,
    screen::{Screen, shows_a_cloud},
    support::{Home, Process, eventually, expect_failure, shared},
};

/// Where things are in a fresh window of 1366 by 768.
const BOTH: [&str; 2] = ["319", "54"];
const BOX_TOOL: [&str; 2] = ["523", "54"];
const PUT_CARD_AWAY: [&str; 2] = ["1350", "121"];
const SAVE_PICTURE: [&str; 2] = ["1275", "93"];
const SAVE_AS_PNG: [&str; 2] = ["925", "551"];
const FETCH: [&str; 2] = ["480", "693"];

fn fetch_and_orbit(scene: &[&str]) {
    let (screen, home) = (Screen::new(&[]), Home::new());
    let station = Process(
        home.command(&[&["demo", "--offline"], scene].concat()).env("DISPLAY", &screen.display).spawn().unwrap(),
    );
    let holders = || {
        let datasets = home.json(&["datasets", "--type", "point_cloud", "--home", "home/OP"]);
        datasets.as_array().unwrap().iter().map(|dataset| dataset["holders"].as_array().unwrap().len()).sum::<usize>()
    };
    eventually("the drones' scans and the old survey are known", || {
        home.path("home/OP/control.json").exists() && holders() == 4
    });
    eventually("the station is drawn", || {
        screen.pixels("100x20+1160+8").iter().any(|[red, _, blue]| red / 2 > *blue / 2 + 30)
    });
    screen.click(BOTH);
    assert!(!shows_a_cloud(&screen.view_3d()));

    screen.click(BOX_TOOL);
    screen.drag(["300", "280"], ["700", "500"]);
    eventually("the region's bar offers to fetch", || {
        screen.pixels("40x2+460+684").iter().all(|[red, _, blue]| red / 2 + 50 < blue / 2)
    });
    screen.click(FETCH);
    eventually("the clouds are fetched", || holders() == 7);
    eventually("the 3D view shows them", || shows_a_cloud(&screen.view_3d()));
    let before = screen.view_3d();
    eventually("the view has turned", || {
        // On a busy computer a whole drag may fall into one frame.
        screen.drag(["900", "350"], ["1050", "390"]);
        let after = screen.view_3d();
        shows_a_cloud(&after)
            && before.iter().zip(&after).filter(|(a, b)| a[1].abs_diff(b[1]) > 24).count() > after.len() / 8
    });
    station.terminate();
    assert_eq!(holders(), 7, "it is all still there");
}

#[test]
#[ignore = "needs Xvfb, xdotool and ImageMagick"]
fn the_3d_view_shows_the_town_once_it_is_fetched() {
    fetch_and_orbit(&[]);
}

#[test]
#[ignore = "needs Xvfb, xdotool, ImageMagick and the shared data"]
fn the_3d_view_shows_the_real_scene_once_it_is_fetched() {
    fetch_and_orbit(&["--scene", &shared("scene/red_rocks.laz")]);
}

#[test]
#[ignore = "needs Xvfb"]
fn a_display_without_opengl_and_a_dead_display_each_say_so() {
    let (screen, home) = (Screen::new(&["-extension", "GLX"]), Home::new());
    // With no vendor library to load, EGL has nothing to offer either.
    let without_egl = ("__EGL_VENDOR_LIBRARY_FILENAMES", home.path("none.json"));
    expect_failure(
        home.command(&["--offline"]).env("DISPLAY", &screen.display).envs([without_egl]),
        &["OpenGL", "muster agent"],
    );
    expect_failure(
        home.command(&["--offline"]).env("DISPLAY", "not a display"),
        &["display cannot be opened", "muster agent"],
    );
    assert!(!home.path("home").exists());
}

#[test]
#[ignore = "needs Xvfb, xdotool, ImageMagick and the shared data"]
fn a_base_map_and_a_cloud_from_the_command_line_are_drawn_and_the_3d_view_is_saved() {
    let (screen, home) = (Screen::new(&[]), Home::new());
    write_quarters(&home.path("world.map"));
    let arguments = ["--offline", "--basemap", "world.map", &shared("scene/red_rocks.laz")];
    let station = Process(home.command(&arguments).env("DISPLAY", &screen.display).spawn().unwrap());
    // Its card comes with that, and may come after its points.
    eventually("the cloud's row is selected", || {
        screen.pixels("10x4+140+210").iter().all(|[red, _, blue]| red / 2 + 15 < blue / 2)
    });
    eventually("the 3D view shows the cloud", || {
        screen.click(PUT_CARD_AWAY);
        shows_a_cloud(&screen.view_3d()) && shows_a_cloud(&screen.pixels("200x200+1090+280"))
    });
    eventually("the map shows it on the base map's north-western tile", || {
        let map = screen.pixels("540x480+225+130");
        // The dark theme veils tiles by half.
        let is_tile = |pixel: &&[u8; 3]| (0..3).all(|at| pixel[at].abs_diff(QUARTERS[0][at] / 2 + 12) < 5);
        shows_a_cloud(&map) && map.iter().filter(is_tile).count() > map.len() / 20
    });
    screen.click(SAVE_PICTURE);
    eventually("the picture is saved", || {
        screen.click(SAVE_AS_PNG);
        image::open(home.path("picture.png")).is_ok()
    });
    let picture = image::open(home.path("picture.png")).unwrap().into_rgb8();
    let pixels = picture.as_chunks().0;
    assert!(picture.width() < 600 && shows_a_cloud(&pixels[pixels.len() / 3..pixels.len() * 2 / 3]));
    station.terminate();
}

#[test]
#[ignore = "needs Xvfb and ImageMagick"]
fn an_orthophoto_is_draped_on_the_terrain_the_right_way_round() {
    let (screen, home, file) = (Screen::new(&[]), Home::new(), GeoTiff::of([200, 200]));
    home.write("slope.tif", file.heights(|[column, _]| 100.0 + column as f32 / 8.0));
    home.write("field.tif", file.picture(|[_, row]| if row < 100 { [220, 20, 20, 255] } else { [20, 20, 220, 255] }));

    let station = Process(
        home.command(&["--offline", "--no-discovery", "slope.tif", "field.tif"])
            .env("DISPLAY", &screen.display)
            .spawn()
            .unwrap(),
    );
    eventually("the red north lies beyond the blue south", || {
        [BOTH, PUT_CARD_AWAY].into_iter().for_each(|place| screen.click(place));
        let pixels = screen.view_3d();
        let [red, blue] = [0, 2].map(|channel| {
            Vec::from_iter((0..pixels.len()).filter(|at| pixels[*at][channel] > 140 && pixels[*at][2 - channel] < 40))
        });
        red.len().min(blue.len()) > pixels.len() / 20 && red[red.len() / 2] < blue[blue.len() / 2]
    });
    station.terminate();
}
