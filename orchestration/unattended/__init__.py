"""Running with no one watching: what is done when a run ends, dies or never comes, and a home's health."""
