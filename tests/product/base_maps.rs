//! What lies under the map: tiles from a server, and from files.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    path::Path,
    sync::{Arc, Mutex},
};

use sqlx::{Connection, SqliteConnection, sqlite::SqliteConnectOptions};

use crate::{
    operator::Operator,
    support::{Home, RUNTIME, eventually, shared},
};

/// North-west, north-east, south-west and south-east.
pub(crate) const QUARTERS: [[u8; 3]; 4] = [[200, 40, 40], [40, 160, 60], [40, 60, 200], [200, 180, 40]];

fn png(colour: [u8; 3]) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    image::RgbImage::from_pixel(256, 256, colour.into()).write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

/// The world in four tiles of one colour each.
pub(crate) fn write_quarters(path: &Path) {
    RUNTIME.block_on(async {
        let options = SqliteConnectOptions::new().filename(path).create_if_missing(true);
        let mut file = SqliteConnection::connect_with(&options).await.unwrap();
        let tables =
            "CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data); CREATE TABLE metadata (name, value);
            INSERT INTO metadata VALUES ('attribution', '<a href=\"x\">Drawn</a> for&nbsp;a test')";
        sqlx::raw_sql(tables).execute(&mut file).await.unwrap();
        for (number, colour) in (0..).zip(QUARTERS) {
            let insert = sqlx::query("INSERT INTO tiles VALUES (1, ?, ?, ?)").bind(number % 2).bind(1 - number / 2);
            insert.bind(png(colour)).execute(&mut file).await.unwrap();
        }
        file.close().await.unwrap();
    });
}

#[test]
fn a_file_is_enlarged_past_its_last_zoom_level_and_is_remembered() {
    let mut op = Operator::open_empty("OP");
    let file = op.folder.path().join("Wörld map.MBTILES");
    write_quarters(&file);
    op.drop_files(&[file]);
    op.wait_for("Drawn for a test");
    for (position, colour) in ["40, -100", "58, 15", "-30, -60", "-30, 140"].into_iter().zip(QUARTERS) {
        op.go_to(position);
        op.wait_until(position, |op| matches!(op.pictures_in("Map")[..], [(_, shown)] if shown == colour));
    }
    let mut op = op.reopen(|_| {});
    op.wait_for("Drawn for a test");
    op.go_to("58, 15");
    ["Layers list", "Stop showing Wörld map", "No base map here"].into_iter().for_each(|text| op.click(text));
}

#[test]
fn failed_tiles_are_asked_for_again_and_cached_ones_show_at_once() {
    let (server, asked) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(Vec::new())));
    let (address, heard) = (server.local_addr().unwrap(), asked.clone());
    let serving = std::thread::spawn(move || {
        for mut client in server.incoming().flatten() {
            let lines =
                Vec::from_iter(BufReader::new(&client).lines().map_while(Result::ok).take_while(|it| !it.is_empty()));
            match lines.first() {
                Some(line) if line == "STOP" => break,
                first => heard.lock().unwrap().extend(first.cloned()),
            }
            // Each tile fails the first time.
            let is_first = heard.lock().unwrap().iter().filter(|line| Some(*line) == lines.first()).count() == 1;
            let status = if is_first { "503 Busy" } else { "200 OK" };
            let (tile, head) =
                (png(QUARTERS[1]), format!("HTTP/1.1 {status}\r\nCache-Control: max-age=0\r\nConnection: close"));
            write!(client, "{head}\r\nContent-Length: {}\r\n\r\n", tile.len())
                .and_then(|()| client.write_all(&tile))
                .ok();
        }
        server
    });
    // The URL is set while offline, so that the usual server is never asked.
    let mut op = Operator::open_empty("OP");
    op.click("Close");
    op.command("tile server");
    op.type_into("Tile URL", &format!("http://{address}/map"));
    op.wait_for("has {z}, {x} and {y} in it");
    op.type_into("Tile URL", &format!("http://{address}/map/{{z}}/{{x}}/{{y}}.png"));
    op.click("Use it");
    op.wait_until("it is remembered", |op| op.settings()["tile_url"].is_string());
    assert!(asked.lock().unwrap().is_empty());

    let are_shown =
        |op: &Operator| op.pictures_in("Map").iter().filter(|(_, colour)| *colour == QUARTERS[1]).count() >= 12;
    let mut op = op.reopen(|launch| launch.online = true);
    op.wait_for(&format!("Tiles from {address}"));
    op.wait_until("the tiles are shown", are_shown);
    assert!(asked.lock().unwrap().contains(&"GET /map/2/2/1.png HTTP/1.1".to_owned()));

    std::net::TcpStream::connect(address).unwrap().write_all(b"STOP\r\n\r\n").unwrap();
    // It still takes connections, and answers none, like an uplink that is dead.
    let silent = serving.join().unwrap();
    silent.set_nonblocking(true).unwrap();
    let mut op = op.reopen(|_| {});
    op.wait_until("cached tiles are shown offline", are_shown);
    assert!(silent.accept().is_err());
    let (mut op, mut waiting) = (op.reopen(|launch| launch.online = true), Vec::new());
    eventually("the server is asked", || {
        op.window.step();
        waiting.extend(silent.accept());
        !waiting.is_empty()
    });
    op.wait_until("stale tiles are shown while it has not answered", are_shown);
    let (request, _) = &mut waiting[0];
    request.set_nonblocking(true).unwrap();
    assert!(request.read_to_end(&mut Vec::new()).is_err(), "they were shown only once the request had been given up");
}

