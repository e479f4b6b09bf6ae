# Overrides docker-compose.yml when the key holder runs decision on a machine of its own, with key-holder.yml.
#: PFCA_STORE_BIND, PFCA_STORE_TLS_PORT: Where the store listens for a key holder on its own machine.

services:
  decision:
    deploy:
      replicas: 0

  store:
    networks: [records, key-holder]
    ports: ["${PFCA_STORE_BIND:-127.0.0.1}:${PFCA_STORE_TLS_PORT:-6381}:6380"]

networks:
  key-holder: {}
