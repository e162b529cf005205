//! A recorded CSV of observations as a timeline, in the forms that loggers and spreadsheets save.

use std::ops::Range;
use std::time::SystemTime;

use entrust_decision::{Scenario, Value};
use entrust_text::{Diagnostic, Source};
use indexmap::IndexMap;

use super::timeline::Event;
use crate::estimation::Seconds;

const TIME_HEADINGS: [&str; 6] = ["time", "time (s)", "time_s", "t", "seconds", "timestamp"];
const NOTE_HEADINGS: [&str; 3] = ["note", "notes", "comment"];
const MISSING: [&str; 6] = ["", "na", "n/a", "#n/a", "nan", "null"];
/// The most lines above the header.
const TITLE_LINES: usize = 100;
const MOST_ROWS: usize = 1_000_000;
/// Later times are dates, and count from the earliest row.
const FIRST_DATE: f64 = 1e8;

/// The rows of `file` as events, in the file's order.
pub(super) fn read(
    file: &Source,
    ignored: &[String],
    scenario: &Scenario,
) -> Result<Vec<Event>, Diagnostic> {
    let table = Table::find(file)?;
    let mut rows = table.rows();
    let header = rows.next().transpose()?.unwrap_or_default();
    let columns = columns(file, &header, ignored, scenario)?;
    let mark = table.decimal_mark(&columns)?;
    let mut events = Vec::new();
    for row in rows {
        let row = row?;
        if events.len() == MOST_ROWS {
            let problem = file.error(row.span, format!("a recording may have {MOST_ROWS} rows"));
            return Err(problem.help("split it, or keep only the rows in which something changes"));
        }
        events.push(
            event(&row, &columns, mark, scenario).map_err(|problem| problem.at(file, row.span))?,
        );
    }
    let first = events
        .iter()
        .map(|event| event.at)
        .min_by(f64::total_cmp)
        .ok_or_else(|| {
            file.error(header.span, "there are no rows under this header")
                .help("add a row for each observation")
        })?;
    if first >= FIRST_DATE {
        for event in &mut events {
            event.at = ((event.at - first) * 1e6).round() / 1e6;
        }
    }
    Ok(events)
}

/// The part of a file from its header on.
struct Table<'a> {
    file: &'a Source,
    start: usize,
    delimiter: u8,
}

#[derive(Default)]
struct Row {
    cells: Vec<String>,
    span: Range<usize>,
}

enum Column {
    Time,
    Parameter(String),
    Note,
    /// A knob, which the controller decides anew, row numbers, or what the scenario says to ignore.
    Ignored,
}

impl<'a> Table<'a> {
    /// The header is the first line with several cells, one of which names the time.
    fn find(file: &'a Source) -> Result<Self, Diagnostic> {
        let mut start = 0;
        for line in file.text().split_inclusive('\n').take(TITLE_LINES) {
            for delimiter in *b",;\t|" {
                let cells = || {
                    line.split(char::from(delimiter))
                        .map(|cell| clean(cell.trim().trim_matches('"')))
                };
                if cells().count() > 1 && cells().any(|cell| is_among(&TIME_HEADINGS, cell)) {
                    return Ok(Self {
                        file,
                        start,
                        delimiter,
                    });
                }
            }
            start += line.len();
        }
        let cure =
            "begin with a line such as `time,r1,r2`: the time, and a column for each parameter";
        Err(file
            .error(0..0, "no header names a `time` column")
            .help(cure))
    }

    /// Every row that holds something, the header first.
    fn rows(&self) -> impl Iterator<Item = Result<Row, Diagnostic>> {
        let text = &self.file.text()[self.start..];
        let mut builder = csv::ReaderBuilder::new();
        builder
            .delimiter(self.delimiter)
            .has_headers(false)
            .flexible(true);
        let rows = builder
            .from_reader(text.as_bytes())
            .into_records()
            .map(move |record| {
                let record = record
                    .map_err(|error| Diagnostic::new(format!("{}: {error}", self.file.name())))?;
                // A record's position is that of the blank lines before it.
                let after = text
                    .get(record.position().map_or(0, |at| at.byte() as usize)..)
                    .unwrap_or("");
                let line = after.trim_start_matches('\n');
                let start = self.file.text().len() - line.len();
                Ok(Row {
                    cells: record.iter().map(|cell| clean(cell).to_owned()).collect(),
                    span: start..start + line.find('\n').unwrap_or(line.len()),
                })
            });
        rows.filter(|row: &Result<Row, _>| {
            let is_blank =
                |row: &Row| row.cells.iter().all(String::is_empty) || row.cells[0].starts_with('#');
            !row.as_ref().is_ok_and(is_blank)
        })
    }

