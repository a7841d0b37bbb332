//! What lies under the map: tiles from a server, and from files.

use std::{
    io::{BufRead, BufReader, Write},
    net::TcpListener,
    path::Path,
    sync::{Arc, Mutex},
};

use eframe::egui::Key;
use sqlx::{Connection, SqliteConnection, sqlite::SqliteConnectOptions};

use crate::{
    operator::Operator,
    support::{RUNTIME, shared},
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

fn go_to(op: &mut Operator, position: &str) {
    op.type_into("Go to a position", position);
    op.window.key_press(Key::Enter);
    op.window.run_steps(3);
}

#[test]
fn a_file_is_enlarged_past_its_last_zoom_level_and_is_remembered() {
    let mut op = Operator::open_empty("OP");
    let file = op.folder.path().join("Wörld map.MBTILES");
    write_quarters(&file);
    op.drop_files(&[file]);
    op.wait_for("Drawn for a test");
    for (position, colour) in ["40, -100", "58, 15", "-30, -60", "-30, 140"].into_iter().zip(QUARTERS) {
        go_to(&mut op, position);
        op.wait_until(position, |op| matches!(op.pictures_in("Map")[..], [(_, shown)] if shown == colour));
    }
    let mut op = op.reopen(|_| {});
    op.wait_for("Drawn for a test");
    ["Layers list", "Stop showing Wörld map", "No base map"].into_iter().for_each(|text| op.click(text));
}

#[test]
fn tiles_come_from_the_chosen_server_and_later_from_the_cache() {
    let (server, asked) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(Vec::new())));
    let (address, heard) = (server.local_addr().unwrap(), asked.clone());
    let serving = std::thread::spawn(move || {
        for mut client in server.incoming().flatten() {
            let lines =
                Vec::from_iter(BufReader::new(&client).lines().map_while(Result::ok).take_while(|it| !it.is_empty()));
            match lines.first() {
                Some(line) if line == "STOP" => return,
                first => heard.lock().unwrap().extend(first.cloned()),
            }
            let (tile, head) = (png(QUARTERS[1]), "HTTP/1.1 200 OK\r\nCache-Control: max-age=0\r\nConnection: close");
            write!(client, "{head}\r\nContent-Length: {}\r\n\r\n", tile.len())
                .and_then(|()| client.write_all(&tile))
                .ok();
        }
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

    let all_four =
        |op: &Operator| op.pictures_in("Map").iter().filter(|(_, colour)| *colour == QUARTERS[1]).count() == 4;
    let mut op = op.reopen(|launch| launch.online = true);
    op.wait_for(&format!("Tiles from {address}"));
    op.wait_until("the tiles are shown", all_four);
    assert!(asked.lock().unwrap().contains(&"GET /map/1/1/0.png HTTP/1.1".to_owned()));

    std::net::TcpStream::connect(address).unwrap().write_all(b"STOP\r\n\r\n").unwrap();
    serving.join().unwrap();
    op.reopen(|launch| launch.online = true).wait_until("stale tiles are shown while the server is gone", all_four);
}

#[test]
#[ignore = "needs the shared data"]
fn real_raster_files_are_shown_and_vector_or_damaged_ones_are_explained() {
    for name in
        ["geography-class-jpg.mbtiles", "geography-class-png.mbtiles", "plain_1.mbtiles", "stamen_toner_z3.pmtiles"]
    {
        let (mut op, whole) = (Operator::open_empty("OP"), shared(&format!("basemaps/{name}")));
        op.drop_files(&[whole.clone().into()]);
        op.wait_for("Added the base map");
        go_to(&mut op, "48.85, 2.35");
        op.wait_until(name, |op| op.pictures_in("Map").len() == 1);

        let cut = op.folder.path().join(name.replace('.', " cut."));
        std::fs::write(&cut, &std::fs::read(whole).unwrap()[..120]).unwrap();
        op.drop_files(&[cut]);
        op.wait_for("cannot be a base map");
    }
    let mut op = Operator::open_empty("OP");
    op.drop_files(
        &["firenze_vector.pmtiles", "world_cities.mbtiles"].map(|name| shared(&format!("basemaps/{name}")).into()),
    );
    op.wait_until("both are explained", |op| op.names("it holds vector tiles").len() == 2);
}
