//! Orthophotos and elevation models as datasets.

use std::process::Command;

use muster_spatial::raster::{Cell, Colour, RasterFile};
use serde_json::{Value, json};

use crate::{
    geotiff::GeoTiff,
    real_data::{assert_near, expected},
    regions::{UTM_33_PRJ, zipped},
    support::{Home, assert_about, assert_says, eventually, shared},
};

/// Rough, so that a cell taken for its neighbour shows.
pub(crate) fn hills([column, row]: [u32; 2]) -> f32 {
    800.0 + column as f32 * 0.173 - row as f32 * 0.091 + ((column * 7 + row * 13) % 11) as f32 * 0.317
}

fn assert_height(home: &Home, file: &GeoTiff, cell: [u32; 2]) {
    let height = home.json(&["height", &file.at(cell.map(|number| f64::from(number) + 0.5))]);
    assert_about(&height["height_m"], hills(cell).into(), 0.007);
}

#[test]
fn heights_survive_an_export_and_gaps_are_no_part_of_the_footprint() {
    let (home, file) = (Home::new(), GeoTiff { time: Some("2024:05:06 07:08:09+02:00"), ..GeoTiff::of([600, 200]) });
    let is_gap = |[column, row]: [u32; 2]| (100..200).contains(&column) && (50..150).contains(&row);
    home.write("slope.TIFF", file.heights(|cell| if is_gap(cell) { -9999.0 } else { hills(cell) }));
    let (imported, said) = home.warned(&["import", "slope.TIFF"]);
    assert_says(&said, &["10000 cells", "no height on Earth"]);
    assert_eq!((&imported[0]["type"], &imported[0]["captured"]), (&json!("elevation"), &json!("2024-05-06T05:08:09Z")));
    // In the middle of a UTM zone, the map is 0.04% smaller than the ground.
    assert_about(&imported[0]["area_m2"], 110_085.0, 30.0);
    home.fails(&["height", &file.at([150.0, 100.0])], &["not known"]);
    let found =
        |region: &str| home.json(&["datasets", "--type", "elevation", "--region", region]).as_array().unwrap().len();
    assert_eq!([[120.0, 60.0], [20.0, 60.0]].map(|corner| found(&file.region(corner, [180.0, 140.0]))), [0, 1]);

    assert_eq!(home.json(&["export", "slope", "-o", "all.tif"])["size"], json!([600, 200]));
    home.json(&["export", "slope", "--region", &file.region([500.0, 20.0], [530.0, 40.0]), "-o", "part.tif"]);
    home.fails(&["export", "slope", "-o", "slope.las"], &["slope is a raster", ".tif"]);
    home.fails(&["export", "slope", "--region", "0,0,1,1", "-o", "none.tif"], &["nothing in the region"]);
    assert_about(
        &home.json(&["derive", "Cut", "slope", "--region", &file.region([500.0, 20.0], [530.0, 40.0])])["area_m2"],
        600.0,
        2.0,
    );

    let other = Home::new();
    let part = other.json(&["import", home.path("part.tif").to_str().unwrap()]);
    assert_about(&part[0]["area_m2"], 600.0, 2.0);
    let all = other.json(&["import", home.path("all.tif").to_str().unwrap()]);
    for field in ["z_range", "bbox", "captured", "area_m2"] {
        assert_eq!(all[0][field], imported[0][field], "{field}");
    }
    for cell in [[0, 0], [99, 100], [511, 30], [512, 30], [599, 199]] {
        assert_height(&other, &file, cell);
    }
}

#[test]
fn a_region_is_fetched_alone_and_coarse_tiles_tell_no_height() {
    let (holder, file) = (Home::running("Holder", &[]), GeoTiff::of([2100, 120]));
    let op = Home::running("OP", &[&holder.address]);
    holder.write("valley.tif", file.heights(hills));
    holder.json(&["import", "valley.tif"]);
    eventually("it is described", || op.dataset_names() == ["valley"]);
    let (near, far) = (file.region([10.0, 10.0], [100.0, 100.0]), file.at([1800.5, 50.5]));
    op.fails(&["height", &far], &["not known", "muster fetch valley"]);
    assert_eq!(op.json(&["fetch", "valley", "--region", &near])[0]["held"], "part");
    assert_height(&op, &file, [50, 50]);
    op.fails(&["height", &far], &["that part of valley is not held here"]);
    op.json(&["export", "valley", "--region", &near, "-o", "near.tif"]);
    op.fails(&["export", "valley", "-o", "all.tif"], &["part of valley is not held here"]);
    assert_eq!(op.json(&["fetch", "valley"])[0]["holders"], json!(["Holder", "OP"]));

    op.text(&["bundle", "write", "valley", "-o", "stick.muster"]);
    let alone = Home::new();
    alone.text(&["bundle", "read", op.path("stick.muster").to_str().unwrap()]);
    assert_height(&alone, &file, [1800, 50]);
    alone.text(&["check"]);
}

