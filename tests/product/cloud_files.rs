//! Clouds in PLY, PCD and text, as programs write them and as people save them.

use muster_spatial::cloud::{Cloud, CloudError, Placement, Point};

use crate::support::Home;

/// Position, colour and intensity. The first two northings differ by less than a 32-bit float can tell.
const POINTS: [([f64; 3], [u8; 3], u16); 3] = [
    ([533_000.125, 5_460_000.01, -2.5], [255, 128, 0], 7),
    ([533_001.5, 5_460_000.11, 1_050.25], [1, 2, 3], 900),
    ([533_040.0, 5_460_030.0, 51.0], [90, 0, 200], 30_000),
];

fn read_as(name: &str, bytes: impl AsRef<[u8]>, placement: &Placement) -> Result<Cloud, CloudError> {
    let home = Home::new();
    home.write(name, bytes);
    Cloud::read(&home.path(name), placement)
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Vec<Point>, CloudError> {
    Ok(read_as(name, bytes, &Placement::Crs("EPSG:32633".parse().unwrap()))?.points().collect())
}

fn assert_holds_the_points(name: &str, bytes: impl AsRef<[u8]>) {
    let points = read(name, bytes).unwrap_or_else(|error| panic!("{error}"));
    let in_mm = |position: [f64; 3]| position.map(|metres| (metres * 1e3).round());
    assert_eq!(
        Vec::from_iter(points.iter().map(|point| (in_mm(point.position), point.rgb, point.intensity))),
        POINTS.map(|(position, rgb, intensity)| (in_mm(position), Some(rgb), intensity)),
        "{name}"
    );
}

fn with_a_gap() -> impl Iterator<Item = ([f64; 3], [u8; 3], u16)> {
    [POINTS[0], ([f64::NAN; 3], [0; 3], 0), POINTS[1], POINTS[2]].into_iter()
}

/// Its fields are out of order, and lists stand before and among them.
pub(crate) fn ply(format: &str) -> Vec<u8> {
    let mut bytes = format!(
        "ply\nformat {format} 1.0\ncomment made by a test\nelement camera 1\nproperty list uchar short view\n\
         element vertex 4\nproperty ushort Intensity\nproperty double Z\nproperty list uchar uchar seen_by\n\
         property double X\nproperty float64 Y\nproperty uchar red\nproperty uint8 green\nproperty uchar blue\n\
         property short quality\nelement face 0\nproperty list uchar int vertex_indices\nend_header\n"
    )
    .into_bytes();
    let mut put = |little: &[&[u8]], text: String| match format {
        "ascii" => bytes.extend(text.bytes()),
        "binary_big_endian" => bytes.extend(little.iter().flat_map(|value| value.iter().rev())),
        _ => bytes.extend(little.concat()),
    };
    put(&[&[2], &[5, 0], &[6, 0]], "2 5 6\n".into());
    for ([x, y, z], [r, g, b], i) in with_a_gap() {
        let ([xs, ys, zs], quality) = ([x, y, z].map(f64::to_le_bytes), (-300i16).to_le_bytes());
        let values: [&[u8]; 10] = [&i.to_le_bytes(), &zs, &[1], &[9], &xs, &ys, &[r], &[g], &[b], &quality];
        put(&values, format!("{i} {z} 1 9 {x} {y} {r} {g} {b} -300\n"));
    }
    bytes
}

pub(crate) fn pcd(data: &str, rgb_type: char) -> Vec<u8> {
    let header = format!(
        "# .PCD v0.7\nVERSION 0.7\nFIELDS RGB y _ x z intensity\nSIZE 4 8 1 8 8 4\nTYPE {rgb_type} F U F F F\n\
         COUNT 1 1 2 1 1 1\nWIDTH 2\nHEIGHT 2\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS 4\nDATA {data}\n"
    );
    let (mut text, mut rows) = (String::new(), Vec::new());
    for ([x, y, z], [r, g, b], i) in with_a_gap() {
        let (word, [xs, ys, zs]) = (u32::from_be_bytes([0, r, g, b]), [x, y, z].map(|it| it.to_le_bytes().to_vec()));
        let rgb = if rgb_type == 'U' { word.to_string() } else { format!("{:e}", f32::from_bits(word)) };
        text += &format!("{rgb} {y} 0 0 {x} {z} {i}\n");
        rows.push([word.to_le_bytes().to_vec(), ys, vec![0; 2], xs, zs, f32::from(i).to_le_bytes().to_vec()]);
    }
    let columns = Vec::from_iter((0..6).flat_map(|field| rows.iter().flat_map(move |row| row[field].clone())));
    // LZF allows runs of up to 32 bytes as they are.
    let packed = Vec::from_iter(columns.chunks(32).flat_map(|run| [&[run.len() as u8 - 1], run].concat()));
    let body = match data {
        "ascii" => text.into_bytes(),
        "binary" => rows.concat().concat(),
        _ => [[packed.len(), columns.len()].map(|size| (size as u32).to_le_bytes()).as_flattened(), &packed].concat(),
    };
    [header.into_bytes(), body].concat()
}

fn table(header: &str, row: impl Fn([f64; 3], [u8; 3], u16) -> String) -> String {
    format!("{header}{}", String::from_iter(POINTS.map(|(position, rgb, i)| row(position, rgb, i) + "\n")))
}

pub(crate) fn csv() -> String {
    table("x,y,z,red,green,blue,intensity\n", |[x, y, z], [r, g, b], i| format!("{x},{y},{z},{r},{g},{b},{i}"))
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn ply_in_every_encoding_gives_the_same_points() {
    for format in ["ascii", "binary_little_endian", "binary_big_endian"] {
        assert_holds_the_points(&format!("{format}.ply"), ply(format));
    }
}

#[test]
fn pcd_in_every_encoding_gives_the_same_colours_whether_rgb_is_typed_u_or_f() {
    for data in ["ascii", "binary", "binary_compressed"] {
        ['U', 'F'].into_iter().for_each(|kind| assert_holds_the_points(&format!("{data}-{kind}.pcd"), pcd(data, kind)));
    }
}

#[test]
fn fields_with_no_place_in_las_are_exported_as_extra_bytes() {
    let home = Home::new();
    home.write("scan.ply", ply("binary_big_endian"));
    home.json(&["import", "scan.ply", "--crs", "EPSG:32633"]);
    home.json(&["export", "scan", "-o", "scan.las"]);
    let records = crate::clouds::records(&home.path("scan.las"));
    assert!(records.len() == 3 && records.iter().all(|record| record.ends_with(&(-300i16).to_le_bytes())));
    assert!(std::fs::read(home.path("scan.las")).unwrap().windows(8).any(|name| name == b"quality\0"));
}

#[test]
fn every_text_gives_the_same_points_however_it_was_saved() {
    let texts = [csv().into_bytes(), ply("ascii"), pcd("ascii", 'U')].map(|bytes| String::from_utf8(bytes).unwrap());
    for (extension, text) in ["CSV", "PLY", "PCD"].into_iter().zip(texts) {
        let marked = format!("\u{feff}{text}");
        for (way, bytes) in [
            ("marked", marked.clone().into_bytes()),
            ("little", utf16(&marked, u16::to_le_bytes)),
            ("big", utf16(&marked, u16::to_be_bytes)),
            ("unmarked", utf16(&text, u16::to_le_bytes)),
            ("windows", text.replace('\n', "\r\n").into_bytes()),
            ("mac", text.replace('\n', "\r").into_bytes()),
            ("blank lines", format!("\n{}", text.replace('\n', " \n\n")).into_bytes()),
            ("no last line end", text.trim_end().into()),
        ] {
            assert_holds_the_points(&format!("Åre {way}.{extension}"), bytes);
        }
    }
}

#[test]
fn tables_are_read_in_the_layouts_that_spreadsheets_and_scanners_write() {
    let (csv, plain) = (csv(), table("", |[x, y, z], [r, g, b], i| format!("{x} {y} {z} {i} {r} {g} {b}")));
    let european = csv.replace(',', ";").replace('.', ",");
    let shuffled = table("Name,B,G,R,\"Elevation (m)\",Northing,Easting,I\n", |[x, y, z], [r, g, b], i| {
        format!("\"Tree, old\",{b},{g},{r},\"{z}\", {y}, {x},{i}")
    });
    let in_feet =
        table("x y z [ft] r g b i\n", |[x, y, z], [r, g, b], i| format!("{x} {y} {} {r} {g} {b} {i}", z / 0.3048));
    for (name, text) in [
        ("semicolons.csv", european.clone()),
        ("grouped.csv", european.replace("5460", "5.460.").replace("533", "533\u{a0}").replace("1050", "1.050")),
        ("titled.csv", format!("Survey 12 May 2024;;;\nsep=;\n;;;\n{european};;;;;;\n")),
        ("units.csv", csv.replacen('\n', "\nm,m,m,,,,\n", 1)),
        ("tabs.txt", format!("//{}", csv.replace(',', "\t"))),
        ("shuffled.csv", shuffled),
        ("spaced.csv", csv.replace(',', ", ")),
        ("inches.csv", format!("what,{}", csv.trim_end().replace('\n', "\n6\" pipe\0,"))),
        ("feet.txt", in_feet),
        ("plain.xyz", plain.clone()),
        ("commas.xyz", format!("# Scan 1 2 3\n{}", plain.replace('.', ","))),
        ("counted.pts", format!("3\n{plain}")),
    ] {
        assert_holds_the_points(name, text);
    }
    assert_holds_the_points("code page.csv", [b"M\xe4tning\n", csv.as_bytes()].concat());
}

#[test]
fn a_file_that_cannot_be_read_for_certain_says_why() {
    let (binary, text) = (ply("binary_little_endian"), String::from_utf8(ply("ascii")).unwrap());
    let cases: [(&str, Vec<u8>, &str); 16] = [
        ("word.csv", csv().replace("533040", "oops").into(), "line 4: \"oops\" is not a number"),
        ("first.xyz", "1 oops 3\n4 5 6\n7 8 9\n".into(), "line 1: \"oops\""),
        ("short.xyz", "1 2 3\n4 5 6\n7 8".into(), "line 3"),
        ("names.csv", "a,b,c\n1,2,3\n".into(), "which columns are x, y and z"),
        ("numbered.csv", "1,5460000,533000,5\n2,5460001,533001,6\n".into(), "number the points"),
        ("thousands.csv", "x,y,z\n\"1,234\",\"2,345\",3\n".into(), "decimals or thousands"),
        ("marks.csv", "x;y;z\n1,5;2,5;3,5\n1.5;2,5;3,5\n".into(), "line 3: \"1.5\""),
        ("flat.csv", "lat,lon\n58.1,15.2\n58.2,15.3\n".into(), "needs x, y and z"),
        ("broken.csv", "x,y,z,note\n1,2,3,\"two\nlines\"\n".into(), "line 3: a quoted cell holds a line break"),
        ("header.csv", "x,y,z\n".into(), "no points"),
        ("gaps.xyz", "x y z\nnan nan nan\n".into(), "no points"),
        ("notes.txt", "Bring rope.".into(), "not a LAS, LAZ, E57, PLY, PCD, XYZ or CSV file"),
        ("cut.ply", binary[..binary.len() - 5].into(), "truncated"),
        ("fewer.ply", text.replace("vertex 4", "vertex 5").into(), "4 of the 5 points"),
        ("flat.ply", text.replace("double Z", "double w").into(), "need the fields x, y and z"),
        ("none.ply", text.replace("vertex 4", "vertex 0").into(), "no points"),
    ];
    for (name, bytes, words) in cases {
        let message = read(name, bytes).unwrap_err().to_string();
        assert!(message.contains(name) && message.contains(words), "{message}");
    }
}

#[test]
fn a_position_comes_from_an_origin_from_degrees_from_a_prj_file_or_from_an_export() {
    let home = Home::new();
    home.write("local.xyz", "0 0 0\n10 0 2\n0 10 0\n");
    home.fails(&["import", "local.xyz"], &["local.xyz", "no coordinate system", "--crs", "--origin"]);
    let west_and_top = |args: &[&str]| {
        let dataset = home.json(&[&["import"], args].concat())[0].take();
        [&dataset["bbox"][0], &dataset["z_range"][1]].map(|number| (number.as_f64().unwrap() * 1e5).round() / 1e5)
    };
    assert_eq!(west_and_top(&["local.xyz", "--origin", "-70.5,-33.25,600"]), [-70.5, 602.0]);
    home.write("degrees.csv", "Latitude,Longitude,Altitude\n58.39,15.57,80\n58.391,15.571,81\n");
    assert_eq!(west_and_top(&["degrees.csv"]), [15.57, 81.0]);
    home.json(&["export", "degrees", "--crs", "EPSG:3006", "-o", "sweref.ply"]);
    assert_eq!(west_and_top(&["sweref.ply"]), [15.57, 81.0]);
    home.write("zone.xyz", "500000 6400000 3\n");
    home.write("zone.prj", crate::regions::UTM_33_PRJ);
    assert_eq!(west_and_top(&["zone.xyz"]), [15.0, 3.0]);
}
