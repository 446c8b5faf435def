# What the services of the Compose files have in common. They extend these.

services:
  base: &base
    image: ${CICERONE_IMAGE:-cicerone}
    # The image is built here, so one of that name in a registry would be a stranger's.
    pull_policy: never
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging: { driver: json-file, options: { max-size: 10m, max-file: "3" } }

  # Only one service may build an image: Compose builds all at once, and two that write one tag can fail.
  built:
    <<: *base
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args:
        BUILDER_IMAGE: ${BUILDER_IMAGE:-rust:1.95-bookworm}
        BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
        NATS_IMAGE: ${NATS_IMAGE:-nats:2.15-scratch}

  server:
    <<: *base
    volumes: ["secrets:/secrets:ro"]
    environment:
      CICERONE_LISTEN: 0.0.0.0:7700
      CICERONE_SERVER: coordinator:7700
      CICERONE_MEMORY: memory:7700
      CICERONE_NATS: nats://cicerone@nats:4222
      CICERONE_NATS_PASSWORD_FILE: /secrets/nats.password
      CICERONE_MQTT: ${CICERONE_MQTT:-}
      CICERONE_SITE: ${CICERONE_SITE:-main}
      CICERONE_TIME_ZONE: ${CICERONE_TIME_ZONE:-UTC}
      CICERONE_ADMIN_TOKEN_FILE: /secrets/admin.token
      CICERONE_MEMORY_TOKEN_FILE: /secrets/memory.token
      CICERONE_SIMULATOR_TOKEN_FILE: /secrets/simulator.token
      # For commands that are run in a container, and for a simulated robot to make its own token with.
      CICERONE_TOKEN_FILE: /secrets/admin.token
    healthcheck: &health
      test: [CMD, cicerone, probe, "http://127.0.0.1:7700/readyz"]
      interval: 5s
      timeout: 5s
      # A new site's routes are taught first.
      start_period: 10m

  nats:
    <<: *base
    entrypoint: [nats-server, --config, /etc/nats/server.conf]
    volumes: ["secrets:/secrets:ro", "./nats:/etc/nats:ro"]
    healthcheck:
      <<: *health
      test: [CMD, cicerone, probe, "http://127.0.0.1:8222/healthz"]

volumes:
  secrets:
