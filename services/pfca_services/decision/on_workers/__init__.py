"""Decision's side of the jobs that workers count: tasks, leases, replies, and the standing of each account."""