#[test]
#[ignore = "needs the shared data"]
fn real_raster_files_are_shown_and_damaged_ones_are_explained() {
    for name in
        ["geography-class-jpg.mbtiles", "geography-class-png.mbtiles", "plain_1.mbtiles", "stamen_toner_z3.pmtiles"]
    {
        let (mut op, whole) = (Operator::open_empty("OP"), shared(&format!("basemaps/{name}")));
        op.drop_files(&[whole.clone().into()]);
        op.wait_for("Added the base map");
        op.go_to("48.85, 2.35");
        op.wait_until(name, |op| op.pictures_in("Map").len() == 1);

        let cut = op.folder.path().join(name.replace('.', " cut."));
        std::fs::write(&cut, &std::fs::read(whole).unwrap()[..120]).unwrap();
        op.drop_files(&[cut]);
        op.wait_for("cannot be a base map");
    }
}

#[test]
fn the_world_is_built_in_and_its_towns_are_found_by_name() {
    let mut op = Operator::open_empty("OP");
    op.click("Close");
    let shows = |op: &Operator, name: &str| op.texts_in("Map").iter().any(|(text, ..)| text == name);
    op.wait_until("countries are named", |op| shows(op, "BRAZIL"));
    op.type_into("Go to a position", "linkop");
    op.click("Linköping: Sweden");
    op.wait_until("the town is in view", |op| shows(op, "Linköping"));
    op.go_to("Nowhere at all");
    op.wait_for("No name in the map is like that");
}

#[test]
fn a_base_map_is_shared_fetched_and_dropped_like_any_dataset() {
    let mut first = Operator::open_empty("First");
    let file = first.folder.path().join("valley.mbtiles");
    write_quarters(&file);
    first.drop_files(std::slice::from_ref(&file));
    ["Layers list", "Share valley.mbtiles with the team"].into_iter().for_each(|text| first.click(text));
    first.wait_for("The team can now fetch valley");
    let address = first.agent().addresses()[0].clone();

    let laptop = Home::running("Laptop", &[&address]);
    eventually("it is described", || laptop.dataset_names() == ["valley"]);
    assert_eq!(laptop.json(&["fetch", "valley"])[0]["type"], "base_map");
    laptop.json(&["export", "valley", "-o", "maps"]);
    assert_eq!(std::fs::read(laptop.path("maps/valley.mbtiles")).unwrap(), std::fs::read(file).unwrap());

    let folder = Arc::new(tempfile::tempdir().unwrap());
    let mut op =
        Operator::open_home(folder, Some("Second"), |launch| launch.config.as_mut().unwrap().connect.push(address));
    RUNTIME.block_on(op.agent().fetch("valley", &Default::default())).unwrap();
    op.wait_for("Show valley");
    op.go_to("58, 15");
    op.wait_for("Drawn for a test");
    RUNTIME.block_on(op.agent().drop_datasets(&["valley".into()], false)).unwrap();
    op.wait_until("its file is gone", |op| {
        op.names("Drawn for a test").is_empty() && op.folder.path().join("home/maps").read_dir().unwrap().count() == 0
    });
}
