# Four validators, each an app beside a CometBFT container, and the monitor. See docs/deploy.md.
#   docker compose up                          the dashboard is on http://127.0.0.1:26665
#   docker compose --profile prometheus up     and Prometheus on http://127.0.0.1:9090

x-service: &service
  restart: unless-stopped
  volumes: ["data:/data"]
  cap_drop: [ALL]

x-app: &app
  <<: *service
  build: { context: ., target: app }
  depends_on: { init: { condition: service_completed_successfully } }

x-engine: &engine
  <<: *service
  build: { context: ., target: engine }

x-health: &health
  interval: 3s
  timeout: 3s
  retries: 20

services:
  # Makes the homes once; on later starts it finds them and changes nothing.
  init:
    <<: *service
    build: { context: ., target: app }
    restart: "no"
    command: tenderstake devnet --init-only --dir /data/devnet --hosts app0,app1,app2,app3 --bind 0.0.0.0

  # An engine shares its app's network, so ABCI stays on their loopback and the app publishes the RPC.
  app0:
    <<: *app
    command: tenderstake start --home /data/devnet/node0
    ports: ["127.0.0.1:26657:26657"]
    healthcheck: { <<: *health, test: "curl -fsS http://127.0.0.1:26659/metrics" }
  engine0:
    <<: *engine
    command: cometbft start --home /data/devnet/node0
    network_mode: service:app0
    depends_on: { app0: { condition: service_healthy } }
    healthcheck: { <<: *health, test: "curl -fsS http://127.0.0.1:26657/health" }

  app1:
    <<: *app
    command: tenderstake start --home /data/devnet/node1
    ports: ["127.0.0.1:26667:26667"]
    healthcheck: { <<: *health, test: "curl -fsS http://127.0.0.1:26669/metrics" }
  engine1:
    <<: *engine
    command: cometbft start --home /data/devnet/node1
    network_mode: service:app1
    depends_on: { app1: { condition: service_healthy } }
    healthcheck: { <<: *health, test: "curl -fsS http://127.0.0.1:26667/health" }

  app2:
    <<: *app
    command: tenderstake start --home /data/devnet/node2
    ports: ["127.0.0.1:26677:26677"]
    healthcheck: { <<: *health, test: "curl -fsS http://127.0.0.1:26679/metrics" }
  engine2:
    <<: *engine
    command: cometbft start --home /data/devnet/node2
    network_mode: service:app2
    depends_on: { app2: { condition: service_healthy } }
    healthcheck: { <<: *health, test: "curl -fsS http://127.0.0.1:26677/health" }

  app3:
    <<: *app
    command: tenderstake start --home /data/devnet/node3
    ports: ["127.0.0.1:26687:26687"]
    healthcheck: { <<: *health, test: "curl -fsS http://127.0.0.1:26689/metrics" }
  engine3:
    <<: *engine
    command: cometbft start --home /data/devnet/node3
    network_mode: service:app3
    depends_on: { app3: { condition: service_healthy } }
    healthcheck: { <<: *health, test: "curl -fsS http://127.0.0.1:26687/health" }

  monitor:
    <<: *app
    command: >-
      tenderstake monitor --listen 0.0.0.0:26665 --state-dir /data/monitor
      --node http://app0:26657 --node http://app1:26667 --node http://app2:26677 --node http://app3:26687
    ports: ["127.0.0.1:26665:26665"]
    healthcheck: { <<: *health, test: "curl -fsS http://127.0.0.1:26665/healthz" }

  prometheus:
    profiles: [prometheus]
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]
    healthcheck: { <<: *health, test: "wget -qO- http://127.0.0.1:9090/-/ready" }

volumes:
  data:
  prometheus:
