"""Flower, the web page that shows the four services' tasks. It needs `pfca[server]`."""