#[test]
fn an_orthophoto_covers_for_a_camera_search_while_it_is_new_and_sharp() {
    let (home, file) = (Home::new(), GeoTiff::of([200, 100]));
    let west_half = |[column, _]: [u32; 2]| [90, 140, 60, if column < 100 { 255 } else { 0 }];
    home.write("today.tif", file.picture(west_half));
    home.write("undated.tif", file.picture(|_| [1, 2, 3, 255]));
    home.write("satellite.tif", GeoTiff { cell: 10.0, ..file.clone() }.picture(west_half));
    assert_eq!(home.json(&["import", "today.tif", "--captured", "1h"])[0]["type"], "orthophoto");
    home.json(&["import", "undated.tif"]);
    assert_says(
        &home.warned(&["import", "satellite.tif", "--captured", "1h"]).1,
        &["does not count as searched", "10 m across"],
    );
    let region = file.region([0.0; 2], [200.0, 100.0]);
    let covered = |flags: &[&str]| home.json(&[&["coverage", &region], flags].concat())["covered_m2"].take();
    assert_about(&covered(&["--type", "images"]), 20_015.0, 30.0);
    assert_about(&covered(&["--type", "images", "--since", "6h"]), 10_008.0, 30.0);
    assert_about(&covered(&[]), 0.0, 0.01);
    home.fails(&["height", &file.at([5.0; 2])], &["not known"]);
}

#[test]
fn tiles_come_coarse_first_and_keep_their_colour_up_to_a_gap() {
    let (home, file) = (Home::new(), GeoTiff::of([1100, 20]));
    home.write("strip.tif", file.picture(|[column, _]| if column < 1029 { [200, 90, 40, 255] } else { [0; 4] }));
    let mut tiles = Vec::new();
    let mut sink = |made, _| {
        tiles.extend(made);
        Ok(())
    };
    let built =
        RasterFile::all_in(&home.path("strip.tif")).unwrap()[0].read(&Default::default(), None, &mut sink).unwrap();
    assert_eq!(Vec::from_iter(built.index.tiles().iter().map(|key| key.level)), [2, 1, 1, 0, 0, 0]);
    for (key, bytes) in tiles {
        let mut layer = muster_spatial::raster::Layer::new("", "", built.index.grid.clone(), key.level);
        layer.insert(key, Colour::decode(&bytes).unwrap().into());
        let last = (((key.column + 1) * 512) << key.level).min(1029);
        let mosaic = muster_spatial::raster::Mosaic::new(vec![layer], 0.0);
        let colour = mosaic.sampler().at(file.place([f64::from(last) - 0.5, 19.5])).unwrap().value;
        assert!(
            colour.iter().zip([200, 90, 40, 255]).all(|(own, true_one)| own.abs_diff(true_one) < 4),
            "{key:?}: {colour:?}"
        );
        assert!(mosaic.sampler().at(file.place([1040.0, 10.0])).is_none());
    }
}

