"""The way to a deployment: requests, proxies and certificates."""
