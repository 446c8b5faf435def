# One real robot, on its own computer. Put these in a folder `robot` beside this file, readable by user 10001:
#
#   robot.toml    from examples/robots, with the site's `server` and `memory`
#   robot.token   from `cicerone token create --robot NAME`
#   ca.pem        if the site uses TLS; then robot.toml also has tls_ca = "/robot/ca.pem"
#
#   docker compose -f compose.robot.yaml run --rm agent check
#   docker compose -f compose.robot.yaml up --detach

services:
  agent:
    extends: { file: services.yaml, service: built }
    image: ${CICERONE_IMAGE:-cicerone}-agent
    build: { target: agent }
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
      # The agent's image has no `cicerone probe`.
      test:
        - CMD
        - bash
        - -c
        - exec 3<>/dev/tcp/127.0.0.1/7702 && printf 'GET /readyz HTTP/1.0\r\n\r\n' >&3 && head -n 1 <&3 | grep -q ' 200'
      interval: 10s

volumes:
  agent:
