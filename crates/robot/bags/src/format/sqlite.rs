//! ROS 2 bags in SQLite, the default up to Humble: a table of topics and a table of messages.

use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;
use std::time::Duration;

use ros::{Dialect, Topic};
use rusqlite::{Connection, OpenFlags, Row};

use super::{Item, MAX_MESSAGE_LEN, MAX_NAME_LEN, Sink};

pub(crate) const MAGIC: &[u8] = b"SQLite format 3\0";
/// After damage, rows are skipped in steps that grow, until one can be read or a step is this long.
const MAX_SKIP: i64 = 1 << 32;

pub(crate) struct Database {
    connection: Connection,
    /// In the middle of a page, whose rest SQLite takes for zeros.
    is_cut_off: bool,
}

impl Database {
    /// Writes nothing beside the file, unless a recorder that was killed has left its log of writes there.
    pub(crate) fn open(path: &Path) -> rusqlite::Result<Self> {
        let mut log = path.as_os_str().to_owned();
        log.push("-wal");
        let has_log = Path::new(&log).metadata().is_ok_and(|about| about.len() > 0);
        let escaped = path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02x}"));
        let address = format!("file:{}?immutable={}", String::from_iter(escaped), !has_log);
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
        let connection = Connection::open_with_flags(address, flags)?;
        // The first of these lets SQLite open a file that is shorter than its header says.
        connection.execute_batch("PRAGMA writable_schema = ON; PRAGMA trusted_schema = OFF")?;
        // A view could compute rows without end.
        let tables = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name IN ('topics', 'messages') \
                      GROUP BY type HAVING count(*) = 2";
        connection.query_row(tables, [], |_| Ok(()))?;
        let page_len: u32 = connection.query_row("PRAGMA page_size", [], |row| row.get(0))?;
        let is_cut_off =
            path.metadata().is_ok_and(|about| !about.len().is_multiple_of(page_len.into()));
        Ok(Self { connection, is_cut_off })
    }

    /// `progress` gets the share of the rows that have been read.
    pub(crate) fn read(&self, progress: &dyn Fn(f64), sink: Sink) -> rusqlite::Result<()> {
        let mut topics = self.connection.prepare(
            "SELECT id, substr(name, 1, ?1), substr(type, 1, ?1), serialization_format = 'cdr' FROM topics",
        )?;
        let topic = |row: &Row| {
            let dialect = row.get::<_, bool>(3)?.then_some(Dialect::Ros2);
            Ok(Item::Topic(
                row.get(0)?,
                Topic::new(row.get(1)?, &row.get::<_, String>(2)?, dialect),
            ))
        };
        let mut rows = topics.query([MAX_NAME_LEN as i64])?;
        while let Some(row) = rows.next()? {
            if sink(topic(row).unwrap_or_else(damage)).is_break() {
                return Ok(());
            }
        }
        let last =
            self.connection.query_row("SELECT max(rowid) FROM messages", [], |row| row.get(0));
        let last: f64 = last.unwrap_or(f64::INFINITY);
        let (mut after, mut skip) = (0, 1);
        while skip <= MAX_SKIP {
            let before = after;
            let mut take = |id: i64, item| {
                after = id;
                progress(id as f64 / last);
                sink(item)
            };
            let cause = match self.messages_after(before, &mut take)? {
                Continue(()) => break,
                Break(None) => return Ok(()),
                Break(Some(cause)) => cause,
            };
            let is_new = after > before || skip == 1;
            if is_new && sink(damage(cause)).is_break() {
                return Ok(());
            }
            skip = if after > before { 1 } else { skip };
            (after, skip) = (after.saturating_add(skip), skip + 1 + skip / 8);
        }
        if self.is_cut_off {
            _ = sink(Item::CutOff);
        }
        Ok(())
    }

    /// Breaks with the cause at a row that cannot be reached, and without one when told to.
    fn messages_after(
        &self,
        mut after: i64,
        take: &mut dyn FnMut(i64, Item) -> ControlFlow<()>,
    ) -> rusqlite::Result<ControlFlow<Option<rusqlite::Error>>> {
        // A search would trust the keys, and a damaged one can lead it past many rows. A scan does not.
        let search = if after > 0 { format!("WHERE rowid > {after}") } else { String::new() };
        // The length of a blob is known without loading it.
        let mut messages = self.connection.prepare(&format!(
            "SELECT rowid, topic_id, timestamp, CASE WHEN length(data) <= ?1 THEN data END, length(data) \
             FROM messages {search} ORDER BY rowid",
        ))?;
        let mut rows = messages.query([MAX_MESSAGE_LEN as i64])?;
        loop {
            let row = match rows.next() {
                Ok(Some(row)) => row,
                Ok(None) => return Ok(Continue(())),
                Err(cause) => return Ok(Break(Some(cause))),
            };
            // Damaged pages can lead back to rows that have been read.
            let id = row.get(0)?;
            after = if id > after { id } else { continue };
            if take(id, message(row).unwrap_or_else(damage)).is_break() {
                return Ok(Break(None));
            }
        }
    }
}

fn damage(cause: rusqlite::Error) -> Item {
    Item::Damage(format!("some rows cannot be read: {cause}"))
}

fn message(row: &Row) -> rusqlite::Result<Item> {
    let (len, nanoseconds): (i64, i64) = (row.get(4)?, row.get(2)?);
    if len as u64 > MAX_MESSAGE_LEN {
        let limit_mb = MAX_MESSAGE_LEN / 1_000_000;
        return Ok(Item::Damage(format!(
            "a message has {len} bytes, and the limit is {limit_mb} MB"
        )));
    }
    let logged = Duration::from_nanos(nanoseconds.max(0) as u64);
    Ok(Item::Message { topic: row.get(1)?, logged, bytes: row.get(3)? })
}
