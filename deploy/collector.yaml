# OpenTelemetry Collector: traces go on to the viewer, and metrics are served for Prometheus.
receivers:
  otlp:
    protocols:
      http:
        # Inside the Compose network only: this port is not published.
        endpoint: 0.0.0.0:4318

processors:
  batch: {}

exporters:
  otlphttp:
    endpoint: http://viewer:4318
  prometheus:
    endpoint: 0.0.0.0:8889

service:
  pipelines:
    traces:
      receivers: [otlp]
      processors: [batch]
      exporters: [otlphttp]
    metrics:
      receivers: [otlp]
      processors: [batch]
      exporters: [prometheus]
