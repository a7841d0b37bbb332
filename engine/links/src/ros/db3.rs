//! Reading rosbag2's SQLite files.

use std::{collections::HashMap, path::Path};

use futures_util::TryStreamExt;
use sqlx::{ConnectOptions, SqliteConnection, sqlite::SqliteConnectOptions};
use tokio::runtime::Handle;

use super::{MAX_MESSAGE_BYTES, Parsed, bag::Reading};

pub(super) const MAGIC: &[u8] = b"SQLite format 3\0";

/// They must be tables: a view of that name could compute for ever.
const TABLES: &str = "SELECT count(*) FROM sqlite_master WHERE type = 'table' AND name IN ('topics', 'messages')";
const TOPICS: &str = "SELECT id, substr(name, 1, 1024), substr(type, 1, 1024), substr(serialization_format, 1, 64)
    FROM topics LIMIT 65536";
const MESSAGES: &str = "SELECT topic_id, timestamp, iif(length(data) <= $1, data, NULL) FROM messages
    WHERE topic_id IN (SELECT value FROM json_each($2)) ORDER BY rowid";

async fn open(path: &Path) -> sqlx::Result<(SqliteConnection, Vec<(i64, String, String, String)>)> {
    // A crashed recorder leaves its last messages in a log. With none, the folder need not be writable.
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    let logged = Path::new(&log).exists();
    let options = SqliteConnectOptions::new().filename(path).read_only(true).immutable(!logged).row_buffer_size(2);
    // Otherwise a file that was cut short does not open at all.
    let mut bag = options.pragma("writable_schema", "ON").connect().await?;
    let is_bag = sqlx::query_scalar::<_, i64>(TABLES).fetch_one(&mut bag).await? == 2;
    let topics = if is_bag { sqlx::query_as(TOPICS).fetch_all(&mut bag).await? } else { Vec::new() };
    Ok((bag, topics))
}

/// Blocks, and must be called on a blocking thread of the runtime. It gives the reason if none of the file can be read.
pub(super) fn read(path: &Path, reading: &mut Reading) -> Parsed<Option<String>> {
    let runtime = Handle::current();
    let (mut bag, topics) = match runtime.block_on(open(path)) {
        Ok((_, topics)) if topics.is_empty() => return Ok(Some("it is an SQLite file with no ROS 2 topics".into())),
        Ok(opened) => opened,
        Err(error) => return Ok(Some(format!("it is damaged: {error}"))),
    };
    let known = topics
        .iter()
        .filter_map(|(id, name, type_name, encoding)| Some((*id, reading.topic(name, type_name, encoding)?)));
    let mut topics = HashMap::<i64, usize>::from_iter(known);
    topics.retain(|_, topic| reading.wants(*topic));
    let query = sqlx::query_as::<_, (i64, i64, Option<Vec<u8>>)>(MESSAGES).bind(MAX_MESSAGE_BYTES as i64);
    let mut rows = query.bind(serde_json::json!(Vec::from_iter(topics.keys())).to_string()).fetch(&mut bag);
    loop {
        match runtime.block_on(rows.try_next()) {
            Ok(Some((topic, logged, Some(payload)))) => {
                reading.advance(payload.len() as u64)?;
                topics.get(&topic).map(|topic| reading.message(*topic, logged, &payload)).transpose()?;
            }
            Ok(Some(_)) => {
                reading.warnings.add(format!("a message of more than {} MiB was left out", MAX_MESSAGE_BYTES >> 20))
            }
            Ok(None) => return Ok(None),
            Err(error) => {
                reading.warnings.add(format!("it is damaged, and was read as far as it goes: {error}"));
                return Ok(None);
            }
        }
    }
}
