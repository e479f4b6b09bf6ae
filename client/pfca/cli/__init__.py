"""The `pfca` command."""