    /// The mark that the file's numbers show, or else the one that goes with its delimiter.
    fn decimal_mark(&self, columns: &[Column]) -> Result<char, Diagnostic> {
        let mut shown = None;
        for row in self.rows().skip(1).take(MOST_ROWS) {
            let row = row?;
            let cells = row.cells.iter().zip(columns);
            for (cell, _) in
                cells.filter(|(_, column)| matches!(column, Column::Time | Column::Parameter(_)))
            {
                let Some(mark) = mark_of(cell).filter(|_| !may_group_thousands(cell)) else {
                    continue;
                };
                if *shown.get_or_insert(mark) != mark {
                    let problem =
                        format!("`{cell}` has another decimal mark than the numbers before it");
                    return Err(self
                        .file
                        .error(row.span, problem)
                        .help("use one decimal mark throughout"));
                }
            }
        }
        Ok(shown.unwrap_or(if self.delimiter == b';' { ',' } else { '.' }))
    }
}

fn columns(
    file: &Source,
    header: &Row,
    ignored: &[String],
    scenario: &Scenario,
) -> Result<Vec<Column>, Diagnostic> {
    let parameters = scenario.conditions().parameters;
    let refuse = |problem: String| file.error(header.span.clone(), problem);
    let mut columns = Vec::new();
    for (index, heading) in header.cells.iter().enumerate() {
        if !heading.is_empty() && header.cells[..index].contains(heading) {
            return Err(
                refuse(format!("two columns are named `{heading}`")).help("keep one of them")
            );
        }
        let has_time = columns.iter().any(|column| matches!(column, Column::Time));
        let mut alike = parameters
            .keys()
            .filter(|name| name.eq_ignore_ascii_case(heading));
        let only_alike = alike.next().filter(|_| alike.next().is_none());
        columns.push(match heading {
            _ if ignored.contains(heading) => Column::Ignored,
            _ if parameters.contains_key(heading) => Column::Parameter(heading.clone()),
            _ if is_among(&TIME_HEADINGS, heading) && !has_time => Column::Time,
            _ if is_among(&NOTE_HEADINGS, heading) => Column::Note,
            _ if heading.is_empty() || scenario.initial().contains_key(heading) => Column::Ignored,
            _ => Column::Parameter(only_alike.cloned().ok_or_else(|| {
                refuse(format!("the column `{heading}` is not a parameter"))
                    .help(format!(
                        "rename it, or add `ignore = [{heading:?}]` to [managed]"
                    ))
                    .suggest(heading, parameters.keys())
            })?),
        });
    }
    // Spreadsheets pad rows with empty cells. A value under one of those is a mistake.
    columns.truncate(
        header
            .cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1),
    );
    Ok(columns)
}

fn event(
    row: &Row,
    columns: &[Column],
    mark: char,
    scenario: &Scenario,
) -> Result<Event, Diagnostic> {
    if row
        .cells
        .iter()
        .skip(columns.len())
        .any(|cell| !cell.is_empty())
    {
        let cure = "remove the extra cells; with decimal commas, put semicolons between the cells";
        return Err(Diagnostic::new("this row has more cells than the header").help(cure));
    }
    let (mut at, mut text, mut set) = (None, None, IndexMap::new());
    for (cell, column) in row
        .cells
        .iter()
        .zip(columns)
        .filter(|(cell, _)| !is_among(&MISSING, cell))
    {
        match column {
            Column::Time => at = Some(time(cell, mark)?),
            Column::Parameter(name) => {
                drop(set.insert(name.clone(), scenario.admit(name, &value(cell, mark)?)?))
            }
            Column::Note => text = Some(cell.clone()),
            Column::Ignored => {}
        }
    }
    let at = at.ok_or_else(|| {
        Diagnostic::new("this row has no time").help("give its time, or remove it")
    })?;
    Ok(Event {
        at,
        name: None,
        text,
        set,
    })
}

fn value(cell: &str, mark: char) -> Result<Value, Diagnostic> {
    let cell = cell.replace('\u{2212}', "-");
    if mark_of(&cell).is_some_and(|found| found != mark) {
        let problem = format!("the mark in `{cell}` may be a decimal mark or may group thousands");
        return Err(Diagnostic::new(problem)
            .help(format!("write `{mark}` before decimals, and no other mark")));
    }
    Ok(
        match Value::parse(&cell.to_lowercase().replace(mark, ".")) {
            Value::Name(_) => Value::Name(cell),
            value => value,
        },
    )
}

