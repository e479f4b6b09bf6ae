"""The connection to a deployment: requests, proxies and certificates."""
