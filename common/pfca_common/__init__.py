"""What the client and the services share: data, mathematics, encryption and the two servers."""
