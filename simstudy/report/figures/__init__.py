"""The report's figures. Each is described as plain data, then drawn and saved by `drawing`."""
