"""What `import bsli` offers: a caller's own tables are checked, and the method is run on them."""
