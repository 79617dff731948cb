"""Items for tests of visual aptitude. Only `drawing` needs matplotlib."""
