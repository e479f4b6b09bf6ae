"""From the padded shape of a table to a plan: parameters, lanes and tiles, chosen by a cost model."""
