"""A job's result: the classes that users hold, with `mathematics/` to derive from them and `outputs/` to write them.

Pickles name the modules of these classes, so those modules cannot move. This file imports nothing, so that a service
can use a `Result` without loading a writer.
"""
