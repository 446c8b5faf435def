# Searching the memory on an Intel or AMD GPU:
#
#   RENDER_GROUP=$(stat -c %g /dev/dri/renderD128) docker compose -f compose.yaml -f compose.gpu.yaml up --build
#
# For NVIDIA, install its container toolkit, and swap `devices` and `group_add` for the lines at the end.

services:
  memory:
    extends: { file: services.yaml, service: built }
    image: ${CICERONE_IMAGE:-cicerone}-gpu
    build:
      args: { PACKAGES: libvulkan1 mesa-vulkan-drivers libegl1 libxext6 }
    # The log names the back end. `auto` falls back on the CPU, and never on a GPU that is emulated.
    environment: { CICERONE_SEARCH: auto, XDG_RUNTIME_DIR: /data }
    devices: [/dev/dri]
    group_add: ["${RENDER_GROUP:?set it to the group of /dev/dri/renderD128}"]
    # deploy:
    #   resources:
    #     reservations:
    #       devices: [{ driver: nvidia, count: 1, capabilities: [gpu, graphics] }]
