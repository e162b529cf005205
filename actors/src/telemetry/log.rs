//! Lines on stderr.

use std::fmt;
use std::io::IsTerminal;
use std::time::SystemTime;

use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

/// It asks for events only, so that spans stay switched off unless they are exported.
pub(super) fn layer<S: Subscriber + for<'a> LookupSpan<'a>>(level: LevelFilter) -> impl Layer<S> {
    tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        // It would report a closed stderr on stderr, and panic.
        .log_internal_errors(false)
        .event_format(Line {
            is_dated: !std::io::stderr().is_terminal(),
        })
        .with_filter(filter_fn(move |metadata| {
            metadata.is_event() && super::is_ours(metadata) && *metadata.level() <= level
        }))
}

/// `warning: text`, like the command line's own errors; in a file or a pipe, after the time.
struct Line {
    is_dated: bool,
}

impl<S, N> FormatEvent<S, N> for Line
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut line: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        if self.is_dated {
            // humantime panics before 1970, where a board with a flat battery may start.
            let now = SystemTime::now().max(SystemTime::UNIX_EPOCH);
            write!(line, "{} ", humantime::format_rfc3339_millis(now))?;
        }
        line.write_str(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            Level::INFO => "info: ",
            _ => "debug: ",
        })?;
        context.format_fields(line.by_ref(), event)?;
        writeln!(line)
    }
}
