# Scrapes the network of docker-compose.yml.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: tenderstake-monitor
    static_configs:
      - targets: ["monitor:26665"]
  - job_name: tenderstake-app
    static_configs:
      - targets: ["app0:26659", "app1:26669", "app2:26679", "app3:26689"]