#[test]
fn a_tiff_that_cannot_be_used_says_why() {
    let (home, file) = (Home::new(), GeoTiff::of([40, 30]));
    let whole = file.heights(hills);
    // The tag for compression, as a short with one value.
    let compression = whole.windows(8).rposition(|entry| entry == [3, 1, 3, 0, 1, 0, 0, 0]).unwrap() + 8;
    let compressed_as = |code: u16| [&whole[..compression], &code.to_le_bytes(), &whole[compression + 2..]].concat();
    for (bytes, words) in [
        (GeoTiff { north_west: None, ..file.clone() }.picture(|_| [9; 4]), &["no position", "plain TIFF"][..]),
        (GeoTiff { epsg: 0, ..file.clone() }.heights(hills), &["no coordinate system", "--crs"]),
        (GeoTiff { north_west: Some([10.0, 50.0]), ..file.clone() }.heights(hills), &["far outside", "--crs"]),
        (GeoTiff { epsg: 3031, north_west: Some([-20.0, 15.0]), ..file.clone() }.heights(hills), &["surrounds a pole"]),
        (compressed_as(34887), &["LERC", "not read"]),
        (compressed_as(8), &["damaged", "cannot be read"]),
        (whole[..whole.len() / 2].to_vec(), &["truncated"]),
        (file.heights(|_| f32::NAN), &["none of its cells has data"]),
        (file.heights(|_| 29_315.0), &["higher than any mountain"]),
        (b"<html>Not found</html>".to_vec(), &["not a TIFF file"]),
        (Vec::new(), &["empty"]),
    ] {
        home.write("bad.tif", bytes);
        home.fails(&["import", "bad.tif"], &[&["bad.tif"], words].concat());
    }
    assert!(home.dataset_names().is_empty());

    home.write("bad.tif", GeoTiff { epsg: 0, north_west: None, ..file.clone() }.heights(hills));
    home.write("bad.tfw", "1,0\r\n0\r\n0\r\n-1,0\r\n533000,5\r\n6472999,5\r\n");
    assert_eq!(home.json(&["import", "bad.tif", "--crs", "EPSG:32633"])[0]["height_datum"], "EPSG:5773");
    assert_height(&home, &file, [7, 9]);
    home.write("bad.tif.aux.xml", format!("<PAMDataset><SRS>{UTM_33_PRJ}</SRS></PAMDataset>"));
    assert_about(&home.json(&["import", "bad.tif"])[0]["bbox"][0], file.place([0.5, 29.5]).lon, 1e-6);
}

#[test]
fn an_srtm_tile_is_placed_by_its_name_zipped_or_not() {
    let home = Home::new();
    let height =
        |post: usize| if post == 1201 * 600 + 600 { i16::MIN } else { (post % 1201) as i16 - (post / 1201) as i16 };
    let tile = Vec::from_iter((0..1201 * 1201).flat_map(|post| height(post).to_be_bytes()));
    home.write("tiles.zip", zipped(&[("a/s34w071.hgt", &tile), ("a/N46E007.hgt", &tile[2..]), ("readme.txt", b"")]));
    let output = home.output(&["import", "tiles.zip"]);
    assert_says(&String::from_utf8_lossy(&output.stderr), &["readme.txt", "N46E007", "truncated"]);
    assert_eq!((output.status.code(), home.dataset_names()), (Some(1), vec!["s34w071".to_owned()]));
    let found = home.json(&["height", "-70.25,-33.125"]);
    assert_eq!(
        (&found["height_m"], &found["above_sea_level"], &found["dataset"]["bbox"]),
        (&json!(750.0), &json!(true), &json!([-71.0, -34.0, -70.0, -33.0]))
    );
    home.fails(&["height", "-70.5,-33.5"], &["not known"]);
    home.write("hills.hgt", tile);
    home.fails(&["import", "hills.hgt"], &["N46E007.hgt"]);
    assert_eq!(home.output(&["height", "95,200"]).status.code(), Some(2));
}

#[test]
#[ignore = "needs the shared data"]
fn real_rasters_agree_with_gdal() {
    let files = ["orthophotos", "elevation"].into_iter().flat_map(|folder| {
        std::fs::read_dir(shared(folder))
            .unwrap()
            .map(move |entry| format!("{folder}/{}", entry.unwrap().file_name().display()))
    });
    let mut count = 0;
    for file in files {
        let (home, expected) = (Home::new(), expected(&file));
        let (dataset, said) = home.warned(&["import", &shared(&file)]);
        assert_eq!(said, "", "{file}");
        assert_near(&dataset[0]["bbox"], &expected["data_bbox_wgs84"], 2.7e-5, &file);
        let area_m2 = expected["data_area_m2"].as_f64().unwrap();
        assert_about(&dataset[0]["area_m2"], area_m2, area_m2 * 0.002);
        if let Some(spots) = expected["heights_at_cell_centres"].as_array() {
            assert_near(&dataset[0]["z_range"], &expected["z_range_m"], 0.011, &file);
            for spot in spots {
                let height: Value = home.warned(&["height", &format!("{},{}", spot[0], spot[1])]).0;
                assert_about(&height["height_m"], spot[2].as_f64().unwrap(), 0.011);
            }
        }
        count += 1;
    }
    assert!(count >= 8);
}

#[test]
#[ignore = "needs Python with rasterio"]
fn every_layout_and_system_that_gdal_writes_comes_back_the_same() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/python/rasters.py");
    assert!(Command::new("python3").args([script, env!("CARGO_BIN_EXE_muster")]).status().unwrap().success());
}
