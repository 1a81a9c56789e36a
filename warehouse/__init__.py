"""Sources, readers, snapshots, schema, as-of SQL, publishing and reviews."""
