# The environment of every entrust container.
apiVersion: v1
kind: ConfigMap
metadata:
  name: settings
data:
  SCENARIO: uuv
  ENTRUST_BROKER: mqtts://broker:8883
  ENTRUST_BROKER_CA: /run/account/ca.crt
  ENTRUST_BROKER_ACCOUNTS: /run/account
  ENTRUST_LOG: info
  # A collector's address, such as http://collector:4318, switches traces and metrics on.
  OTEL_EXPORTER_OTLP_ENDPOINT: ""
