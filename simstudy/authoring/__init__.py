"""Help for writing studies: a starter, the list of plug-ins, a trial run, a schema."""
