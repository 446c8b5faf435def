# Adds an MQTT broker, and another maker's vehicle among the simulated robots. In this folder:
#
#   docker compose -f compose.yaml -f compose.vehicles.yaml up --detach
#
# For real vehicles, delete `vehicle` and `vehicle-set-up`. They sign in as `vehicle`, with /secrets/mqtt-vehicle.password.

services:
  broker:
    extends: { file: services.yaml, service: nats }
    entrypoint: [nats-server, --config, /etc/nats/broker.conf]
    depends_on:
      secrets: { condition: service_completed_successfully }
    ports: ["127.0.0.1:${CICERONE_MQTT_PORT:-1883}:1883"]
    volumes: ["broker:/data"]

  coordinator:
    environment:
      CICERONE_MQTT: mqtt://cicerone@broker:1883
      CICERONE_MQTT_PASSWORD_FILE: /secrets/mqtt.password

  vehicle:
    extends: { file: services.yaml, service: base }
    command: [sim, vehicle, --serial, "1", --map, office, --at, "17.8,2.6", --speed, "${CICERONE_SPEED:-2}"]
    environment:
      CICERONE_MQTT: mqtt://vehicle@broker:1883
      CICERONE_MQTT_PASSWORD_FILE: /secrets/mqtt-vehicle.password
    depends_on:
      broker: { condition: service_healthy }
    volumes: ["secrets:/secrets:ro"]

  vehicle-set-up:
    extends: { file: services.yaml, service: server }
    restart: "no"
    entrypoint: [sh, /vehicles/set-up]
    depends_on:
      world: { condition: service_healthy }
    volumes: ["./vehicles:/vehicles:ro"]

volumes:
  broker:
