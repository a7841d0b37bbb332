//! Reading base maps from MBTiles and PMTiles files.

use std::{
    io::{Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use muster_spatial::Bounds;
use parking_lot::Mutex;
use pmtiles::{AsyncBackend, AsyncPmTilesReader, BackendResponse, Compression, PmtResult, TileCoord, TileType};
use sqlx::{
    SqlitePool,
    sqlite::{SqliteConnectOptions, SqlitePoolOptions},
};
use walkers::TileId;

const MAX_TILE_BYTES: usize = 16 << 20;
const MAX_ZOOM: u8 = 26;
const GZIP: [u8; 2] = [0x1f, 0x8b];
const ZLIB: u8 = 0x78;

struct LocalFile(Mutex<std::fs::File>);

impl AsyncBackend for LocalFile {
    async fn read(&self, offset: u64, length: usize) -> PmtResult<BackendResponse> {
        tokio::task::block_in_place(|| {
            let mut file = self.0.lock();
            let mut bytes = Vec::new();
            file.seek(SeekFrom::Start(offset))?;
            Read::take(&mut *file, length.min(MAX_TILE_BYTES) as u64).read_to_end(&mut bytes)?;
            Ok(BackendResponse::new(bytes.into()))
        })
    }
}

enum Archive {
    Mb(SqlitePool),
    Pm(Box<AsyncPmTilesReader<LocalFile>>),
}

pub(super) struct TileFile {
    pub(super) path: PathBuf,
    pub(super) bounds: Option<Bounds>,
    pub(super) zooms: [u8; 2],
    /// Whom the file credits, or else its name.
    pub(super) credit: String,
    pub(super) is_vector: bool,
    archive: Archive,
}

/// Credits come as HTML.
fn without_markup(html: &str) -> String {
    let text = String::from_iter(html.split('<').map(|part| part.split_once('>').map_or(part, |(_, after)| after)));
    let text = text.replace("&copy;", "©").replace("&nbsp;", " ").replace("&amp;", "&");
    Vec::from_iter(text.split_whitespace()).join(" ").chars().take(120).collect()
}

impl TileFile {
    pub(super) async fn open(path: &Path) -> Result<Self> {
        let opened = async {
            let mut file = std::fs::File::open(path)?;
            let mut start = Vec::new();
            Read::take(&mut file, 16).read_to_end(&mut start)?;
            let path = std::path::absolute(path)?;
            let mut opened = match &start[..] {
                b"SQLite format 3\0" => Self::mbtiles(path).await?,
                [b'P', b'M', ..] => Self::pmtiles(path, file).await?,
                _ => bail!("it is neither an MBTiles nor a PMTiles file"),
            };
            ensure!(opened.zooms[0] <= opened.zooms[1] && opened.zooms[1] <= MAX_ZOOM, "its zoom levels make no sense");
            opened.bounds.take_if(|it| it.south >= it.north || !it.corners().iter().all(|corner| corner.is_on_earth()));
            if opened.credit.is_empty() {
                opened.credit = opened.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            }
            Ok(opened)
        };
        opened.await.with_context(|| format!("{} cannot be a base map", path.file_name().unwrap_or_default().display()))
    }

    async fn mbtiles(path: PathBuf) -> Result<Self> {
        let options = SqliteConnectOptions::new().filename(&path).read_only(true).immutable(true);
        let pool = SqlitePoolOptions::new().max_connections(1).connect_with(options).await?;
        let sample: Option<Vec<u8>> = sqlx::query_scalar("SELECT substr(tile_data, 1, 64) FROM tiles LIMIT 1")
            .fetch_optional(&pool)
            .await
            .context("its tiles cannot be read")?;
        // Many files do not state their format, so the bytes decide.
        let is_vector = image::guess_format(&sample.context("it holds no tiles")?).is_err();
        let zooms = "SELECT (SELECT min(zoom_level) FROM tiles), (SELECT max(zoom_level) FROM tiles)";
        let (lowest, highest): (u8, u8) = sqlx::query_as(zooms).fetch_one(&pool).await?;
        let fact = async |name: &str| -> String {
            let query = sqlx::query_scalar("SELECT CAST(value AS TEXT) FROM metadata WHERE name = ?").bind(name);
            query.fetch_one(&pool).await.unwrap_or_default()
        };
        let sides = Vec::from_iter(fact("bounds").await.split(',').filter_map(|side| side.trim().parse::<f64>().ok()));
        let bounds = <[f64; 4]>::try_from(sides).ok().map(Bounds::from);
        let credit = without_markup(&fact("attribution").await);
        Ok(Self { path, bounds, zooms: [lowest, highest], credit, is_vector, archive: Archive::Mb(pool) })
    }

    async fn pmtiles(path: PathBuf, file: std::fs::File) -> Result<Self> {
        let reader = AsyncPmTilesReader::try_from_source(LocalFile(file.into())).await?;
        let header = reader.get_header();
        ensure!(header.tile_type != TileType::Mlt, "its tiles are MapLibre's; the station shows Mapbox vector tiles");
        ensure!(
            matches!(header.tile_compression, Compression::None | Compression::Gzip | Compression::Unknown),
            "its tiles are compressed with Brotli or zstd, and the station reads gzip"
        );
        let is_vector = header.tile_type == TileType::Mvt;
        ensure!(header.tile_type != TileType::Avif, "its tiles are AVIF; the station shows PNG, JPEG and WebP");
        let bounds = [header.min_longitude, header.min_latitude, header.max_longitude, header.max_latitude].into();
        let zooms = [header.min_zoom, header.max_zoom];
        let facts = reader.get_metadata().await.unwrap_or_default();
        let facts: serde_json::Value = serde_json::from_str(&facts).unwrap_or_default();
        let credit = without_markup(facts["attribution"].as_str().unwrap_or_default());
        Ok(Self { path, bounds: Some(bounds), zooms, credit, is_vector, archive: Archive::Pm(reader.into()) })
    }

    /// `None` where the file has no tile.
    pub(super) async fn bytes(&self, TileId { x, y, zoom }: TileId) -> Result<Option<Vec<u8>>> {
        let bytes: Option<Vec<u8>> = match &self.archive {
            Archive::Mb(pool) => {
                let select = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?";
                // MBTiles counts its rows from the south.
                let row = (1i64 << zoom) - 1 - i64::from(y);
                sqlx::query_scalar(select).bind(zoom).bind(x).bind(row).fetch_optional(pool).await?
            }
            Archive::Pm(reader) => reader.get_tile(TileCoord::new(zoom, x, y)?).await?.map(Into::into),
        };
        bytes.map(unpacked).transpose()
    }
}

/// Vector tiles are mostly compressed, and nothing in an MBTiles file says so.
fn unpacked(bytes: Vec<u8>) -> Result<Vec<u8>> {
    let packed: Box<dyn Read> = match bytes.first() {
        Some(_) if bytes.starts_with(&GZIP) => Box::new(flate2::read::GzDecoder::new(&bytes[..])),
        Some(&ZLIB) => Box::new(flate2::read::ZlibDecoder::new(&bytes[..])),
        _ => return Ok(bytes),
    };
    Ok(muster_spatial::text::read_all(packed, MAX_TILE_BYTES as u64)?)
}
