"""Study files: one TOML document with all that the owners of a joint job agree to."""
