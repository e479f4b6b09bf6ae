"""Ingestion's side of joint jobs. `controller.py` has their life, and `rows.py` and `columns.py` each a split."""
