# Overrides docker-compose.yml, so that decision reaches a pool. deploy/compose adds this file when PFCA_POOL is set.

services:
  decision:
    networks: [queues, records, pool]

networks:
  pool: {}
