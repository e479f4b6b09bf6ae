"""The untrusted service: it counts under encryption, with evaluation keys alone."""
