# With compose.cluster.yaml, add the other coordinator and memory servers. A standby gives the leader's
# figures, which is why the dashboard takes the maximum of those and not their sum.
global:
  scrape_interval: 10s

scrape_configs:
  - job_name: coordinator
    authorization: { credentials_file: /secrets/prometheus.token }
    static_configs: [{ targets: ["coordinator:7700"] }]
  - job_name: memory
    authorization: { credentials_file: /secrets/prometheus.token }
    static_configs: [{ targets: ["memory:7700"] }]
