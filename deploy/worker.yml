# The workers of another machine. `make add-worker`, on the deployment's host, prints the URL.

services:
  worker:
    build: {context: .., dockerfile: deploy/Dockerfile}
    image: ${PFCA_IMAGE:-pfca}
    pull_policy: never
    command: pfca serve worker # its cache is in /tmp, and so in memory
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    logging:
      driver: json-file
      options: {max-size: 10m, max-file: "5"}
    environment:
      PFCA_BROKER_URL: ${PFCA_BROKER_URL:?ask the operator for the output of make add-worker}
      PFCA_HEALTH_FILE: /tmp/health
      PFCA_WORKERS:
      PFCA_CACHE_MB:
    healthcheck:
      test: find /tmp/health -mmin -1 | grep -q .
      interval: 5s
      start_period: 60s
