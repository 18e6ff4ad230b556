# Two images: `app` (the default) and `engine`. They share a user, because they share a home.

FROM rust:1-bookworm AS app-build
WORKDIR /src
COPY . .
RUN cargo build --release --locked -p tenderstake

FROM golang:1-bookworm AS engine-build
RUN CGO_ENABLED=0 go install github.com/cometbft/cometbft/cmd/cometbft@v0.38.27

FROM debian:bookworm-slim AS base
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home tenderstake \
    && install -d -o tenderstake -g tenderstake /data
USER 10001
WORKDIR /data

FROM base AS engine
COPY --from=engine-build /go/bin/cometbft /usr/local/bin/
CMD ["cometbft", "start"]

FROM base AS app
COPY --from=app-build /src/target/release/tenderstake /usr/local/bin/
CMD ["tenderstake", "start"]
