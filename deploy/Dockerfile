# One image for every service, with nats-server in it. Build it from the root of the repository:
#   docker build --file deploy/Dockerfile --tag cicerone .

# Rust 1.95 or later. If this image has /usr/local/bin/cicerone already, that is used and nothing is built.
ARG BUILDER_IMAGE=rust:1.95-bookworm
# With a C library at least as new as the builder's.
ARG BASE_IMAGE=debian:bookworm-slim
# With /nats-server, 2.10 or later.
ARG NATS_IMAGE=nats:2.15-scratch

FROM ${BUILDER_IMAGE} AS build
COPY . /source
RUN test -x /usr/local/bin/cicerone || cargo install --locked --path /source --root /usr/local

FROM ${NATS_IMAGE} AS nats

FROM ${BASE_IMAGE}
# More Debian packages, such as a GPU's Vulkan driver, or espeak-ng.
ARG PACKAGES=""
RUN if [ -n "$PACKAGES" ]; then \
        apt-get update && apt-get install --yes --no-install-recommends $PACKAGES && rm -r /var/lib/apt/lists; \
    fi \
    && groupadd --gid 10001 cicerone \
    && useradd --uid 10001 --gid cicerone --home-dir /data cicerone \
    && install --directory --owner cicerone --group cicerone --mode 750 /data /secrets
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /usr/local/bin/cicerone /usr/local/bin/
COPY --from=nats /nats-server /usr/local/bin/
COPY deploy/make-secrets /usr/local/bin/

USER 10001:10001
WORKDIR /data
ENV CICERONE_DATA_DIR=/data
ENTRYPOINT ["cicerone"]
