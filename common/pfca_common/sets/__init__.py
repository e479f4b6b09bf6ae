"""Sets of attributes and objects as arrays and as bitsets: their derivation in a plain table, and their order."""
