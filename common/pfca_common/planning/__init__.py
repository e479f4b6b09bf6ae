"""From the padded shape of a table to a plan: the choice of a counting method, and of its quickest plan."""
