"""BGV encryption: parameters and their noise bound, the wrapper of SEAL, and the packing of rows into slots."""
