"""The private database, what is kept in it, and how it is published."""
