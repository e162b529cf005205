//! A line on the terminal that says what a long check is doing.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use entrust_markov::Watch;
use indicatif::{HumanCount, ProgressBar};

const QUIET_AT_FIRST: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_millis(100);

pub struct Progress {
    /// The spinner, once shown, and when to draw next. Absent if there is no terminal.
    line: Option<Mutex<(Option<ProgressBar>, Instant)>>,
}

impl Progress {
    pub fn new() -> Self {
        let line = || Mutex::new((None, Instant::now() + QUIET_AT_FIRST));
        Self {
            line: std::io::stderr().is_terminal().then(line),
        }
    }

    /// Makes way for a result.
    pub fn clear(&self) {
        if let Some(Ok(mut line)) = self.line.as_ref().map(Mutex::lock)
            && let Some(spinner) = line.0.take()
        {
            spinner.finish_and_clear();
        }
    }
}

impl Watch for Progress {
    fn progress(&self, stage: &'static str, done: u64, total: Option<u64>) {
        let Some(Ok(mut line)) = self.line.as_ref().map(Mutex::try_lock) else {
            return;
        };
        if Instant::now() < line.1 {
            return;
        }
        line.1 = Instant::now() + REFRESH;
        let total = total.map_or(String::new(), |total| format!(" of {}", HumanCount(total)));
        let spinner = line.0.get_or_insert_with(ProgressBar::new_spinner);
        spinner.set_message(format!("{stage}: {}{total}", HumanCount(done)));
        spinner.tick();
    }
}
