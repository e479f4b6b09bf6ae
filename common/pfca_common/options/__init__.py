"""What users and operators choose: a job's options and question, how a file is read, the settings and the limits."""
