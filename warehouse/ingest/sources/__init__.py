"""Where files come from besides a folder of releases: CDC's and Delphi's services, and the home's inbox."""
