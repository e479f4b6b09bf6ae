"""The owners' and the coordinator's side of joint jobs. `rows.py` and `columns.py` each handle one split."""
