//! The hash chain: adding to it, and checking it.
//!
//! Each record's hash covers the hash before it. The last record of each transaction is signed,
//! which vouches for all before it.

use std::path::Path;
use std::time::Duration;

use ed25519_dalek::{Signer, SigningKey};
use rusqlite::{Connection, params};
use sha2::{Digest, Sha256};

use super::{Error, Head, Kind, PublicKey, Record, database};
use crate::messages::WallTime;

type Hash = [u8; 32];

/// Keeps a signature made here from meaning anything elsewhere.
const SIGNATURE_CONTEXT: &[u8] = b"entrust chain 1\n";

/// A record as it is stored.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub number: u64,
    pub kind: String,
    /// The number of the decision, or of the argument's version, that it is about; otherwise 0.
    pub subject: u64,
    pub at: WallTime,
    pub hash: Vec<u8>,
    pub signature: Option<Vec<u8>>,
    pub body: String,
}

impl Row {
    pub(super) const COLUMNS: &str = "number, kind, subject, at, hash, signature, body";

    pub(super) fn read(row: &rusqlite::Row) -> rusqlite::Result<Self> {
        let unsigned = |column| row.get(column).map(i64::cast_unsigned);
        Ok(Self {
            number: unsigned(0)?,
            kind: row.get(1)?,
            subject: unsigned(2)?,
            at: WallTime(unsigned(3)?),
            hash: row.get(4)?,
            signature: row.get(5)?,
            body: row.get(6)?,
        })
    }

    pub fn record(&self) -> Result<Record, Error> {
        Record::parse(&self.kind, &self.body)
            .map_err(|problem| Error::damaged(self.number, problem))
    }

    fn hash_after(&self, previous: &Hash) -> Hash {
        let mut hasher = Sha256::new_with_prefix(previous);
        for number in [self.number, self.subject, self.at.0, self.kind.len() as u64] {
            hasher.update(number.to_be_bytes());
        }
        hasher
            .chain_update(&self.kind)
            .chain_update(&self.body)
            .finalize()
            .into()
    }
}

/// The end of a chain.
#[derive(Clone, Copy, Default)]
struct Tip {
    records: u64,
    hash: Hash,
}

impl Tip {
    fn head(self) -> Head {
        Head {
            records: self.records,
            hash: hex::encode(self.hash),
        }
    }

    fn signed_bytes(&self) -> Vec<u8> {
        [SIGNATURE_CONTEXT, &self.hash].concat()
    }
}

/// Follows a chain from its first record.
#[derive(Default)]
pub(crate) struct Verifier {
    tip: Tip,
    key: Option<PublicKey>,
    has_unsigned_tail: bool,
}

impl Verifier {
    /// Checks that `row` is the next record, and that it is unchanged.
    pub fn link(&mut self, row: &Row) -> Result<(), Error> {
        let expected = self.tip.records + 1;
        if row.number != expected {
            return Err(Error::damaged(expected, "it is missing"));
        }
        let hash = row.hash_after(&self.tip.hash);
        if row.hash != hash {
            let problem = format!(
                "the hash does not match: this {} was changed, moved or replaced",
                row.kind.escape_debug()
            );
            return Err(Error::damaged(row.number, problem));
        }
        self.tip = Tip {
            records: expected,
            hash,
        };
        if row.kind == Kind::Opened.name()
            && let Record::Opened(opening) = row.record()?
        {
            if self.has_unsigned_tail {
                return Err(Error::damaged(
                    row.number - 1,
                    "it is not signed by the key of its time",
                ));
            }
            self.key = Some(opening.public_key);
        }
        self.has_unsigned_tail = row.signature.is_none();
        Ok(())
    }

    /// Checks the signature, if it has one, of the row that was linked last.
    pub fn authenticate(&self, row: &Row) -> Result<(), Error> {
        let is_genuine = |signature: &Vec<u8>| {
            self.key
                .is_some_and(|key| key.has_signed(&self.tip.signed_bytes(), signature))
        };
        match row.signature.as_ref().is_none_or(is_genuine) {
            true => Ok(()),
            false => Err(Error::damaged(
                row.number,
                "the signature is not that of the run's key",
            )),
        }
    }

    pub fn finish(&self) -> Result<Head, Error> {
        match self.has_unsigned_tail {
            true => Err(Error::damaged(
                self.tip.records,
                "the last record is not signed",
            )),
            false => Ok(self.tip.head()),
        }
    }
}

/// Records that will be stored together or not at all.
pub(crate) struct Batch {
    rows: Vec<Row>,
    tip: Tip,
}

