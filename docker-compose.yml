# docs/deployment.md explains this file. It needs POSTGRES_PASSWORD, in .env beside it.
name: groundtruth

x-settings: &settings
  GROUNDTRUTH_DATABASE_URL: postgresql://groundtruth@postgres:5432/groundtruth
  PGPASSWORD: &password ${POSTGRES_PASSWORD:?choose one and put it in .env}
  GROUNDTRUTH_BROKER_URL: redis://redis:6379/0
  GROUNDTRUTH_LOG_FORMAT: ${GROUNDTRUTH_LOG_FORMAT:-json}
  GROUNDTRUTH_PULSE_FILE: /tmp/pulse

x-lasting: &lasting
  restart: unless-stopped
  stop_grace_period: 60s
  logging:
    driver: local  # The default driver never rotates its files.

x-groundtruth: &groundtruth
  <<: *lasting
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment: *settings
  env_file:
    - {path: .env, required: false}
  volumes:
    - data:/data
    - kernels:/cache
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-checked: &checked
  interval: 10s
  timeout: 10s
  retries: 3
  start_period: 120s

x-heartbeat: &heartbeat
  <<: *checked
  test: [CMD-SHELL, 'find "$$GROUNDTRUTH_PULSE_FILE" -newermt "30 seconds ago" | grep -q .']

services:
  postgres:
    <<: *lasting
    image: postgres:15
    # Each of our processes may hold 50 connections.
    command: [postgres, -c, max_connections=300, -c, shared_buffers=256MB]
    shm_size: 256mb
    environment:
      POSTGRES_USER: groundtruth
      POSTGRES_PASSWORD: *password
      POSTGRES_INITDB_ARGS: --data-checksums
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      <<: *checked
      # Over TCP, as the image's first start runs a passing server on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, groundtruth]

  redis:
    <<: *lasting
    image: redis:7
    # It only wakes workers, so it keeps nothing.
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      <<: *checked
      test: [CMD, redis-cli, -p, "6379", ping]

  migrate:
    <<: *groundtruth
    command: [groundtruth, db, upgrade]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *groundtruth
    command: [groundtruth, serve, --host, 0.0.0.0, --port, "8000", --no-gateway]
    ports:
      - 127.0.0.1:${API_PORT:-8000}:8000
    healthcheck:
      <<: *checked
      test:
        - CMD
        - python
        - -c
        - >-
          import http.client, sys;
          api = http.client.HTTPConnection("127.0.0.1:8000");
          api.request("GET", "/readyz");
          sys.exit(api.getresponse().status != 200)

  worker:
    <<: *groundtruth
    command: [groundtruth, worker]
    cpu_shares: 128  # An eighth of the usual, so that operators and links go first.
    healthcheck: *heartbeat

  scheduler:
    <<: *groundtruth
    command: [groundtruth, scheduler]
    healthcheck: *heartbeat

  gateway:
    <<: *groundtruth
    command: [groundtruth, gateway]
    env_file: &with-uplink-secrets
      - {path: .env, required: false}
      - {path: uplink.env, required: false}
    extra_hosts: ["host.docker.internal:host-gateway"]  # For a modem on this machine.
    healthcheck: *heartbeat

  flatsat:
    <<: *groundtruth
    profiles: [flatsat]
    command: [groundtruth, flatsat, --mission, "${FLATSAT_MISSION:-ttu100}", --host, 0.0.0.0, --port, "8001"]
    environment:
      GROUNDTRUTH_PULSE_FILE: /tmp/pulse
    env_file: *with-uplink-secrets
    depends_on: {}
    healthcheck: *heartbeat

volumes:
  database:
  data:
  kernels:
