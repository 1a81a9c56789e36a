"""What the stages that look ahead share. None of them may hold up the calls."""
