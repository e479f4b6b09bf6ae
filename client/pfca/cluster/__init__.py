"""The local cluster: both servers and all four services as child processes of one command."""
