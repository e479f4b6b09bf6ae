# The test's "other machine" finds the deployment's published ports on loopback.
services:
  worker:
    network_mode: host