impl Batch {
    /// Gives the number that the record will have.
    pub fn push(&mut self, subject: u64, record: &Record) -> Result<u64, Error> {
        let (number, kind) = (self.tip.records + 1, record.kind().name());
        let body = serde_json::to_string(record)
            .map_err(|error| Error::damaged(number, error.to_string()))?;
        // A message can hold a number that JSON cannot, and one such record would end the chain's use.
        if !matches!(record, Record::Argument(_) | Record::Draft(_)) {
            Record::parse(kind, &body).map_err(|problem| Error::damaged(number, problem))?;
        }
        Ok(self.link(subject, kind.into(), body))
    }

    /// As [`Batch::push`], for a body that nothing has checked.
    pub fn link(&mut self, subject: u64, kind: String, body: String) -> u64 {
        let number = self.tip.records + 1;
        let mut row = Row {
            number,
            kind,
            subject,
            at: WallTime::now(),
            hash: Vec::new(),
            signature: None,
            body,
        };
        self.tip = Tip {
            records: number,
            hash: row.hash_after(&self.tip.hash),
        };
        row.hash = self.tip.hash.into();
        self.rows.push(row);
        number
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Durability {
    /// On the disk before the commit returns.
    Synced,
    /// Safe from a crash of this process at once, and from a loss of power after the next sync.
    Deferred,
}

pub(crate) struct Writer {
    connection: Connection,
    key: SigningKey,
    tip: Tip,
    durability: Durability,
    commits_in_log: u32,
}

impl Writer {
    /// Continues the chain that `verified` has followed to its end, which for a new one is nothing.
    pub fn open(folder: &Path, key: SigningKey, verified: &Verifier) -> Result<Self, Error> {
        Ok(Self {
            connection: database::open_to_write(folder)?,
            key,
            tip: verified.tip,
            durability: Durability::Synced,
            commits_in_log: 0,
        })
    }

    pub fn public_key(&self) -> PublicKey {
        PublicKey::of(&self.key)
    }

    pub fn head(&self) -> Head {
        self.tip.head()
    }

    pub fn batch(&self) -> Batch {
        Batch {
            rows: Vec::new(),
            tip: self.tip,
        }
    }

    pub fn commit(&mut self, mut batch: Batch, durability: Durability) -> Result<(), Error> {
        let Some(last) = batch.rows.last_mut() else {
            return Ok(());
        };
        last.signature = Some(self.key.sign(&batch.tip.signed_bytes()).to_bytes().into());
        if self.durability != durability {
            self.connection.execute_batch(match durability {
                Durability::Synced => "PRAGMA synchronous = FULL",
                Durability::Deferred => "PRAGMA synchronous = NORMAL",
            })?;
            self.durability = durability;
        }
        let transaction = self.connection.transaction()?;
        let mut insert =
            transaction.prepare_cached("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?)")?;
        for row in &batch.rows {
            let [number, subject, at] = [row.number, row.subject, row.at.0].map(u64::cast_signed);
            insert.execute(params![
                number,
                row.kind,
                subject,
                at,
                row.hash,
                row.signature,
                row.body
            ])?;
        }
        drop(insert);
        transaction.commit()?;
        self.tip = batch.tip;
        self.commits_in_log += 1;
        Ok(())
    }

    pub fn commits_in_log(&self) -> u32 {
        self.commits_in_log
    }

    /// Copies the log into the database, so that the log's room is used again. It waits for no reader.
    pub fn checkpoint(&mut self) -> Result<(), Error> {
        self.commits_in_log = 0;
        Ok(self
            .connection
            .query_row("PRAGMA wal_checkpoint(PASSIVE)", [], |_| Ok(()))?)
    }

    /// Leaves one file, which can be copied alone and read from a read-only disk.
    pub fn close(self) {
        let single_file = || {
            self.connection
                .query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()))?;
            self.connection.busy_timeout(Duration::ZERO)?;
            self.connection
                .pragma_update_and_check(None, "journal_mode", "delete", |_| Ok(()))
        };
        // A reader that is still connected prevents it. Nothing is lost: the log stays.
        if let Err(error) = single_file() {
            tracing::debug!("the repository keeps its write-ahead log: {error}");
        }
    }

    /// Makes SQLite report a full disk once the database has this many pages.
    #[cfg(test)]
    pub fn limit_pages(&self, pages: u32) {
        self.connection
            .pragma_update_and_check(None, "max_page_count", pages, |_| Ok(()))
            .unwrap();
    }
}