/// Seconds, from a number, from `hours:minutes:seconds`, or from a date and time in UTC.
fn time(cell: &str, mark: char) -> Result<f64, Diagnostic> {
    let pointed = cell.replace(mark, ".");
    let seconds =
        if let Ok(date) = humantime::parse_rfc3339_weak(pointed.trim_end_matches("+00:00")) {
            date.duration_since(SystemTime::UNIX_EPOCH)
                .ok()
                .map(|since| since.as_secs_f64())
        } else if pointed.matches(':').count() == 2 {
            pointed.split(':').try_fold(0.0, |total, part| {
                Some(total * 60.0 + part.parse::<f64>().ok()?)
            })
        } else {
            value(cell, mark)?.number()
        };
    seconds.filter(|seconds| (0.0..=Seconds::LONGEST).contains(seconds)).ok_or_else(|| {
        Diagnostic::new(format!("`{cell}` is not a time"))
            .help("write seconds (90), hours:minutes:seconds (00:01:30) or a date in UTC (2030-01-31 12:00:00)")
    })
}

/// The one point or comma in a number.
fn mark_of(cell: &str) -> Option<char> {
    let mark = cell
        .chars()
        .find(|character| matches!(character, '.' | ','))?;
    cell.replace(mark, ".")
        .parse::<f64>()
        .is_ok()
        .then_some(mark)
}

/// Like `1,234` and `12.500`, and unlike `0.976`.
fn may_group_thousands(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['+', '-']);
    digits.split_once(['.', ',']).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.bytes().all(|byte| byte.is_ascii_digit())
    })
}

fn clean(cell: &str) -> &str {
    cell.trim_matches(|character: char| {
        character.is_whitespace() || matches!(character, '\u{200b}' | '\u{feff}')
    })
}

fn is_among(words: &[&str], cell: &str) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::managed::samples::uuv;

    fn events(text: &str) -> Result<String, String> {
        let mut events = read(
            &Source::new("log.csv", text),
            &["depth".into()],
            uuv(&[]).scenario(),
        )
        .map_err(|error| error.to_string())?;
        events.sort_by(|first, second| first.at.total_cmp(&second.at));
        let show = |event: &Event| format!("{} {}", event.at, serde_json::json!(event.set));
        Ok(events.iter().map(show).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn everyday_forms_read_like_the_clean_one() {
        for text in [
            "time,r2,r3\n0,4,4\n90.5,,1.125\n",
            "\u{feff}time,r2,r3\r\n0,4.0,4.0\r\n90.5,NaN,1.125",
            "Dive 7, north basin\n\nTime;r2;r3;;\n0;4;4;;\n;;;;\n90,5;;1,125;;\n",
            "TIME,R2,depth,R3\n0,4,12 m,4\n90.5,,14 m,1.125\n",
            "sep=;\ntime;r2;r3\n0;4;4\n90.5;NA;1.125\n",
            "\"time\",\"r2\",\"r3\"\n0,4,4\n\"90,5\",,\"1,125\"\n",
            "t\tr2\tr3\tsp\tnote\n# a remark\n90.5\t\t 1.125 \t2.8\tfouled, 1,5 m down\n0\t4\t4\n",
            ",timestamp,r2,r3\n0,2030-01-31 23:59:00,4,4\n1,2030-02-01T00:00:30.5Z,,1.125\n",
            "time,r2,r3\n1900000000,4,4\n1900000090.5,,1.125E0\n",
            "time,r2,r3\n0:00:00,4,4\n00:01:30.5,,1.125\n",
        ] {
            assert_eq!(
                events(text).unwrap(),
                r#"0 {"r2":4.0,"r3":4.0} 90.5 {"r3":1.125}"#,
                "{text}"
            );
        }
    }

    #[test]
    fn what_is_wrong_or_ambiguous_is_named_with_its_line() {
        for (text, line, expected) in [
            ("r2,r3\n4,4\n", 1, "no header names a `time` column"),
            ("time,r2\n", 1, "no rows"),
            ("time,rr2\n0,4\n", 1, "did you mean `r2`?"),
            ("time,salinity\n0,4\n", 1, "ignore = [\"salinity\"]"),
            ("time,r2,r2\n0,4,4\n", 1, "two columns"),
            ("time,r2\n\n0,4,5\n", 3, "more cells"),
            ("time;r2\n0;1.250\n", 2, "may group thousands"),
            ("time,r2\n\"1,250\",4\n", 2, "may group thousands"),
            ("time;r2\n0;1.5\n1;2,5\n", 3, "another decimal mark"),
            ("time,r2\n0,fast\n", 2, "r2"),
            ("time,r2\n0,inf\n", 2, "r2"),
            ("time,r2\n01/02/2030,4\n", 2, "not a time"),
            ("time,r2\n,4\n", 2, "no time"),
        ] {
            let error = events(text).unwrap_err();
            assert!(
                error.contains(expected) && error.contains(&format!("log.csv:{line}:")),
                "{error}"
            );
        }
    }
}
