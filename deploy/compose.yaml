# A site on one machine, with a simulated office and three robots. In this folder:
#
#   docker compose up --detach
#   docker compose exec coordinator cat /secrets/admin.token
#
# Then sign in at http://127.0.0.1:7700 with that token. docs/operations.md has the rest.

x-server: &server
  extends: { file: services.yaml, service: server }
  depends_on: &secrets
    secrets: { condition: service_completed_successfully }

services:
  secrets:
    extends: { file: services.yaml, service: built }
    entrypoint: [make-secrets, /secrets]
    restart: "no"
    network_mode: none
    volumes: ["secrets:/secrets"]

  nats:
    extends: { file: services.yaml, service: nats }
    depends_on: *secrets
    ports: ["127.0.0.1:${CICERONE_NATS_PORT:-4222}:4222"]
    volumes: ["nats:/data"]

  coordinator:
    <<: *server
    command: [coordinator]
    ports: ["127.0.0.1:${CICERONE_PORT:-7700}:7700"]
    volumes: ["coordinator:/data"]

  memory:
    <<: *server
    command: [memory-server]
    volumes: ["memory:/data"]

  world:
    <<: *server
    command: [sim, serve, --set-up, "3", --speed, "${CICERONE_SPEED:-2}"]
    depends_on:
      coordinator: { condition: service_healthy }
    networks:
      default: {}
      world: { aliases: [simulator] }

  robot-1:
    <<: *server
    command: [agent, --name, robot-1, --simulator, "simulator:7700"]
    networks: [default, world]
    volumes: ["robot-1:/data"]

  robot-2:
    <<: *server
    command: [agent, --name, robot-2, --simulator, "simulator:7700"]
    networks: [default, world]
    volumes: ["robot-2:/data"]

  robot-3:
    <<: *server
    command: [agent, --name, robot-3, --simulator, "simulator:7700"]
    networks: [default, world]
    volumes: ["robot-3:/data"]

  # With `--profile monitoring`: Grafana at http://127.0.0.1:3000, as admin with /secrets/grafana.password.
  metrics-token:
    <<: *server
    profiles: [monitoring]
    restart: "no"
    entrypoint:
      - sh
      - -ec
      - |
        umask 027
        cicerone token create prometheus --role viewer --replace >/secrets/prometheus.new
        mv /secrets/prometheus.new /secrets/prometheus.token
    depends_on:
      coordinator: { condition: service_healthy }
    volumes: ["secrets:/secrets"]

  prometheus:
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    profiles: [monitoring]
    restart: unless-stopped
    group_add: ["10001"]
    depends_on:
      metrics-token: { condition: service_completed_successfully }
    volumes:
      - prometheus:/prometheus
      - secrets:/secrets:ro
      - ./monitoring/prometheus.yml:/etc/prometheus/prometheus.yml:ro

  grafana:
    image: ${GRAFANA_IMAGE:-grafana/grafana:12.1.0}
    profiles: [monitoring]
    restart: unless-stopped
    group_add: ["10001"]
    depends_on: [prometheus]
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/grafana.password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/fleet.json
    volumes:
      - grafana:/var/lib/grafana
      - secrets:/secrets:ro
      - ./monitoring/source.yml:/etc/grafana/provisioning/datasources/source.yml:ro
      - ./monitoring/fleet.json:/etc/grafana/fleet.json:ro

networks:
  # Stands in for the wires inside the robots.
  world: { internal: true }

volumes:
  secrets:
  nats:
  coordinator:
  memory:
  robot-1:
  robot-2:
  robot-3:
  prometheus:
  grafana:
