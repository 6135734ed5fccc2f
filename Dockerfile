ARG BUILDER=docker.io/library/golang:1.26

# The builder runs on the machine's own architecture and cross-compiles, which needs no emulation.
FROM --platform=$BUILDPLATFORM $BUILDER AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS
ARG TARGETARCH
ARG VERSION
ARG COMMIT
ARG STAMP=github.com/mcptt-operator/mcptt-operator/internal/version
RUN --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath \
    -ldflags "-s -w -X $STAMP.version=$VERSION -X $STAMP.commit=$COMMIT" \
    -o /mcptt ./cmd/mcptt

FROM scratch
COPY --from=build /mcptt /src/LICENSE /
USER 65532:65532
ENTRYPOINT ["/mcptt"]
