# From source, at the root of the repository:
#
#     docker build -f deploy/Dockerfile -t entrust .
#
# Around a binary that is built already, and lies in FOLDER as `entrust`:
#
#     docker build -f deploy/Dockerfile -t entrust --target prebuilt FOLDER
#
# The runtime image needs glibc and libgcc, no older than the build's, and no shell.
ARG RUNTIME_IMAGE=gcr.io/distroless/cc-debian12
ARG BUILD_IMAGE=rust:1.95-bookworm

FROM ${RUNTIME_IMAGE} AS empty-folder
WORKDIR /empty

FROM ${RUNTIME_IMAGE} AS runtime
# A new volume takes its owner from here, and there is no shell to run chown in.
COPY --from=empty-folder --chown=65532:65532 /empty /data
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/usr/local/bin/entrust"]

# It comes before the stages that compile, because the classic builder runs every earlier stage.
FROM runtime AS prebuilt
COPY entrust /usr/local/bin/entrust

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bin entrust

FROM runtime AS from-source
COPY --from=build /source/target/release/entrust /usr/local/bin/entrust
