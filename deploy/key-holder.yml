# Decision alone, on the key holder's own machine. `make key-holder`, on the deployment's host, prints the two URLs.

services:
  decision:
    build: {context: .., dockerfile: deploy/Dockerfile}
    image: ${PFCA_IMAGE:-pfca}
    pull_policy: never
    container_name: ${COMPOSE_PROJECT_NAME:-pfca-key-holder}-decision # there must be only one
    command: pfca serve decision
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    logging:
      driver: json-file
      options: {max-size: 10m, max-file: "5"}
    environment:
      PFCA_BROKER_URL: ${PFCA_BROKER_URL:?ask the operator for the output of make key-holder}
      PFCA_STORE_URL: ${PFCA_STORE_URL:?ask the operator for the output of make key-holder}
      PFCA_KEY_FOLDER: /keys
      PFCA_HEALTH_FILE: /tmp/health
      PFCA_POOL:
      PFCA_POOL_PATIENCE_SECONDS:
      PFCA_PLANNED_WORKERS:
      PFCA_LINK_MBIT:
      PFCA_TASK_SECONDS:
      PFCA_TASK_MEMORY_MB:
      PFCA_LEASE_SECONDS:
      PFCA_DEADLINE_FACTOR:
      PFCA_MAX_ATTEMPTS:
      PFCA_MAX_CELLS:
      PFCA_MAX_CONCEPTS:
      PFCA_MAX_GUIDED_COUNTS:
      PFCA_MAX_PREMISES:
      PFCA_MAX_WORK_HOURS:
      PFCA_MAX_BROKER_MB:
    volumes: ["keys:/keys"]
    healthcheck:
      test: find /tmp/health -mmin -1 | grep -q .
      interval: 5s
      start_period: 60s

volumes:
  keys: {}
