FROM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /out/hgraphd ./cmd/hgraphd

FROM alpine:3.22
RUN adduser -D -H -u 10001 hgraphd && install -d -o hgraphd /var/lib/hgraphd
COPY --from=build /out/hgraphd /usr/local/bin/hgraphd
USER 10001
# The embedded store is ./hgraphd-data unless HGRAPHD_STORAGE names another.
WORKDIR /var/lib/hgraphd
VOLUME /var/lib/hgraphd
ENV HGRAPHD_LISTEN=0.0.0.0:8182
EXPOSE 8182
HEALTHCHECK --interval=10s --timeout=10s --start-period=2m CMD ["wget", "-q", "-O", "/dev/null", "http://127.0.0.1:8182/readyz"]
ENTRYPOINT ["hgraphd"]
CMD ["serve"]
