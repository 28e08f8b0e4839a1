# docker build -t mateq .
# docker run --rm --user "$(id -u):$(id -g)" -v "$PWD:/data" mateq lyapunov model.mat -o z.mat

FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY build/setup.sh build/
RUN build/setup.sh build dist
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
# BuildKit sets TARGETARCH; an older builder builds for its own machine.
ARG TARGETARCH
RUN build/dist.sh "$VERSION" "linux-${TARGETARCH:-$(go env GOHOSTARCH)}" \
    && mkdir -p /out/mateq /out/data \
    && tar -xzf dist/mateq-*.tar.gz -C /out/mateq --strip-components=1

# The binary is static, so the image needs nothing else.
FROM scratch
COPY --from=build /out/mateq /opt/mateq
COPY --from=build --chown=65532:65532 /out/data /data
ENV PATH=/opt/mateq
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/opt/mateq/mateq"]
CMD ["--help"]
