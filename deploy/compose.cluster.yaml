# The same site in JetStream, on three NATS servers, two coordinators and three memory servers:
#
#   docker compose -f compose.yaml -f compose.cluster.yaml up --detach
#
# It outlives any one container. To outlive a machine, spread these services over three.

x-cluster: &cluster
  CICERONE_STORE: jetstream
  CICERONE_SERVER: coordinator:7700,coordinator-2:7700
  CICERONE_MEMORY: memory:7700,memory-2:7700,memory-3:7700
  CICERONE_NATS: nats://cicerone@nats:4222,nats://nats-2:4222,nats://nats-3:4222

x-server: &server
  extends: { file: services.yaml, service: server }
  depends_on: &secrets
    secrets: { condition: service_completed_successfully }

x-nats: &nats
  extends: { file: services.yaml, service: nats }
  depends_on: *secrets
  entrypoint: &clustered [nats-server, --config, /etc/nats/cluster.conf]

services:
  nats: { hostname: nats, entrypoint: *clustered }
  nats-2: { <<: *nats, hostname: nats-2, volumes: ["nats-2:/data"] }
  nats-3: { <<: *nats, hostname: nats-3, volumes: ["nats-3:/data"] }

  coordinator:
    environment: { <<: *cluster, CICERONE_ADVERTISE: "coordinator:7700" }
  coordinator-2:
    <<: *server
    command: [coordinator]
    environment: { <<: *cluster, CICERONE_ADVERTISE: "coordinator-2:7700" }
    ports: ["127.0.0.1:${CICERONE_SECOND_PORT:-7710}:7700"]

  memory: { environment: *cluster }
  memory-2: { <<: *server, command: [memory-server], environment: *cluster, volumes: ["memory-2:/data"] }
  memory-3: { <<: *server, command: [memory-server], environment: *cluster, volumes: ["memory-3:/data"] }

  world: { environment: *cluster }
  robot-1: { environment: *cluster }
  robot-2: { environment: *cluster }
  robot-3: { environment: *cluster }

volumes:
  nats-2:
  nats-3:
  memory-2:
  memory-3:
