# The worker on Apache Kafka, fed the New York sample, with Prometheus and Grafana.
# For trying it: one broker and no passwords. See docs/deployment.md.
#
#   docker compose -f docker/compose.yml up --build

name: active

x-active: &active
  build:
    context: ..
    dockerfile: docker/Dockerfile
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.1.1
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      # These default to more replicas than one broker has.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 30s
      retries: 12

  snapshot:
    <<: *active
    command: build /sample/history.csv.zst -o /data/seed.svti
    volumes:
      - ../assets/new-york:/sample:ro
      - history:/data

  worker:
    <<: *active
    command: run --brokers kafka:19092 --history /data/grown --snapshot /data/seed.svti
    ports: ["127.0.0.1:9464:9464"]
    volumes: ["history:/data"]
    restart: on-failure
    stop_grace_period: 30s
    depends_on:
      kafka: { condition: service_healthy }
      snapshot: { condition: service_completed_successfully }

  feed:
    <<: *active
    command: replay /sample/live.csv.zst --brokers kafka:19092 --speed 60
    # It has no handler for SIGTERM, which process 1 would then ignore.
    init: true
    volumes: ["../assets/new-york:/sample:ro"]
    depends_on:
      worker: { condition: service_started }

  prometheus:
    image: prom/prometheus:v3.5.0
    command: --config.file=/etc/active/docker/prometheus.yml --storage.tsdb.path=/prometheus
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/active/docker/prometheus.yml:ro
      - ../config/alerts.yml:/etc/active/config/alerts.yml:ro

  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      # Anyone who reaches it may look, and nobody can log in.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/active.json
    volumes:
      - ./grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/provisioning/dashboards:ro
    depends_on: [prometheus]

volumes:
  history:
