"""Strong changes: the log-ratio of consecutive dates, against a threshold that is found from the scene."""
