"""BGV encryption: parameters and their noise bound, the one door to SEAL, and the packing of rows into slots."""
