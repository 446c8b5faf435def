# One image for every service, with nats-server in it, and a small one for a robot. Build them from the root of the repository:
#   docker build --file deploy/Dockerfile --tag cicerone .
#   docker build --file deploy/Dockerfile --target agent --tag cicerone-agent .

# Rust 1.95 or later. If this image has a command in /usr/local/bin already, that is used and not built.
ARG BUILDER_IMAGE=rust:1.95-bookworm
# With a C library at least as new as the builder's.
ARG BASE_IMAGE=debian:bookworm-slim
# With /nats-server, 2.10 or later.
ARG NATS_IMAGE=nats:2.15-scratch

FROM ${BUILDER_IMAGE} AS source
COPY . /source

FROM ${BASE_IMAGE} AS base
# More Debian packages, such as a GPU's Vulkan driver, or espeak-ng.
ARG PACKAGES=""
RUN if [ -n "$PACKAGES" ]; then \
        apt-get update && apt-get install --yes --no-install-recommends $PACKAGES && rm -r /var/lib/apt/lists; \
    fi \
    && groupadd --gid 10001 cicerone \
    && useradd --uid 10001 --gid cicerone --home-dir /data cicerone \
    && install --directory --owner cicerone --group cicerone --mode 750 /data /secrets
COPY --from=source /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
USER 10001:10001
WORKDIR /data
ENV CICERONE_DATA_DIR=/data

# The agent's stages come first, since a builder without BuildKit makes every stage before its target.
FROM source AS build-agent
RUN test -x /usr/local/bin/cicerone-agent || cargo install --locked --path /source/agent --root /usr/local

FROM base AS agent
COPY --from=build-agent /usr/local/bin/cicerone-agent /usr/local/bin/
ENTRYPOINT ["cicerone-agent"]

FROM source AS build
RUN test -x /usr/local/bin/cicerone || cargo install --locked --path /source --root /usr/local

FROM ${NATS_IMAGE} AS nats

FROM base
COPY --from=build /usr/local/bin/cicerone /usr/local/bin/
COPY --from=nats /nats-server /usr/local/bin/
COPY deploy/make-secrets /usr/local/bin/
ENTRYPOINT ["cicerone"]
