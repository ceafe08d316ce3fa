"""SEND folders: a thin layer that turns their data sets into a table of subjects and one of records."""

DOMAINS = {
    "mi": "Microscopic findings",
    "ma": "Macroscopic findings",
    "om": "Organ measurements",
    "bw": "Body weights",
    "lb": "Laboratory results",
}
LESIONS = ("mi", "ma")
