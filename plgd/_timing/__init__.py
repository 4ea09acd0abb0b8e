"""Times a study's runs again, all in one process and in turn, once they have been solved."""
