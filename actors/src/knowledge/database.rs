//! Opening the SQLite file, with the settings that its promises rest on.

use std::path::Path;
use std::time::Duration;

use entrust_text::Diagnostic;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::Error;

pub(super) const FILE: &str = "knowledge.sqlite";
const FORMAT: i64 = 1;
/// "ENTR", in the file's header.
const APPLICATION_ID: i64 = 0x454e_5452;

const SCHEMA: [&str; 2] = [
    "CREATE TABLE records (
    number INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    subject INTEGER NOT NULL,
    at INTEGER NOT NULL,
    hash BLOB NOT NULL,
    signature BLOB,
    body TEXT NOT NULL
) STRICT",
    "CREATE INDEX by_subject ON records (kind, subject)",
];

pub(super) fn open_to_read(folder: &Path) -> Result<Connection, Error> {
    let path = folder.join(FILE);
    if !path.is_file() {
        let problem = format!("{} holds no knowledge repository", folder.display());
        let first = folder.join("1");
        let cure = match first.join(FILE).is_file() {
            true => format!("each system has its own: give {}", first.display()),
            false => format!("give the folder that `entrust run` made, which has the file {FILE}"),
        };
        return Err(Diagnostic::new(problem).help(cure).into());
    }
    let connection = connect(&path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    check_format(&connection, &path)?;
    Ok(connection)
}

/// Makes the file if there is none.
pub(super) fn open_to_write(folder: &Path) -> Result<Connection, Error> {
    let path = folder.join(FILE);
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
    let connection = connect(&path, flags)?;
    let tables = connection.query_row("SELECT count(*) FROM sqlite_schema", [], |row| row.get(0));
    let is_new = tables == Ok(0_i64);
    if !is_new {
        check_format(&connection, &path)?;
    }
    // On macOS a plain fsync leaves the data in the drive's cache. Elsewhere this does nothing.
    connection.pragma_update(None, "fullfsync", true)?;
    // SQLite answers with the old mode, and no error, when it cannot change it.
    let mode: String =
        connection.pragma_update_and_check(None, "journal_mode", "wal", |row| row.get(0))?;
    if mode != "wal" {
        let problem = format!("{} cannot hold a write-ahead log", folder.display());
        return Err(Diagnostic::new(problem)
            .help("choose a folder on a local disk")
            .into());
    }
    // Left to itself, SQLite would copy the log inside some commit, perhaps a plan's.
    connection.execute_batch(
        "PRAGMA synchronous = FULL; PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = 33554432",
    )?;
    if is_new {
        connection.execute_batch(&format!(
            "BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT}; {}; COMMIT",
            SCHEMA.join("; ")
        ))?;
    }
    Ok(connection)
}

fn connect(path: &Path, flags: OpenFlags) -> Result<Connection, Error> {
    // An absolute path cannot be taken for a `file:` URI.
    let path = std::path::absolute(path).map_err(|cause| Error::file(path, cause))?;
    let connection = Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(Duration::from_secs(1))?;
    // What SQLite advises for a file that someone else may have made.
    connection.execute_batch("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON")?;
    Ok(connection)
}

fn check_format(connection: &Connection, path: &Path) -> Result<(), Error> {
    let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
    let refuse = |problem: &str, cure: &str| {
        Err(Diagnostic::new(format!("{} {problem}", path.display()))
            .help(cure)
            .into())
    };
    match pragma("application_id") {
        Ok(APPLICATION_ID) => {}
        Err(error) if error.sqlite_error_code() != Some(ErrorCode::NotADatabase) => {
            return Err(error.into());
        }
        _ => {
            return refuse(
                "is not a knowledge repository",
                "give a folder that `entrust run` made",
            );
        }
    }
    let format = pragma("user_version")?;
    if format != FORMAT {
        let problem = format!("has format {format}, and this release reads format {FORMAT}");
        return refuse(&problem, "upgrade entrust");
    }
    // A view or a trigger could show a reader something other than what the chain holds.
    let mut query = connection
        .prepare("SELECT sql FROM sqlite_schema WHERE sql NOT NULL ORDER BY type DESC LIMIT 3")?;
    let schema: Vec<String> = query
        .query_map([], |row| row.get(0))?
        .collect::<Result<_, _>>()?;
    if schema != SCHEMA {
        let problem = "the database's tables are not those of its format".into();
        return Err(Error::Damaged {
            record: None,
            problem,
        });
    }
    Ok(())
}
