# hgraphd on a one-machine HBase, for trying it out: docker compose up --wait
name: hgraphd

x-health: &health
  interval: 5s
  timeout: 10s
  retries: 6
  start_period: 2m

x-hbase: &hbase
  build:
    context: .
    dockerfile: docker/hbase/Dockerfile
  restart: unless-stopped
  depends_on:
    zookeeper: {condition: service_healthy}
  volumes:
    - hbase:/data

services:
  zookeeper:
    image: zookeeper:3.9
    restart: unless-stopped
    environment:
      ZOO_ADMINSERVER_ENABLED: "false"
    volumes:
      - zookeeper:/data
      - zookeeper-log:/datalog
    healthcheck:
      <<: *health
      test: [CMD, zkServer.sh, status]

  hbase-master:
    <<: *hbase
    hostname: hbase-master
    command: [-Xmx1g, org.apache.hadoop.hbase.master.HMaster, start]
    healthcheck:
      <<: *health
      # The master makes the namespace table as the last step of setting up a cluster.
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/16000 && test -d /data/root/data/hbase/namespace"]

  hbase-regionserver:
    <<: *hbase
    hostname: hbase-regionserver
    command: [-Xmx2g, org.apache.hadoop.hbase.regionserver.HRegionServer, start]
    healthcheck:
      <<: *health
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/16020"]

  hgraphd:
    build: .
    restart: unless-stopped
    depends_on:
      hbase-master: {condition: service_healthy}
      hbase-regionserver: {condition: service_healthy}
    environment:
      HGRAPHD_STORAGE: hbase://zookeeper:2181?regions=2
    ports:
      - 127.0.0.1:8182:8182
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8182/readyz"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./docker/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - prometheus:/prometheus
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

volumes:
  zookeeper:
  zookeeper-log:
  hbase:
  prometheus:
