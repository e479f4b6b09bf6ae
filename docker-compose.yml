# pfca on one host. Start it with `make up` or `docker compose up`. See docs/how-to/deploy.md.
#
# Only Compose reads these variables. The manual takes the comments that start with `#:`.
#: PFCA_WORKERS: The cores that count on the host, by default all. Anywhere, the default of `pfca serve worker --cores`.
#: PFCA_PUBLIC_HOST: The host's name or IP address in the certificates, and in URLs for other machines.
#: PFCA_API_BIND, PFCA_API_PORT: Where the API listens.
#: PFCA_FLOWER_BIND, PFCA_FLOWER_PORT: Where Flower listens.
#: PFCA_BROKER_BIND, PFCA_BROKER_TLS_PORT: Where the broker listens for other machines.
#: PFCA_IMAGE: The tag of the image that is built.
#: COMPOSE_PROJECT_NAME: The prefix of containers and volumes. A second deployment on a host needs its own, and other ports.
#: PFCA_FLOWER_PASSWORD: Flower's password, of at least 16 characters.

x-confined: &confined
  user: "999:999"
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

x-pfca: &pfca
  <<: *confined
  image: ${PFCA_IMAGE:-pfca}
  pull_policy: never

x-tool: &tool # it prints passwords or tables, so it has no log
  <<: *pfca
  profiles: [admin]
  restart: "no"
  network_mode: none
  logging: {driver: none}

x-checks: &checks
  interval: 5s
  timeout: 10s
  retries: 3
  start_period: 60s

x-heartbeat: &heartbeat
  <<: *checks
  test: find /tmp/health -mmin -1 | grep -q .

x-server: &server
  <<: *confined
  image: redis:7
  depends_on:
    setup: {condition: service_completed_successfully}
  healthcheck:
    <<: *checks
    interval: 2s
    test: REDISCLI_AUTH=$$(cat /config/admin.password) redis-cli --user admin ping | grep -q PONG

x-trusted: &trusted
  <<: *pfca
  networks: [queues, records]
  depends_on:
    setup: {condition: service_completed_successfully}
    broker: {condition: service_healthy}
    store: {condition: service_healthy}
  healthcheck: *heartbeat

# A name without a value takes the one in .env, or else pfca's default.
x-settings: &settings
  PFCA_HEALTH_FILE: /tmp/health
  PFCA_SECRETS_FILE: /secrets/secrets
  PFCA_KEEP_FINISHED_DAYS:
  PFCA_KEEP_ABANDONED_DAYS:
  PFCA_TEAM_QUOTA_MB:
  PFCA_PLANNED_WORKERS:
  PFCA_PLANNED_MACHINES:
  PFCA_CACHE_MB:
  PFCA_LINK_MBIT:
  PFCA_TASK_SECONDS:
  PFCA_TASK_MEMORY_MB:
  PFCA_GUIDED_DEPTH:
  PFCA_TRUSTED_WORKERS:
  PFCA_LEASE_SECONDS:
  PFCA_DEADLINE_FACTOR:
  PFCA_MAX_ATTEMPTS:
  PFCA_POOL_PATIENCE_SECONDS:
  PFCA_MAX_UPLOAD_MB:
  PFCA_MAX_UNZIPPED_MB:
  PFCA_MAX_OBJECTS:
  PFCA_MAX_ATTRIBUTES:
  PFCA_MAX_CELLS:
  PFCA_MAX_JSON_VALUES:
  PFCA_MAX_CONCEPTS:
  PFCA_MAX_EXHAUSTIVE:
  PFCA_MAX_CONDITIONS:
  PFCA_MAX_BOUNDED_COUNTS:
  PFCA_MAX_GUIDED_COUNTS:
  PFCA_MAX_PREMISES:
  PFCA_MAX_WORK_HOURS:
  PFCA_MAX_BROKER_MB:
  PFCA_MAX_REQUEST_MEMORY_MB:
  PFCA_MAX_REQUEST_SECONDS:
  PFCA_MAX_REQUEST_PROCESSES:

