# The test's "other machine" finds the deployment's published ports on loopback.
services:
  decision:
    network_mode: host
