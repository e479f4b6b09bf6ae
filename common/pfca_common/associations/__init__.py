"""A target's associations: each premise's own table of cases and non-cases, its risk ratio, and its test.

`premises.py` lists the premises, `tables.py` counts their tables, `slots.py` carries an owner's tables to the key
holder, and `selection.py` tests them and chooses what the result keeps, which is a record of `record.py`.
"""