services:
  # Runs at every `up`: checks the settings, and writes each server's accounts and certificate, and each service's
  # secrets. A secret that .env lacks is drawn at random. A service names its own, so that a change restarts it.
  # From those, setup makes the service's PFCA_BROKER_URL and PFCA_STORE_URL.
  setup:
    <<: *pfca
    build: {context: ., dockerfile: deploy/Dockerfile}
    command: pfca admin setup
    restart: "no"
    network_mode: none
    volumes:
      - broker-config:/config/broker
      - store-config:/config/store
      - ingestion-secrets:/config/ingestion
      - decision-secrets:/config/decision
      - assembler-secrets:/config/assembler
      - worker-secrets:/config/worker
      - flower-secrets:/config/flower
    environment:
      <<: *settings
      PFCA_PUBLIC_HOST: ${PFCA_PUBLIC_HOST:-localhost}
      PFCA_TOKEN:
      PFCA_FLOWER_PASSWORD:
      PFCA_BROKER_PASSWORD_INGESTION:
      PFCA_BROKER_PASSWORD_DECISION:
      PFCA_BROKER_PASSWORD_ASSEMBLER:
      PFCA_BROKER_PASSWORD_FLOWER:
      PFCA_BROKER_PASSWORD_WORKER_LOCAL:
      PFCA_STORE_PASSWORD_INGESTION:
      PFCA_STORE_PASSWORD_DECISION:
      PFCA_STORE_PASSWORD_ASSEMBLER:

  # Runs only for `make add-worker` and the like.
  admin:
    <<: *tool
    volumes:
      - broker-config:/config/broker:ro
      - store-config:/config/store:ro
      - ingestion-secrets:/config/ingestion:ro
      - decision-secrets:/config/decision:ro
    environment:
      PFCA_BROKER_TLS_PORT: ${PFCA_BROKER_TLS_PORT:-6380}
      PFCA_STORE_TLS_PORT: ${PFCA_STORE_TLS_PORT:-6381}

  # Runs only for `make backup` and `make restore`.
  backup:
    <<: *tool
    volumes: ["broker-config:/config/broker", "store-config:/config/store", "keys:/config/keys"]
    environment:
      PFCA_KEEP_FINISHED_DAYS:

  broker:
    <<: *server
    command: >-
      redis-server /config/server.conf --aclfile /config/users.acl --unixsocket /config/server.sock
      --tls-port 6380 --tls-cert-file /config/tls.crt --tls-key-file /config/tls.key --tls-auth-clients no
      --save "" --appendonly no --maxmemory-policy noeviction
    environment: # setup reads these; they are here so that a change restarts the server
      PFCA_PUBLIC_HOST:
      PFCA_MAX_BROKER_MB:
    tmpfs: [/data]
    volumes: ["broker-config:/config"]
    networks: [queues, workers, edge]
    ports: ["${PFCA_BROKER_BIND:-127.0.0.1}:${PFCA_BROKER_TLS_PORT:-6380}:6380"]

  store:
    <<: *server
    command: >-
      redis-server --aclfile /config/users.acl --unixsocket /config/server.sock
      --tls-port 6380 --tls-cert-file /config/tls.crt --tls-key-file /config/tls.key --tls-auth-clients no
      --save "" --appendonly yes --appendfsync always
    environment: # as for the broker
      PFCA_PUBLIC_HOST:
    volumes: ["store-config:/config", "store-data:/data"]
    networks: [records]

  ingestion:
    <<: *trusted
    container_name: ${COMPOSE_PROJECT_NAME:-pfca}-ingestion # there must be only one, and a name prevents --scale
    command: pfca serve ingestion
    environment:
      <<: *settings
      PFCA_BROKER_PASSWORD_INGESTION:
      PFCA_STORE_PASSWORD_INGESTION:
      PFCA_TOKEN:
      PFCA_POOL:
      PFCA_HOST: 0.0.0.0
      PFCA_UPLOAD_FOLDER: /uploads
    volumes: ["ingestion-secrets:/secrets:ro", "uploads:/uploads"]
    networks: [queues, records, api]
    ports: ["${PFCA_API_BIND:-127.0.0.1}:${PFCA_API_PORT:-8000}:8000"]
    healthcheck:
      <<: *checks
      test: >-
        find /tmp/health -mmin -1 | grep -q . &&
        python -c "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/v1/health')"

  decision:
    <<: *trusted
    container_name: ${COMPOSE_PROJECT_NAME:-pfca}-decision # as for ingestion
    command: pfca serve decision
    environment:
      <<: *settings
      PFCA_BROKER_PASSWORD_DECISION:
      PFCA_STORE_PASSWORD_DECISION:
      PFCA_POOL: # which decision reaches only with deploy/with-pool.yml
      PFCA_KEY_FOLDER: /keys
    volumes: ["decision-secrets:/secrets:ro", "keys:/keys"]

  assembler:
    <<: *trusted
    command: pfca serve assembler
    environment:
      <<: *settings
      PFCA_BROKER_PASSWORD_ASSEMBLER:
      PFCA_STORE_PASSWORD_ASSEMBLER:
    volumes: ["assembler-secrets:/secrets:ro"]

  worker:
    <<: *pfca
    command: pfca serve worker # its cache is in /tmp, and so in memory
    environment:
      PFCA_WORKERS:
      PFCA_CACHE_MB:
      PFCA_BROKER_PASSWORD_WORKER_LOCAL:
      PFCA_HEALTH_FILE: /tmp/health
      PFCA_SECRETS_FILE: /secrets/secrets
    volumes: ["worker-secrets:/secrets:ro"]
    networks: [workers]
    depends_on:
      setup: {condition: service_completed_successfully}
      broker: {condition: service_healthy}
    healthcheck: *heartbeat

  flower:
    <<: *pfca
    command: pfca serve flower
    mem_limit: 512m # workers can invent names without end, and Flower remembers each
    environment:
      PFCA_BROKER_PASSWORD_FLOWER:
      PFCA_FLOWER_PASSWORD:
      PFCA_HOST: 0.0.0.0
      PFCA_PORT: 5555
      PFCA_HEALTH_FILE: /tmp/health
      PFCA_SECRETS_FILE: /secrets/secrets
    volumes: ["flower-secrets:/secrets:ro"]
    networks: [edge]
    ports: ["${PFCA_FLOWER_BIND:-127.0.0.1}:${PFCA_FLOWER_PORT:-5555}:5555"]
    depends_on:
      setup: {condition: service_completed_successfully}
      broker: {condition: service_healthy}
    healthcheck: *heartbeat

# Docker publishes ports only from networks that are not internal, hence `api` and `edge`.
networks:
  workers:
    internal: true
    driver_opts:
      com.docker.network.bridge.inhibit_ipv4: "true" # or the host itself has an address here
  queues: {internal: true}
  records: {internal: true}
  api: {}
  edge: {}

volumes:
  broker-config: {}
  store-config: {}
  store-data: {}
  uploads: {}
  keys: {}
  ingestion-secrets: {}
  decision-secrets: {}
  assembler-secrets: {}
  worker-secrets: {}
  flower-secrets: {}
