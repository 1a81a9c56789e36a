"""Why a decision was made, as tables and in words, and how it looks in hindsight."""
