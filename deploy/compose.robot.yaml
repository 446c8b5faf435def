# One real robot, on its own computer. Put these in a folder `robot` beside this file, readable by user 10001:
#
#   robot.toml    from examples/robots, with the site's `server` and `memory`
#   robot.token   from `cicerone token create --robot NAME`
#   ca.pem        if the site uses TLS; then robot.toml also has tls_ca = "/robot/ca.pem"
#
#   docker compose -f compose.robot.yaml run --rm agent agent check
#   docker compose -f compose.robot.yaml up --detach

services:
  agent:
    extends: { file: services.yaml, service: base }
    command: [agent]
    environment:
      CICERONE_CONFIG: /robot/robot.toml
      CICERONE_TOKEN_FILE: /robot/robot.token
    # With `devices`, a device that is plugged in again would stay gone. So the container sees all of /dev,
    # and may open only USB serial adapters, USB modems and cameras.
    volumes: ["agent:/data", "${ROBOT_FOLDER:-./robot}:/robot:ro", "/dev:/dev"]
    device_cgroup_rules: ["c 188:* rw", "c 166:* rw", "c 81:* rw"]
    # dialout and video, on a Debian or Ubuntu host.
    group_add: ["${SERIAL_GROUP:-20}", "${VIDEO_GROUP:-44}"]
    healthcheck:
      test: [CMD, cicerone, probe, "http://127.0.0.1:7702/readyz"]
      interval: 10s

volumes:
  agent:
