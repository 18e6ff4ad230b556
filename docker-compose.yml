# Four validators, each one container with the app and its CometBFT, and the monitor. See docs/deploy.md.
#   docker compose up                          the dashboard is on http://127.0.0.1:26665
#   docker compose --profile prometheus up     and Prometheus on http://127.0.0.1:9090

x-service: &service
  build: .
  init: true
  restart: unless-stopped
  volumes: ["data:/data"]
  cap_drop: [ALL]

x-after-init: &after-init
  <<: *service
  depends_on: { init: { condition: service_completed_successfully } }

x-health: &health
  interval: 3s
  timeout: 3s
  retries: 20

services:
  # Makes the homes once; on later starts it finds them and changes nothing.
  init:
    <<: *service
    restart: "no"
    command: tenderstake devnet --init-only --dir /data/devnet --hosts app0,app1,app2,app3 --bind 0.0.0.0

  # If the app or the engine stops, so does the other, and the container restarts both. Each node
  # publishes its RPC, and its gRPC and REST. Its health check asks both processes.
  app0:
    <<: *after-init
    command: tenderstake start --with-engine --home /data/devnet/node0
    ports: ["127.0.0.1:26657:26657", "127.0.0.1:26664:26664"]
    healthcheck:
      <<: *health
      test: curl -fsS --fail-early http://127.0.0.1:26657/health http://127.0.0.1:26659/metrics

  app1:
    <<: *after-init
    command: tenderstake start --with-engine --home /data/devnet/node1
    ports: ["127.0.0.1:26667:26667", "127.0.0.1:26674:26674"]
    healthcheck:
      <<: *health
      test: curl -fsS --fail-early http://127.0.0.1:26667/health http://127.0.0.1:26669/metrics

  app2:
    <<: *after-init
    command: tenderstake start --with-engine --home /data/devnet/node2
    ports: ["127.0.0.1:26677:26677", "127.0.0.1:26684:26684"]
    healthcheck:
      <<: *health
      test: curl -fsS --fail-early http://127.0.0.1:26677/health http://127.0.0.1:26679/metrics

  app3:
    <<: *after-init
    command: tenderstake start --with-engine --home /data/devnet/node3
    ports: ["127.0.0.1:26687:26687", "127.0.0.1:26694:26694"]
    healthcheck:
      <<: *health
      test: curl -fsS --fail-early http://127.0.0.1:26687/health http://127.0.0.1:26689/metrics

  monitor:
    <<: *after-init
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
