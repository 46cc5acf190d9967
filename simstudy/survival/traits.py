"""The features of survival data that generators declare and that methods may be unable to take."""

LEFT_CENSORING = "left censoring"
INTERVAL_CENSORING = "interval censoring"
BEYOND_RIGHT_CENSORING = (LEFT_CENSORING, INTERVAL_CENSORING)
