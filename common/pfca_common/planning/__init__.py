"""From the padded shape of a table to a plan: the choice of a way of counting, and of its quickest plan."""
