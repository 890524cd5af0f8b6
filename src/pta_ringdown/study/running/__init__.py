"""The machinery that runs a study: its plan of files, its costs, its keys and its stored rows."""
