"""The operator's side of a deployment: the servers' accounts and certificates, and backups."""
