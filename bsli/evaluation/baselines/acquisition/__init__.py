"""The paper's baselines that learn which stream to query."""
