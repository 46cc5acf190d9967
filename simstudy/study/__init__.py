"""From a study file to a plan: reading, validation, plug-in discovery and identity."""
