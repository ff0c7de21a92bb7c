# From the repository's root: docker build -f docker/Dockerfile -t active .

FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
# librdkafka is compiled in, which takes minutes. The caches spare later builds that.
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked --bin active && install -s target/release/active /active

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates libssl3 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin active \
    && install -d -o active -g active /data
COPY --from=build /active /usr/local/bin/active
COPY assets/new-york/LICENSE.txt /usr/share/doc/active/new-york-sample-LICENSE.txt
# A number, so that Kubernetes can tell that it is not root.
USER 10001
WORKDIR /data
# A container's loopback is out of reach. Publishing the port decides who can connect.
ENV ACTIVE__HTTP__LISTEN=0.0.0.0:9464
EXPOSE 9464
ENTRYPOINT ["active"]
CMD ["run"]
