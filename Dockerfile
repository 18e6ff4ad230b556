# One image for a node: the app, and the engine that `start --with-engine` runs beside it.

FROM rust:1.95.0-bookworm AS app-build
WORKDIR /src
COPY . .
RUN cargo build --release --locked -p tenderstake

FROM golang:1.26.8-bookworm AS engine-build
RUN CGO_ENABLED=0 go install github.com/cometbft/cometbft/cmd/cometbft@v0.38.27

FROM debian:bookworm-20251117-slim AS app
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home tenderstake \
    && install -d -o tenderstake -g tenderstake /data
COPY --from=engine-build /go/bin/cometbft /usr/local/bin/
COPY --from=app-build /src/target/release/tenderstake /usr/local/bin/
USER 10001
WORKDIR /data
CMD ["tenderstake", "start", "--with-engine"]
