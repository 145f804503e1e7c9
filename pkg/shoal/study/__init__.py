"""The study file: parse, check, run, write outputs."""
