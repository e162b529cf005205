# One system with each actor in its own container, on the secured broker.
#
#     docker build -f deploy/Dockerfile -t entrust .
#     broker-config/provision.sh deploy/secrets --host broker --listen 0.0.0.0
#     docker compose -f deploy/compose.yaml up --scale worker=4
#
# docs/deployment.md lists the variables.
version: "3.9"

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: on-failure
  networks: [inner]

x-node: &node
  <<: *confined
  image: ${ENTRUST_IMAGE:-entrust}
  depends_on: [broker]
  environment:
    ENTRUST_BROKER: mqtts://broker:8883
    ENTRUST_BROKER_CA: /run/secrets/ca.crt
    # Each container finds only its own role's password there.
    ENTRUST_BROKER_ACCOUNTS: /run/secrets
    ENTRUST_LOG: ${ENTRUST_LOG:-info}
    OTEL_EXPORTER_OTLP_ENDPOINT: ${ENTRUST_COLLECTOR:-}

services:
  broker:
    <<: *confined
    image: ${MOSQUITTO_IMAGE:-eclipse-mosquitto:2.0}
    user: "1883:1883"
    entrypoint: [mosquitto, -c, mosquitto.conf]
    working_dir: /secured
    volumes:
      - ${ENTRUST_SECRETS:-./secrets}/broker:/secured:ro
    networks: [inner, outer]
    ports:
      - ${ENTRUST_PUBLISH:-127.0.0.1:8883}:8883

  monitor:
    <<: *node
    command: node monitor --scenario ${ENTRUST_SCENARIO:-uuv}
    secrets: [ca.crt, monitor.password]
    volumes: &scenarios
      - &scenario-folder ${ENTRUST_SCENARIOS:-../scenarios}:/scenarios:ro

  analyzer:
    <<: *node
    command: node analyzer --scenario ${ENTRUST_SCENARIO:-uuv}
    secrets: [ca.crt, analyzer.password]
    volumes: *scenarios

  planner:
    <<: *node
    command: node planner --scenario ${ENTRUST_SCENARIO:-uuv}
    secrets: [ca.crt, planner.password]
    volumes: *scenarios

  executor:
    <<: *node
    command: node executor --scenario ${ENTRUST_SCENARIO:-uuv}
    secrets: [ca.crt, executor.password]
    volumes: *scenarios

  argument:
    <<: *node
    command: node argument --scenario ${ENTRUST_SCENARIO:-uuv} --out /data/knowledge
    secrets: [ca.crt, argument.password]
    volumes: [*scenario-folder, "knowledge:/data"]

  # Workers get the model from the Analyzer. Start as many as you like with --scale.
  worker:
    <<: *node
    command: node worker --threads ${ENTRUST_WORKER_THREADS:-1}
    secrets: [ca.crt, worker.password]

  # Leave it out with --scale simulator=0 when a real system connects to the broker.
  simulator:
    <<: *node
    command: node simulator --scenario ${ENTRUST_SCENARIO:-uuv} --pace ${ENTRUST_PACE:-10} --seed ${ENTRUST_SEED:-1}
    secrets: [ca.crt, managed.password, clock.password]
    volumes: *scenarios

  # ENTRUST_COLLECTOR=http://collector:4318 docker compose --profile tracing up
  collector:
    <<: *confined
    profiles: [tracing]
    image: ${COLLECTOR_IMAGE:-otel/opentelemetry-collector-contrib:0.120.0}
    command: [--config, /etc/collector.yaml]
    volumes:
      - ./collector.yaml:/etc/collector.yaml:ro
    networks: [inner, outer]
    ports:
      - 127.0.0.1:8889:8889

  viewer:
    <<: *confined
    profiles: [tracing]
    image: ${VIEWER_IMAGE:-jaegertracing/all-in-one:1.66.0}
    networks: [inner, outer]
    ports:
      - 127.0.0.1:16686:16686

networks:
  # The actors have no route to anything but each other's containers.
  inner:
    internal: true
  outer:

volumes:
  knowledge:

secrets:
  ca.crt:
    file: ${ENTRUST_SECRETS:-./secrets}/ca.crt
  monitor.password:
    file: ${ENTRUST_SECRETS:-./secrets}/accounts/monitor.password
  analyzer.password:
    file: ${ENTRUST_SECRETS:-./secrets}/accounts/analyzer.password
  planner.password:
    file: ${ENTRUST_SECRETS:-./secrets}/accounts/planner.password
  executor.password:
    file: ${ENTRUST_SECRETS:-./secrets}/accounts/executor.password
  argument.password:
    file: ${ENTRUST_SECRETS:-./secrets}/accounts/argument.password
  worker.password:
    file: ${ENTRUST_SECRETS:-./secrets}/accounts/worker.password
  managed.password:
    file: ${ENTRUST_SECRETS:-./secrets}/accounts/managed.password
  clock.password:
    file: ${ENTRUST_SECRETS:-./secrets}/accounts/clock.password
