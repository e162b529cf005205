//! What the environment asks for. The SDK falls back in silence where it cannot comply, so the
//! choices that we cannot honour are refused here, by name.

use std::time::Duration;

use entrust_text::Diagnostic;
use tracing::level_filters::LevelFilter;
use url::Url;

type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

/// Where one signal, traces or metrics, is sent.
pub(super) struct Destination {
    pub signal: &'static str,
    pub url: Url,
    pub timeout: Duration,
}

pub(super) struct Settings {
    pub log: LevelFilter,
    pub traces: Option<Destination>,
    pub metrics: Option<Destination>,
    pub names_service: bool,
}

impl Settings {
    pub fn read(environment: Environment<'_>) -> Result<Self, Diagnostic> {
        // OpenTelemetry treats an empty variable as unset.
        let get: Environment<'_> =
            &|name| Some(environment(name)?.trim().to_owned()).filter(|value| !value.is_empty());
        let is_disabled =
            get("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true"));
        let destination = |signal| {
            if is_disabled {
                Ok(None)
            } else {
                destination(signal, get)
            }
        };
        let attributes = get("OTEL_RESOURCE_ATTRIBUTES").unwrap_or_default();
        Ok(Self {
            log: log_level(get("ENTRUST_LOG"))?,
            traces: destination("traces")?,
            metrics: destination("metrics")?,
            names_service: get("OTEL_SERVICE_NAME").is_some()
                || attributes.split(',').any(|pair| {
                    pair.split('=')
                        .next()
                        .is_some_and(|key| key.trim() == "service.name")
                }),
        })
    }
}

fn log_level(value: Option<String>) -> Result<LevelFilter, Diagnostic> {
    let Some(value) = value else {
        return Ok(LevelFilter::WARN);
    };
    value.parse().map_err(|_| {
        Diagnostic::new(format!("ENTRUST_LOG={value} is not a level"))
            .suggest(&value, ["off", "error", "warn", "info", "debug"])
    })
}

fn destination(
    signal: &'static str,
    get: Environment<'_>,
) -> Result<Option<Destination>, Diagnostic> {
    let upper = signal.to_uppercase();
    let named = |name: String| get(&name).map(|value| (name, value));
    let specific = |setting: &str| named(format!("OTEL_EXPORTER_OTLP_{upper}_{setting}"));
    let general = |setting: &str| named(format!("OTEL_EXPORTER_OTLP_{setting}"));
    let either = |setting: &str| specific(setting).or_else(|| general(setting));

    let exporter = named(format!("OTEL_{upper}_EXPORTER"));
    if exporter
        .as_ref()
        .is_some_and(|(_, value)| value.eq_ignore_ascii_case("none"))
    {
        return Ok(None);
    }
    // A signal's own endpoint is used as it is; the general one gets the signal's path.
    let (name, endpoint) = match (specific("ENDPOINT"), general("ENDPOINT"), &exporter) {
        (Some(own), _, _) => own,
        (None, Some((name, base)), _) => {
            (name, format!("{}/v1/{signal}", base.trim_end_matches('/')))
        }
        (None, None, Some((name, _))) => {
            (name.clone(), format!("http://localhost:4318/v1/{signal}"))
        }
        (None, None, None) => return Ok(None),
    };
    require(exporter, "otlp", "set it to `otlp` or `none`")?;
    require(
        either("PROTOCOL"),
        "http/protobuf",
        "use `http/protobuf`, which collectors serve on port 4318",
    )?;
    require(either("COMPRESSION"), "none", "unset it")?;
    let timeout = match either("TIMEOUT") {
        None => Duration::from_secs(10),
        Some((name, value)) => match value.parse::<u32>() {
            // Zero stands for no limit.
            Ok(0) => Duration::from_millis(u32::MAX.into()),
            Ok(milliseconds) => Duration::from_millis(milliseconds.into()),
            Err(_) => {
                return Err(Diagnostic::new(format!(
                    "{name}={value} is not a number of milliseconds"
                )));
            }
        },
    };
    Ok(Some(Destination {
        signal,
        url: parse_endpoint(&name, &endpoint)?,
        timeout,
    }))
}

fn require(
    setting: Option<(String, String)>,
    supported: &str,
    cure: &str,
) -> Result<(), Diagnostic> {
    match setting {
        Some((name, value)) if !value.eq_ignore_ascii_case(supported) => {
            Err(Diagnostic::new(format!("{name}={value} is not supported")).help(cure))
        }
        _ => Ok(()),
    }
}

/// No error repeats the URL, which may hold a token.
fn parse_endpoint(name: &str, endpoint: &str) -> Result<Url, Diagnostic> {
    match Url::parse(endpoint) {
        Ok(url) if url.scheme() == "http" => Ok(url),
        Ok(url) if url.scheme() == "https" => Err(Diagnostic::new(format!(
            "{name} asks for https, which is not supported"
        ))
        .help("export over http to a collector beside this process, and let it forward over TLS")),
        _ => Err(Diagnostic::new(format!("{name} is not an http URL"))
            .help("write it like http://localhost:4318")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The URLs for traces and metrics, or the error, from `NAME=VALUE` words.
    fn check(variables: &str, expected: &str) {
        let get = |name: &str| {
            variables
                .split(' ')
                .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
                .map(str::to_owned)
        };
        let show = |to: Option<Destination>| to.map_or("-".into(), |to| to.url.to_string());
        let found = match Settings::read(&get) {
            Ok(settings) => format!("{} {}", show(settings.traces), show(settings.metrics)),
            Err(problem) => problem.message().to_owned(),
        };
        assert_eq!(found, expected, "{variables}");
    }

    const BASE: &str = "OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1/base/";

    #[test]
    fn nothing_is_exported_unless_asked_for() {
        check("", "- -");
        check("OTEL_EXPORTER_OTLP_ENDPOINT= OTEL_SERVICE_NAME=boat", "- -");
        check("OTEL_EXPORTER_OTLP_PROTOCOL=grpc", "- -");
        check(&format!("{BASE} OTEL_SDK_DISABLED=TRUE"), "- -");
    }

    #[test]
    fn endpoints_follow_the_specification() {
        check(
            BASE,
            "http://127.0.0.1:1/base/v1/traces http://127.0.0.1:1/base/v1/metrics",
        );
        check(
            &format!("{BASE} OTEL_TRACES_EXPORTER=none"),
            "- http://127.0.0.1:1/base/v1/metrics",
        );
        check(
            "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=http://127.0.0.1:2/own",
            "http://127.0.0.1:2/own -",
        );
        check(
            "OTEL_METRICS_EXPORTER=otlp",
            "- http://localhost:4318/v1/metrics",
        );
    }

    #[test]
    fn what_is_not_supported_is_refused_by_name() {
        for setting in [
            "OTEL_EXPORTER_OTLP_PROTOCOL=grpc",
            "OTEL_EXPORTER_OTLP_METRICS_PROTOCOL=http/json",
            "OTEL_EXPORTER_OTLP_COMPRESSION=gzip",
            "OTEL_TRACES_EXPORTER=zipkin",
        ] {
            check(
                &format!("{BASE} {setting}"),
                &format!("{setting} is not supported"),
            );
        }
        let endpoint = "OTEL_EXPORTER_OTLP_ENDPOINT";
        check(
            &format!("{endpoint}=https://localhost"),
            &format!("{endpoint} asks for https, which is not supported"),
        );
        check(
            &format!("{endpoint}=localhost:4318"),
            &format!("{endpoint} is not an http URL"),
        );
        check("ENTRUST_LOG=loud", "ENTRUST_LOG=loud is not a level");
    }
}
