# A pool on this machine, with Flower. `docker compose exec pool pfca pool --address` prints its address.
#: PFCA_POOL_BIND, PFCA_POOL_PORT: Where a pool in Docker listens.

services:
  pool:
    build: {context: .., dockerfile: deploy/Dockerfile}
    image: ${PFCA_IMAGE:-pfca}
    pull_policy: never
    # Its standard output is the address, a secret that must stay out of the log. Its cache is in /tmp, and so in memory.
    command:
      - sh
      - -c
      - exec pfca pool --host "$$PFCA_PUBLIC_HOST" --port "$$PFCA_POOL_PORT" --bind 0.0.0.0 --flower 5555 >/dev/null
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    logging:
      driver: json-file
      options: {max-size: 10m, max-file: "5"}
    environment:
      PFCA_PUBLIC_HOST: ${PFCA_PUBLIC_HOST:?give the name or IP address by which others reach this machine}
      PFCA_POOL_PORT: ${PFCA_POOL_PORT:-6380}
      PFCA_FLOWER_PASSWORD: ${PFCA_FLOWER_PASSWORD:?give Flower a password of at least 16 characters}
      PFCA_HOST: 0.0.0.0 # Flower's
      PFCA_HEALTH_FILE: /tmp/health
      PFCA_WORKERS:
      PFCA_CACHE_MB:
      PFCA_MAX_BROKER_MB:
      XDG_STATE_HOME: /state # so no command needs --folder
    volumes: ["state:/state"]
    ports: # the address names the port that the pool listens on, so the host publishes the same one
      - "${PFCA_POOL_BIND:-0.0.0.0}:${PFCA_POOL_PORT:-6380}:${PFCA_POOL_PORT:-6380}"
      - "${PFCA_FLOWER_BIND:-127.0.0.1}:${PFCA_FLOWER_PORT:-5555}:5555"
    healthcheck:
      test: find /tmp/health -mmin -1 | grep -q .
      interval: 5s
      start_period: 60s

volumes:
  state: {}
