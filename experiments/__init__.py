"""The study files that ship with simstudy."""
