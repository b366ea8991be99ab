# export CUTSTREAM_TOKEN=$(openssl rand -hex 24) RAY_AUTH_TOKEN=$(openssl rand -hex 24)
# docker compose up --build --scale ray-worker=4
name: cutstream

x-node: &node
  build: .
  init: true
  restart: unless-stopped
  shm_size: 2gb
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [ray]
  environment: &ray-environment
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it to a long random text}
    RAY_gcs_rpc_server_reconnect_timeout_s: ${CUTSTREAM_HEAD_SECONDS:-20}
    # Otherwise a worker takes a minute to notice that its head is a new one.
    RAY_raylet_liveness_self_check_interval_ms: "5000"

x-check: &check
  interval: 15s
  timeout: 10s
  retries: 4
  start_period: 60s

services:
  api:
    <<: *node
    command: [cutstream, serve, --host=0.0.0.0, --port=8000, --data-dir=/data, "--ray-address=ray-head:6379"]
    environment:
      <<: *ray-environment
      CUTSTREAM_TOKEN: ${CUTSTREAM_TOKEN:?set it to a long random text}
    networks: [ray, public]
    ports: ["${CUTSTREAM_PUBLISH:-127.0.0.1:8000}:8000"]
    volumes: ["data:/data"]
    stop_grace_period: 30s
    depends_on:
      ray-head: {condition: service_healthy}
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz')"]

  ray-head:
    <<: *node
    command:
      - ray
      - start
      - --block
      - --head
      - --port=6379
      - --num-cpus=0
      - --object-store-memory=200000000
      - --include-dashboard=false
      - --disable-usage-stats
    healthcheck:
      <<: *check
      test: [CMD, ray, health-check, "--address=127.0.0.1:6379"]

  ray-worker:
    <<: *node
    command:
      - ray
      - start
      - --block
      - --address=ray-head:6379
      - --num-cpus=${CUTSTREAM_WORKER_CPUS:-2}
      - --object-store-memory=2000000000
      - --disable-usage-stats
    deploy:
      replicas: 2
    depends_on:
      ray-head: {condition: service_healthy}
    healthcheck:
      <<: *check
      test:
        - CMD
        - python
        - -c
        - "import urllib.request; urllib.request.urlopen('http://127.0.0.1:52365/api/local_raylet_healthz')"

networks:
  public:
  ray:
    internal: true

volumes:
  data:
